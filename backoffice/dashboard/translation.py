"""The home page's figures of all currencies, added up in the home currency.

What was billed and collected takes each day's rate, as the month's entry does. All else takes today's, so that the
movements of recurring revenue show the business and not the exchange rates.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import reduce

from accounting.recurring_revenue import Mrr, Series
from backoffice.dashboard.ages import Band
from backoffice.dashboard.flow import Flow, by_month, day_sums
from core.calendar import Month
from core.money import ZERO, Currency
from ledger.rates import CurrencyDay, Rates, load_rates


def flows_at_home(home: Currency, *, first: Month, last: Month) -> list[Flow]:
    """Refuse if a rate is missing."""
    sums = [each for each in day_sums(first=first, last=last) if each.amount]
    rates = load_rates(home, {CurrencyDay(each.currency_code, each.day) for each in sums})
    rates.check_complete()
    translated = (
        each._replace(currency_code=home.code, amount=rates.translate(each.amount, each.currency_code, each.day))
        for each in sums
    )
    return by_month(translated, first=first, last=last).get(home, [])


@dataclass(frozen=True)
class TodaysRates:
    rates: Rates
    today: date

    @staticmethod
    def load(home: Currency, currencies: Collection[Currency], *, today: date) -> "TodaysRates":
        """Refuse if a rate is missing."""
        rates = load_rates(home, {CurrencyDay(each.code, today) for each in currencies})
        rates.check_complete()
        return TodaysRates(rates, today)

    @property
    def note(self) -> str:
        by_day = defaultdict(list)
        for (code, _), rate in sorted(self.rates.found.items()):
            by_day[rate.day].append(f"{code} {rate.value.normalize():,f}")
        named = "; ".join(f"{', '.join(rates)} of {day.day} {day:%b}" for day, rates in sorted(by_day.items()))
        return named and f"At the latest rates: {named}."

    def total(self, amounts: Mapping[Currency, Decimal]) -> Decimal:
        return sum((self._translate(amount, currency) for currency, amount in amounts.items()), ZERO)

    def bands(self, owed: Mapping[Currency, Sequence[Band]]) -> list[Band]:
        return [
            replace(
                alike[0],
                amount=self.total({currency: band.amount for currency, band in zip(owed, alike, strict=True)}),
                invoice_count=sum(band.invoice_count for band in alike),
            )
            for alike in zip(*owed.values(), strict=True)
        ]

    def series(self, by_currency: Mapping[Currency, Series]) -> Series:
        return {
            month: reduce(Mrr.plus, (self._mrr(series[month], currency) for currency, series in by_currency.items()))
            for month in next(iter(by_currency.values()), ())
        }

    def _mrr(self, figures: Mrr, currency: Currency) -> Mrr:
        """The largest movement takes what rounding leaves over, so that they still add up to the change."""
        now, before = (self._translate(each, currency) for each in (figures.amount, figures.amount - figures.change))
        moved = {name: self._translate(amount, currency) for name, amount in figures.movements.items()}
        largest = max(moved, key=lambda name: abs(figures.movements[name]))
        moved[largest] += now - before - sum(moved.values())
        return Mrr(amount=now, unpriced=figures.unpriced, **moved)

    def _translate(self, amount: Decimal, currency: Currency) -> Decimal:
        return self.rates.translate(amount, currency.code, self.today)
