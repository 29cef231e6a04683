"""Spreading revenue over the months that it covers. This is pure: `spread_revenue.py` reads its facts.

The journal has one line for an invoice's charges of one type and month. A credit note changes that line's months by
the difference between spreading what was left before it and after it. So however an invoice is credited, in however
many parts, the last leaves not a cent in any month.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from accounting.recognition import add_up
from core.calendar import Month
from core.money import ZERO, Currency
from invoicing.covers import Covers

ByMonth = dict[Month, Decimal]


class Line(NamedTuple):
    id: UUID
    amount: Decimal
    covers: Covers


class Credit(NamedTuple):
    note_id: UUID
    amount: Decimal
    line_id: UUID | None  # The line that it takes back. Without one, it comes off all the lines in proportion.


def spread(amount: Decimal, covers: Covers, currency: Currency) -> ByMonth:
    """The last month takes the remainder: 1,000.00 over a year is 83.33 eleven times, and then 83.37.

    A few cents run out early, so that no month is negative.
    """
    share, months = currency.round(amount / covers.length), {}
    for month in covers.first.through(covers.last.previous):
        months[month] = min(share, amount)
        amount -= months[month]
    return months | {covers.last: amount}


def invoiced(lines: Sequence[Line], *, period: Month, currency: Currency) -> ByMonth:
    """Return what an invoice's lines of one type and billing period earn in each month."""
    return _earned(_total(lines), lines, period, currency)


def credited(
    lines: Sequence[Line], credits: Iterable[Credit], *, period: Month, currency: Currency
) -> dict[UUID, ByMonth]:
    """Return how each credit note changes that. `credits` come in the order in which they were entered."""
    net, changes = _total(lines), dict[UUID, ByMonth]()
    before = _earned(net, lines, period, currency)
    for note_id, amount, line_id in credits:
        net, lines = net - amount, [line for line in lines if line.id != line_id]
        after = _earned(net, lines, period, currency)
        changes[note_id] = add_up([*changes.get(note_id, {}).items(), *after.items(), *negated(before).items()])
        before = after
    return changes


def negated(amounts: ByMonth) -> ByMonth:
    return {month: -amount for month, amount in amounts.items()}


def _earned(net: Decimal, lines: Sequence[Line], period: Month, currency: Currency) -> ByMonth:
    """Share what is left among the lines that are left. What they cannot hold stays in the month that was posted.

    That happens where a note for an amount was shared with other types of charge, and a line is credited later.
    """
    held = min(max(net, ZERO), _total(lines))
    shares = zip(currency.apportion(held, [line.amount for line in lines]), lines, strict=True)
    parts = [part for share, line in shares for part in spread(share, line.covers, currency).items()]
    return add_up([*parts, (period, net - held)])


def _total(lines: Iterable[Line]) -> Decimal:
    return sum((line.amount for line in lines), ZERO)
