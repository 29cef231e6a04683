"""A postal address, in its country's usual order."""

from accounts.parties import PostalAddress
from core.language import write_country

_POSTCODE_FIRST = "{postcode} {city}\n{region}"  # Most of Europe, and the rest of the world unless it is listed.
_LOCALITIES = {
    **dict.fromkeys(["US", "PR", "JP", "KR", "CN", "TW", "TH"], "{city}, {region} {postcode}"),
    **dict.fromkeys(["CA", "AU"], "{city} {region} {postcode}"),
    **dict.fromkeys(["GB", "GG", "IM", "JE", "IE", "MT", "ZA", "BR", "HK"], "{city}\n{region}\n{postcode}"),
    **dict.fromkeys(["IN", "NZ", "SG", "IL"], "{city} {postcode}\n{region}"),
    **dict.fromkeys(["IT", "ES", "MX"], "{postcode} {city} {region}"),
}


def address_lines(address: PostalAddress) -> list[str]:
    """End with the country's name, in the active language."""
    locality = _LOCALITIES.get(address.country, _POSTCODE_FIRST).format(**address._asdict())
    lines = [address.line1, address.line2, *locality.splitlines(), write_country(address.country)]
    return [tidy for line in lines if (tidy := " ".join(line.split()).strip(", "))]
