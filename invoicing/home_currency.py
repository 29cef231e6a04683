from django.conf import settings

from core.errors import Refused
from core.money import Currency, is_currency
from invoicing.models import Letterhead
from ledger.models import Entry, ExchangeRate


def home_currency() -> Currency:
    """Return the currency of the company's general ledger. Until it is set, that is the default one of accounts."""
    return chosen_or_default(Letterhead.newest_first().values_list("home_currency", flat=True).first())


def chosen_or_default(chosen: str | None) -> Currency:
    return Currency(chosen or settings.DUEBOOK_CURRENCY)


def read_home_currency(typed: str) -> str:
    """Return the code to store. The default is stored too, so that a later change of the setting moves no books."""
    if typed and not is_currency(typed.upper()):
        raise Refused(f"{typed!r} is not an ISO 4217 code, such as USD.", field="home_currency")
    return chosen_or_default(typed.upper()).code


def warnings_of_change(old: Currency, new: Currency) -> list[str]:
    """Empty books have nothing to be warned about."""
    if old == new or not (Entry.objects.exists() or ExchangeRate.objects.exists()):
        return []
    warning = (
        f"Rates and closed months' entries are kept by home currency. Those in {old.code} stay stored, but are not "
        f"used: each month's entry, closed ones too, now needs rates to {new.code}. Add or import them."
    )
    return [warning]
