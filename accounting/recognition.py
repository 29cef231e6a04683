"""Revenue in the month that earned it. This is pure: `loading.py` reads its facts.

A quarter of 300.00 billed on 1 April, and April's usage of 53.00 billed on 1 May, give April: billed 300.00, deferred
200.00 and accrued 53.00. So it earned 300.00 - 200.00 + 53.00 = 153.00.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple, TypeVar
from uuid import UUID

from core.calendar import Month
from core.money import ZERO

K = TypeVar("K")


class Source(NamedTuple):
    """Whose revenue it is, and for what."""

    account_id: UUID
    currency_code: str
    type: str


class Slice(NamedTuple):
    """What one journal entry billed for one month of service. A credit is negative."""

    source: Source
    month: Month
    amount: Decimal
    posted_on: date
    entry_id: UUID
    entered_at: datetime
    invoiced_on: date | None = None  # Of a credit. It takes back deferred revenue at the rate of its invoice.


class Deferral(NamedTuple):
    source: Source
    billed_on: date
    month: Month  # In which it will be earned.


class Balance(NamedTuple):
    ledger_account: str
    currency_code: str


def _sums() -> defaultdict[K, Decimal]:
    return defaultdict(Decimal)


@dataclass(frozen=True)
class Figures:
    """What was billed in a month, and how things stood at its end."""

    month: Month
    billed: dict[Source, Decimal] = field(default_factory=_sums)
    deferred: dict[Deferral, Decimal] = field(default_factory=_sums)
    accrued: dict[Source, Decimal] = field(default_factory=_sums)
    accrued_entries: set[UUID] = field(default_factory=set)
    balances: dict[Balance, Decimal] = field(default_factory=_sums)  # Of receivables and customer credit.


class Recognised(NamedTuple):
    billed: Decimal
    deferred_opening: Decimal
    deferred_closing: Decimal
    accrued_opening: Decimal
    accrued_closing: Decimal

    @property
    def earned(self) -> Decimal:
        return (
            self.billed - (self.deferred_closing - self.deferred_opening) + self.accrued_closing - self.accrued_opening
        )


def roll_forward(
    opening: Figures,
    slices: Iterable[Slice],
    movements: Iterable[tuple[Month, Balance, Decimal]],
    *,
    since: Month,
    through: Month,
    was_known: Callable[[Slice, Month], bool],
) -> list[Figures]:
    """Return the figures of each month of a span, from those of any earlier month and what was posted after that one.

    A month accrues only what `was_known` when it closed, so what turns up later is earned in the first open month.
    """
    months = {month: Figures(month) for month in since.through(through)}
    for each in slices:
        posted = Month.of(each.posted_on)
        if since <= posted <= through:
            months[posted].billed[each.source] += each.amount
        if posted <= through and each.month > (deferred_in := max(posted, since)):
            billed_on = each.invoiced_on or each.posted_on
            months[deferred_in].deferred[Deferral(each.source, billed_on, each.month)] += each.amount
        for month in max(each.month, since).through(min(posted.previous, through)):
            if was_known(each, month):
                months[month].accrued[each.source] += each.amount
                months[month].accrued_entries.add(each.entry_id)
    for month, balance, amount in movements:
        months[max(month, since)].balances[balance] += amount

    rolled = [opening]
    for new in months.values():
        waiting = [(key, amount) for key, amount in rolled[-1].deferred.items() if key.month > new.month]
        deferred = add_up([*waiting, *new.deferred.items()])
        balances = add_up([*rolled[-1].balances.items(), *new.balances.items()])
        billed, accrued = add_up(new.billed.items()), add_up(new.accrued.items())
        rolled.append(Figures(new.month, billed, deferred, accrued, new.accrued_entries, balances))
    return rolled[1:]


def recognise(opening: Figures, closing: Figures, by: Callable[[Source], K]) -> dict[K, Recognised]:
    """Sum a month's figures by any part of their source, such as its currency."""
    columns = [
        add_up((by(source), amount) for source, amount in amounts)
        for amounts in (
            closing.billed.items(),
            ((key.source, amount) for key, amount in opening.deferred.items()),
            ((key.source, amount) for key, amount in closing.deferred.items()),
            opening.accrued.items(),
            closing.accrued.items(),
        )
    ]
    return {key: Recognised(*(column.get(key, ZERO) for column in columns)) for each in columns for key in each}


def add_up(amounts: Iterable[tuple[K, Decimal]]) -> dict[K, Decimal]:
    """Sum by key, and leave out what comes to zero."""
    sums: dict[K, Decimal] = _sums()
    for key, amount in amounts:
        sums[key] += amount
    return {key: amount for key, amount in sums.items() if amount}
