"""A deal as rows of bars over the months around today, as the template draws them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from core.admin.columns import url_of
from core.calendar import Month
from core.language import write_day
from pricing.kinds import TermLength
from pricing.models import BillingTerm, Price
from products.resellers.billing.paying_ahead import BillingTerms
from products.resellers.summary.deal import Deal, Span
from products.resellers.summary.sentences import percent_off

_MONTHS_BACK, _MONTHS_AHEAD = 5, 12
MOST_ROWS = 12  # Of dealers' prices, of discounts and of coming changes. Their lists have the rest.


class Look(NamedTuple):
    words: str
    tone: str
    url: str = ""


@dataclass(frozen=True)
class Axis:
    first: Month
    last: Month

    def percent(self, day: date, *, at_its_end: bool = False) -> float:
        """Every month is equally wide."""
        month = Month.of(day)
        place = month.months_since(self.first) + (day.day - 1 + at_its_end) / month.length
        return min(100, max(0, 100 * place / (self.last.months_since(self.first) + 1)))

    def rows(self, named: Sequence[tuple[str, Sequence[Span[Any]]]], look: Callable[[Any], Look]) -> list[Any]:
        rows = [{"name": name, "bars": list(self._bars(spans, look))} for name, spans in named]
        return [row for row in rows if row["bars"]]

    def _bars(self, spans: Sequence[Span[Any]], look: Callable[[Any], Look]) -> Iterator[dict[str, str]]:
        for span in spans:
            left, right = self.percent(span.first), self.percent(span.last or date.max, at_its_end=True)
            if right > left:
                days = f"from {write_day(span.first)}" + (f" through {write_day(span.last)}" if span.last else "")
                style = f"left: {left:.2f}%; width: {right - left:.2f}%"
                yield look(span.what)._asdict() | {"style": style, "days": days}


def timeline(deal: Deal, *, today: date) -> dict[str, Any]:
    axis = Axis(Month.of(today).plus(-_MONTHS_BACK), Month.of(today).plus(_MONTHS_AHEAD))
    dealers = [(f"{lane[0].what.dealer}: {lane[0].what.name}", lane) for lane in deal.dealers_prices]
    discounts = [(each.what.name, [each]) for each in deal.discounts]
    terms = [term for span in deal.terms for term in _each_term(span, axis)]
    rows = [
        *axis.rows([("Price list", deal.lists)], lambda each: Look(each.name, "list", url_of(each))),
        *axis.rows([(lane[0].what.name, lane) for lane in deal.prices], _price),
        *axis.rows(dealers, _price)[:MOST_ROWS],
        *axis.rows(discounts, lambda each: Look(f"{percent_off(each)} off", "discount", url_of(each)))[:MOST_ROWS],
        *axis.rows([("Term", terms)], lambda each: Look(each.length, "term")),
    ]
    months = [month.first_day for month in axis.first.through(axis.last)]
    return {"months": months, "rows": rows, "today": f"{axis.percent(today):.2f}"}


def owner_tone(price: Price) -> str:
    return "dealer" if price.dealer_id else "own" if price.account_id else "list"


def amounts_of(price: Price) -> str:
    """Write a price, or each of its tiers' prices: "0.10 / 0.08"."""
    amounts = [tier.price for tier in price.tiers.steps] if price.tiers else [price.amount]
    return " / ".join(map(price.currency.figure, amounts))


def _price(price: Price) -> Look:
    return Look(amounts_of(price), owner_tone(price), url_of(price))


def _each_term(span: Span[BillingTerm], axis: Axis) -> list[Span[BillingTerm]]:
    """Cut a span at each renewal, unless it renews every month."""
    terms = BillingTerms(((span.what.from_month, TermLength(span.what.length).months),))
    months = [month for month in axis.first.through(axis.last) if span.covers(month.first_day)]
    cut = [Span(span.what, first.first_day, last.last_day) for first, last in dict.fromkeys(map(terms.term_of, months))]
    return [span] if span.what.length == TermLength.MONTHLY else cut
