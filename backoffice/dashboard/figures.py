"""The home page's money, in one currency or with all of them translated into the home currency."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import wraps
from typing import Any, ParamSpec

from accounting.recurring_revenue import Series
from backoffice.dashboard.ages import ages
from backoffice.dashboard.charts import ageing_chart, flow_chart, mrr_chart
from backoffice.dashboard.flow import flows
from backoffice.dashboard.translation import TodaysRates, flows_at_home
from core.calendar import Month
from core.errors import Refused
from core.money import Currency

P = ParamSpec("P")
Card = dict[str, Any] | None  # None if there is nothing to show.


@dataclass(frozen=True)
class OneCurrency:
    currency: Currency
    today: date

    @property
    def months(self) -> dict[str, Month]:
        return {"first": Month.of(self.today).plus(-11), "last": Month.of(self.today)}

    def flow(self) -> Card:
        moved = flows(**self.months).get(self.currency)
        return flow_chart(self.currency, moved) if moved else None

    def ageing(self) -> Card:
        bands = ages(today=self.today).get(self.currency)
        return ageing_chart(self.currency, bands) if bands else None

    def mrr(self, by_currency: Mapping[Currency, Series]) -> Card:
        series = by_currency.get(self.currency)
        return mrr_chart(self.currency, series) if series else None

    def next_totals(self, totals: Mapping[Currency, Decimal]) -> Card:
        """The next run has no chart, so it lists every currency."""
        return {"totals": [currency.format(total) for currency, total in totals.items()]}


def _or_missing_rate(make: Callable[P, Card]) -> Callable[P, Card]:
    """A card that lacks a rate says which, in place of figures that would leave a currency out."""

    @wraps(make)
    def card(*args: P.args, **kwargs: P.kwargs) -> Card:
        try:
            return make(*args, **kwargs)
        except Refused as refusal:
            return {"missing_rate": str(refusal)}

    return card


class AllCurrencies(OneCurrency):
    """Its `currency` is the home currency."""

    @_or_missing_rate
    def flow(self) -> Card:
        if not (moved := flows_at_home(self.currency, **self.months)):
            return None
        return flow_chart(self.currency, moved, is_all=True) | {"rates": "At the rate of the day that each was posted."}

    @_or_missing_rate
    def ageing(self) -> Card:
        if not (owed := ages(today=self.today)):
            return None
        rates = TodaysRates.load(self.currency, owed, today=self.today)
        return ageing_chart(self.currency, rates.bands(owed), is_all=True) | {"rates": rates.note}

    @_or_missing_rate
    def mrr(self, by_currency: Mapping[Currency, Series]) -> Card:
        if not by_currency:
            return None
        rates = TodaysRates.load(self.currency, by_currency, today=self.today)
        return mrr_chart(self.currency, rates.series(by_currency)) | {"rates": rates.note}

    @_or_missing_rate
    def next_totals(self, totals: Mapping[Currency, Decimal]) -> Card:
        rates = TodaysRates.load(self.currency, totals, today=self.today)
        return {"totals": [self.currency.format(rates.total(totals))], "rates": rates.note}
