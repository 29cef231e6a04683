"""How runs skip what is already charged: a cursor for each reseller, and a flag on each monthly sum of usage.

Both only save reading. Resetting one never charges anything twice.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import Q, QuerySet

from core.calendar import Month
from core.db.bulk import update_rows
from core.db.compiled import compiled
from invoicing.values import ChargeType
from products.resellers.corrections.recalculate import Item
from products.resellers.models import Cursor
from usage.sums import lock_sums, mark_uncharged


class Position(NamedTuple):
    """The first months that may have something uncharged. Before the first run they are None, which is every month."""

    next_month: Month | None = None  # Of setups and subscriptions.
    next_top_up: Month | None = None


def position(account_id: UUID) -> Position:
    return next(map(Position._make, _cursors(account_id)), Position())


@compiled
def _cursors(account_id: UUID) -> QuerySet[Any, Any]:
    return Cursor.objects.filter(account=account_id).values_list(*Position._fields)


def advance(account_id: UUID, old: Position, new: Position) -> None:
    """Move the cursor on. A backdated run does not move it back."""
    latest = Position(*(max(filter(None, months), default=None) for months in zip(old, new, strict=True)))
    if latest != old:
        cursor = Cursor(account_id=account_id, **latest._asdict())
        Cursor.objects.bulk_create(
            [cursor], update_conflicts=True, unique_fields=["account"], update_fields=Position._fields
        )


def rewind(account_id: UUID, month: Month) -> None:
    rewind_each({account_id: month})


def rewind_each(months: Mapping[UUID, Month], *, with_top_ups: bool = True) -> None:
    """Rewind the cursors of many locked accounts, each to its own month."""
    ahead = []
    for each in Cursor.objects.filter(account__in=months):
        old, month = (each.next_month, each.next_top_up), months[each.account_id]
        each.next_month, each.next_top_up = (
            min(old[0], month),
            min(old[1], month) if old[1] and with_top_ups else old[1],
        )
        ahead += [each] if (each.next_month, each.next_top_up) != old else []
    update_rows(ahead, Position._fields)


def rewind_fees(account_id: UUID, month: Month) -> None:
    """Rewind for a change that is known to leave the top-ups alone."""
    Cursor.objects.filter(account=account_id, next_month__gt=month).update(next_month=month)


def rewind_top_ups(account_ids: Collection[UUID], month: Month | None) -> None:
    """Make the next run look at the minimum again, from a month on or from the beginning."""
    cursors = Cursor.objects.filter(account__in=account_ids)
    (cursors.filter(next_top_up__gt=month) if month else cursors).update(next_top_up=month)


def mark_for_recalculation(account_id: UUID, items: Iterable[Item]) -> None:
    """Make the next run recalculate these items. A usage item with no dealer covers every dealer."""
    fees: set[Month] = set()
    top_ups: set[Month] = set()
    usage: defaultdict[Month, set[UUID | None]] = defaultdict(set)
    for item in items:
        if item.type == ChargeType.USAGE:
            usage[item.month].add(item.dealer_id)
        elif item.type in (ChargeType.SETUP, ChargeType.SUBSCRIPTION):
            fees.add(item.month)
        elif item.type == ChargeType.TOP_UP:
            top_ups.add(item.month)
    if top_ups:
        rewind_top_ups([account_id], min(top_ups))
    if fees:
        rewind(account_id, min(fees))
    if usage:
        months = (
            Q(month=month, account=account_id) if None in dealers else Q(month=month, dealer__in=dealers)
            for month, dealers in usage.items()
        )
        mark_uncharged(lock_sums(Q(*months, _connector=Q.OR)))
