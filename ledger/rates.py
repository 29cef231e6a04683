"""Which exchange rate holds on a day: the latest on or before it, if that is at most 35 days old."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Context, Decimal
from typing import NamedTuple
from uuid import UUID

from django.db import connection

from core.db.bulk import as_columns
from core.errors import Refused
from core.money import Currency

OLDEST = timedelta(days=35)
RATES = "exchange rates"  # An advisory lock, which changing a rate and keeping a month's figures both take.

_EXACT = Context(prec=60)
_FOUND = """
    SELECT wanted.code, wanted.day, found.id, found.day, found.rate
    FROM unnest(%(codes)s::text[], %(days)s::date[]) wanted (code, day)
    JOIN ledger_exchangerate found ON found.id = coalesce(
        (
            SELECT rate_id FROM ledger_usedrate
            WHERE (home_code, currency_code, day) = (%(home)s, wanted.code, wanted.day)
        ),
        (
            SELECT id FROM ledger_exchangerate
            WHERE (home_code, currency_code) = (%(home)s, wanted.code)
                AND day BETWEEN wanted.day - %(oldest)s AND wanted.day
            ORDER BY day DESC LIMIT 1
        )
    )
"""


class CurrencyDay(NamedTuple):
    currency_code: str
    day: date


class Rate(NamedTuple):
    id: UUID
    day: date
    value: Decimal


@dataclass(frozen=True)
class Rates:
    home: Currency
    found: Mapping[CurrencyDay, Rate]
    missing: list[CurrencyDay]  # Oldest first.

    def check_complete(self) -> None:
        if self.missing:
            (code, day), more = self.missing[0], len(self.missing) - 1
            others = f" {more:,} more {'is' if more == 1 else 'are'} missing." if more else ""
            message = (
                f"There is no rate from {code} to {self.home.code} for {day}, or for the {OLDEST.days} days before."
            )
            raise Refused(f"{message} Add one.{others}", code="MISSING_RATE")

    def value(self, currency_code: str, day: date) -> Decimal:
        return Decimal(1) if currency_code == self.home.code else self.found[CurrencyDay(currency_code, day)].value

    def translate(self, amount: Decimal, currency_code: str, day: date) -> Decimal:
        """1,000 EUR at 1.10 is 1,100.00. Nothing needs no rate."""
        return at_rate(amount, amount and self.value(currency_code, day), self.home)


def at_rate(amount: Decimal, rate: Decimal, home: Currency) -> Decimal:
    return home.round(_EXACT.multiply(amount, rate))


def load_rates(home: Currency, wanted: Collection[CurrencyDay]) -> Rates:
    foreign, found = {each for each in wanted if each.currency_code != home.code}, {}
    if foreign:
        codes, days = as_columns(foreign)
        with connection.cursor() as cursor:
            cursor.execute(_FOUND, {"codes": codes, "days": days, "home": home.code, "oldest": OLDEST.days})
            found = {CurrencyDay(code, day): Rate(*rate) for code, day, *rate in cursor.fetchall()}
    return Rates(home, found, sorted(foreign - found.keys(), key=lambda each: (each.day, each.currency_code)))
