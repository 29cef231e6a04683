"""Storing exchange rates, in units of the home currency for one of another."""

from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal
from itertools import pairwise

from core.calendar import ONE_DAY
from core.context import Context
from core.db.bulk import copy_rows
from core.db.transactions import lock_name, service
from core.errors import Refused
from core.ids import new_ids
from core.money import Currency, decimals_of, is_currency
from ledger.models import ExchangeRate, RateSource
from ledger.rates import RATES, CurrencyDay, load_rates

DIGITS, DECIMALS = 10, 14  # Before the point and after it.
_LARGE_JUMP = Decimal("1.5")


@service
def set_rate(*, day: date, currency_code: str, rate: Decimal, home: Currency, context: Context) -> ExchangeRate:
    """Add a day's rate, or replace one that no closed month used. The same rate again changes nothing."""
    check_currency(currency_code, home)
    check_rate(rate)
    lock_name(RATES)
    stored, _ = ExchangeRate.objects.get_or_create(
        home_code=home.code, currency_code=currency_code, day=day, defaults={"rate": rate, **context.created}
    )
    if stored.rate != rate:
        if stored.uses.exists():
            message = f"A closed month used the rate of {stored}, {stored.rate.normalize():f}, so it cannot change."
            raise Refused(f"{message} Give the new rate a day in an open month.", field="rate", code="RATE_IN_USE")
        stored.rate, stored.source = rate, RateSource.ENTERED
        stored.save(update_fields=["rate", "source"])
    return stored


def jump_warnings(rates: Mapping[CurrencyDay, Decimal], home: Currency) -> list[str]:
    """Warn of each rate that is far from the one before it. Once a closed month has used it, it cannot be put right."""
    earlier = load_rates(home, [CurrencyDay(code, day - ONE_DAY) for code, day in rates if day > date.min]).found
    known = {CurrencyDay(code, rate.day): rate.value for (code, _), rate in earlier.items()} | dict(rates)
    return [
        f"On {key.day}, 1 {key.currency_code} is {rate.normalize():f} {home.code}, but on {before.day} it was "
        f"{was.normalize():f}. Check that it is not upside down."
        for (before, was), (key, rate) in pairwise(sorted(known.items()))
        if key in rates and before.currency_code == key.currency_code and max(rate / was, was / rate) > _LARGE_JUMP
    ]


def check_currency(code: str, home: Currency) -> None:
    if not is_currency(code):
        raise Refused(f"{code!r} is not an ISO 4217 code, such as EUR.", field="currency_code")
    if code == home.code:
        raise Refused(f"{code} is the home currency, so it needs no rate.", field="currency_code")


def check_rate(rate: Decimal) -> None:
    if rate <= 0:
        raise Refused(f"A rate must be greater than zero, not {rate:f}.", field="rate")
    if rate >= 10**DIGITS or decimals_of(rate) > DECIMALS:
        raise Refused(f"A rate may have {DIGITS} digits before the point and {DECIMALS} after it.", field="rate")


def lock_rates(home: Currency, days: Collection[date]) -> dict[CurrencyDay, Decimal]:
    """Keep others from storing rates until the transaction ends. Return those from the first day to the last."""
    lock_name(RATES)
    if not days:
        return {}
    stored = ExchangeRate.objects.filter(home_code=home.code, day__range=(min(days), max(days)))
    return {CurrencyDay(code, day): rate for code, day, rate in stored.values_list("currency_code", "day", "rate")}


def add_rates(rates: Mapping[CurrencyDay, Decimal], *, home: Currency, source: RateSource, context: Context) -> None:
    """Store checked rates that `lock_rates` did not return."""
    shared = {"home_code": home.code, "source": source.value, **context.created}
    rows = (
        (id, *key, rate, *shared.values()) for id, (key, rate) in zip(new_ids(), sorted(rates.items()), strict=False)
    )
    copy_rows(ExchangeRate, ["id", "currency_code", "day", "rate", *shared], rows)
