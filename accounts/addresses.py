"""The rules for the postal and electronic address of a customer, or of the company."""

from accounts.countries import check_country
from accounts.parties import Addressed
from core.errors import Refused

POSTAL_FIELDS = ("address_line1", "address_line2", "city", "postcode", "region", "country")
ADDRESS_FIELDS = (*POSTAL_FIELDS, "electronic_scheme", "electronic_id")

_NEEDED = {"address_line1": "first line", "city": "city", "postcode": "postcode", "country": "country"}
_PEPPOL = """
    0002 0007 0009 0037 0060 0088 0096 0097 0106 0130 0135 0142 0147 0151 0154 0158 0170 0177 0183 0184 0188 0190 0191
    0192 0193 0194 0195 0196 0198 0199 0200 0201 0202 0203 0204 0205 0208 0209 0210 0211 0212 0213 0215 0216 0217 0218
    0221 0225 0230 0235 0240 9910 9913 9914 9915 9918 9919 9920 9922 9923 9924 9925 9926 9927 9928 9929 9930 9931 9932
    9933 9934 9935 9936 9937 9938 9939 9940 9941 9942 9943 9944 9945 9946 9947 9948 9949 9950 9951 9952 9953 9957 9959
"""
# The Electronic Address Scheme code list, and the part of it that Peppol delivers to.
PEPPOL_SCHEMES = frozenset(_PEPPOL.split())
SCHEMES = PEPPOL_SCHEMES | {"0219", "0220", "0242", "0244", "0245", "0246", "0248", "AN", "AQ", "AS", "AU", "EM"}
SCHEME_HELP = "An EAS code, such as 0088 (GLN), 0204 (Leitweg-ID), 9930 (German VAT id) or EM (email)."


def check_party_addresses(party: Addressed) -> None:
    """Each address is whole, or absent."""
    if party.postal_address:
        if lacking := [field for field in _NEEDED if not getattr(party, field)]:
            parts = " and ".join(_NEEDED[field] for field in lacking)
            raise Refused(f"The postal address lacks its {parts}.", field=lacking[0])
        check_country(party.country)
    if party.electronic_scheme and not party.electronic_id:
        raise Refused("The electronic address has a scheme, but no id. Give both, or neither.", field="electronic_id")
    if party.electronic_id and party.electronic_scheme not in SCHEMES:
        fault = f"{party.electronic_scheme!r} is no scheme" if party.electronic_scheme else "The id needs its scheme"
        raise Refused(f"{fault}. Give a{SCHEME_HELP[1:]}", field="electronic_scheme")
