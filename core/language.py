"""Writing dates and numbers in the active language, which `django.utils.translation.override` sets."""

import re
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache

from django.conf import settings
from django.utils.translation import get_language, to_locale

from core.calendar import Month
from core.money import Currency


def write_day(day: date) -> str:
    """8 April 2026, 8. April 2026, 8 avril 2026."""
    return _formatted(day, "long", _locale())


def write_short_day(day: date) -> str:
    """8 Apr 2026, 08.04.2026, 8 avr. 2026."""
    return _formatted(day, "medium", _locale())


def write_days(first: date, last: date) -> str:
    """Write a range of days, with what they share said once."""
    from babel.dates import format_interval

    return format_interval(first, last, "yMMMd", locale=_locale())


def write_country(code: str) -> str:
    """Germany, Deutschland, Allemagne."""
    from babel import Locale

    return str(Locale.parse(_locale()).territories.get(code, code))


def spreadsheet_day_format() -> str:
    """A spreadsheet names months in its reader's language, so only plain English has names: dd.mm.yyyy in German."""
    if _locale() == "en_001":
        return "d mmm yyyy"
    from babel.dates import get_date_format

    return re.sub("y+", "yyyy", get_date_format("short", _locale()).pattern.lower())


def write_month(month: Month, *, with_year: bool = True) -> str:
    return _formatted(month.first_day, "LLLL y" if with_year else "LLLL", _locale())


def write_short_month(month: Month) -> str:
    """Apr, Apr, avr."""
    return _formatted(month.first_day, "LLL", _locale())


def write_number(value: Decimal | int) -> str:
    """Keep the value's own decimals: 1,250.50, 1.250,50, 1 250,50."""
    return f"{Decimal(value):,f}".translate(_separators(_locale()))


def write_figure(value: Decimal, currency: Currency) -> str:
    return write_number(currency.exact(value))


def write_money(value: Decimal, currency: Currency) -> str:
    return f"{write_figure(value, currency)} {currency.code}"


def write_percent(rate: Decimal) -> str:
    return write_number(rate.normalize()) + ("%" if _locale().startswith("en") else "\N{NO-BREAK SPACE}%")


def _locale() -> str:
    """English with no region writes the day first."""
    code = get_language() or settings.LANGUAGE_CODE
    return "en_001" if code == "en" else to_locale(code)


@lru_cache(maxsize=4096)
def _formatted(day: date, format: str, locale: str) -> str:
    from babel.dates import format_date  # Slow to import, and billing does not need it.

    written = format_date(day, format, locale=locale)
    return f"1er{written[1:]}" if locale.startswith("fr") and written.startswith("1 ") else written


@cache
def _separators(locale: str) -> dict[int, str]:
    from babel.numbers import get_decimal_symbol, get_group_symbol

    return {ord(","): get_group_symbol(locale), ord("."): get_decimal_symbol(locale)}
