"""What a change would have made of the last three months: in words, and as a chart and tables for each currency."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from core.admin.columns import Column, text
from core.admin.scale import Scale
from core.admin.tables import Table
from core.money import ZERO, Currency
from products.resellers.trying.impact import Impact

_MOST_RESELLERS = 20


class _Pair(NamedTuple):
    name: str
    before: Decimal
    after: Decimal

    @property
    def change(self) -> Decimal:
        return self.after - self.before


def impact_in_words(impacts: Sequence[Impact]) -> Iterator[str]:
    if not impacts:
        yield "No reseller pays these prices then, so there is nothing to compare."
    for currency, alike in _by_currency(impacts).items():
        total, who = _total(alike), str(alike[0].account) if len(alike) == 1 else f"{len(alike):,} resellers"
        difference = f"{currency.format(abs(total.change))} {'more' if total.change > 0 else 'less'}"
        yield f"Over the last three months, {who} would have paid {difference if total.change else 'the same'}."
    yield from [warning for each in impacts for warning in each.warnings][:_MOST_RESELLERS]


def impact_charts(impacts: Sequence[Impact]) -> list[dict[str, Any]]:
    return [_chart(currency, alike) for currency, alike in _by_currency(impacts).items()]


def _by_currency(impacts: Sequence[Impact]) -> dict[Currency, list[Impact]]:
    grouped = defaultdict(list)
    for each in impacts:
        grouped[each.account.currency].append(each)
    return grouped


def _total(impacts: Sequence[Impact]) -> _Pair:
    return _Pair("Total", sum((each.before for each in impacts), ZERO), sum((each.after for each in impacts), ZERO))


def _chart(currency: Currency, impacts: Sequence[Impact]) -> dict[str, Any]:
    months = [
        _Pair(
            f"{month.first_day:%b %Y}",
            sum((each.before_by_month[month] for each in impacts), ZERO),
            sum((each.after_by_month[month] for each in impacts), ZERO),
        )
        for month in impacts[0].before_by_month
    ]
    tables = [Table.of("Month by month", _columns("Month", currency), [*months, _total(impacts)])]
    if len(impacts) > 1:
        resellers = [_Pair(each.account.name, each.before, each.after) for each in impacts]
        resellers.sort(key=lambda each: (-abs(each.change), each.name))
        title = f"The {_MOST_RESELLERS} largest changes" if resellers[_MOST_RESELLERS:] else "By reseller"
        tables.append(Table.of(title, _columns("Reseller", currency), resellers[:_MOST_RESELLERS]))
    scale = Scale.fitting([amount for each in months for amount in (each.before, each.after)])
    bars = [
        {"name": name, "before": scale.place(before), "after": scale.place(after)} for name, before, after in months
    ]
    return {"currency": currency.code, "ticks": scale.ticks, "months": bars, "tables": tables}


def _columns(heading: str, currency: Currency) -> list[Column]:
    def change(amount: Decimal, pair: _Pair) -> str:
        share = f" ({amount / pair.before:+.1%})" if pair.before else ""
        return f"{currency.exact(amount):+,f}{share}" if amount else "–"

    return [
        text(heading, "name"),
        Column("Before", "before", lambda amount, _: currency.figure(amount), kind="figure"),
        Column("After", "after", lambda amount, _: currency.figure(amount), kind="figure"),
        Column("Change", "change", change, kind="figure"),
    ]
