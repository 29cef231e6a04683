"""EU VAT ids, checked by their digits. Nothing asks VIES whether one was really issued."""

_COUNTRY_OF_PREFIX = {"EL": "GR"}


def eu_vat_country(tax_id: str) -> str | None:
    """Return the country of a valid EU VAT id, or None. Northern Ireland's is XI, as its ids begin."""
    from stdnum.eu import vat  # Slow to import.

    if not vat.is_valid(tax_id):
        return None
    prefix = vat.compact(tax_id)[:2]
    country = _COUNTRY_OF_PREFIX.get(prefix, prefix)
    return country if country.lower() in vat.MEMBER_STATES else None  # A one-stop-shop number names no country.
