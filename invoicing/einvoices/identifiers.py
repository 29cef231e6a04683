"""The ids by which an e-invoice names a party: its VAT id, its registration and its electronic address."""

import re
from importlib import import_module

from accounts.mail_addresses import addresses_in
from accounts.parties import EInvoiceFormat, ElectronicAddress
from accounts.vat_ids import eu_vat_country
from invoicing.documents.content import Party
from invoicing.einvoices.markup import cleaned

EMAIL_SCHEME = "EM"

# The schemes whose ids Peppol checks, each with the python-stdnum module that checks it too.
_CHECKED_BY = {
    "0007": "se.orgnr",
    "0088": "ean",
    "0151": "au.abn",
    "0184": "dk.cvr",
    "0192": "no.orgnr",
    "0208": "be.vat",
}
# By country and number of digits: the SIREN, the KvK number and the CVR number, which national rules want named.
_REGISTERS = {("FR", 9): "0002", ("NL", 8): "0106", ("DK", 8): "0184"}


def country_of(party: Party) -> str:
    return party.postal_address.country if party.postal_address else ""


def vat_id_of(party: Party) -> str:
    """Return the tax ID if it is a VAT id, which begins with its country: GB123456789, but not 12-3456789."""
    compact = _compact(party.tax_id)
    is_one = eu_vat_country(compact) or (compact[:2] == country_of(party) and not _is_in_the_eu(compact[:2]))
    return compact if is_one else ""


def has_mistyped_vat_id(party: Party) -> bool:
    """Say whether a party in the EU has a tax ID that begins as an EU VAT id does, and is none."""
    prefix = _compact(party.tax_id)[:2]
    return _is_in_the_eu(country_of(party) or prefix) and _is_in_the_eu(prefix) and not vat_id_of(party)


def registration_of(party: Party) -> tuple[str, str]:
    """Return the scheme of the party's register, or "" if it is unknown, and the id in it."""
    digits = party.registration_id.replace(" ", "")
    scheme = _REGISTERS.get((country_of(party), len(digits))) if digits.isascii() and digits.isdigit() else None
    return (scheme, digits) if scheme else ("", cleaned(party.registration_id))


def email_of(party: Party) -> str:
    """Return the first of the party's mail addresses."""
    return next(iter(addresses_in(party.email)), "")


def endpoint_of(party: Party, format: str) -> ElectronicAddress | None:
    """Return the electronic address. XRechnung always needs one, and takes a mail address as one."""
    if party.electronic_address and cleaned(party.electronic_address.id):
        return party.electronic_address
    if format == EInvoiceFormat.XRECHNUNG and (email := email_of(party)):
        return ElectronicAddress(EMAIL_SCHEME, email)
    return None


def passes_peppols_check(address: ElectronicAddress) -> bool:
    if not (module := _CHECKED_BY.get(address.scheme)):
        return True
    checker = import_module(f"stdnum.{module}")
    return address.id.isdigit() and checker.is_valid(address.id) and checker.compact(address.id) == address.id


def _compact(tax_id: str) -> str:
    return re.sub(r"[^0-9A-Z+*]", "", tax_id.upper())


def _is_in_the_eu(code: str) -> bool:
    from stdnum.eu.vat import MEMBER_STATES  # Slow to import.

    return code == "EL" or code.lower() in MEMBER_STATES
