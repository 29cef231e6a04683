"""ISO 3166 countries, by code and by name."""

from functools import cache

from django.conf import settings
from django.utils.text import slugify

from core.errors import Refused

_NOT_IN_ISO_3166 = {"AC", "CP", "CQ", "DG", "EA", "EU", "EZ", "IC", "QO", "TA", "UN", "XA", "XB", "XK", "ZZ"}
_OTHER_NAMES = {
    "Czech Republic": "CZ",
    "Great Britain": "GB",
    "Hong Kong": "HK",
    "The Netherlands": "NL",
    "Turkey": "TR",
    "United States of America": "US",
}


@cache
def countries() -> dict[str, str]:
    """Return each country's English name, by its code."""
    from babel import Locale  # Slow to import.

    names = Locale("en").territories
    return {code: name for code, name in names.items() if code.isalpha() and code not in _NOT_IN_ISO_3166}


def check_country(code: str) -> None:
    if code not in countries():
        raise Refused(f"{code!r} is not an ISO 3166 country code, such as DE or GB.", field="country")


def country_named(text: str) -> str:
    """Return the code for a code of two or three letters, or for a name in one of the documents' languages."""
    if code := _codes_by_name().get(slugify(text)):
        return code
    raise Refused(f"{text[:60]!r} is not a country. Give its ISO 3166 code, such as DE.", field="country")


@cache
def _codes_by_name() -> dict[str, str]:
    from babel import Locale
    from babel.core import get_global

    aliases = get_global("territory_aliases").items()
    names = [
        *((alias, codes[0]) for alias, codes in aliases if len(alias) == 3 and alias.isalpha() and len(codes) == 1),
        *((name, code) for each, _ in settings.LANGUAGES for code, name in Locale.parse(each).territories.items()),
        *((code, code) for code in countries()),
        *_OTHER_NAMES.items(),
        ("UK", "GB"),
    ]
    return {slugify(name): code for name, code in names if code in countries()}
