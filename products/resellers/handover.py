"""Handing a dealer's subscriptions from one of its records to another, from the 1st of a month.

A move hands them to the successor. Undoing it hands them back, with whatever was added or stopped since.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple
from uuid import UUID

from accounts.models import Dealer, Subscription
from core.calendar import ONE_DAY
from core.context import Context
from products.resellers.ends import end_with_reseller, save_ends, set_own_end
from products.resellers.models import Reseller


class Carried(NamedTuple):
    """A subscription, and the end that it keeps at any reseller."""

    subscription: Subscription
    own_end: date | None


def carried_from(dealer: Dealer, on: date) -> list[Carried]:
    """Return what is in service on or after a day, or would be if its reseller had not ended. Bases come first."""
    found = []
    for each in sorted(dealer.periods, key=lambda each: bool(each.source_id)):
        is_current = each == dealer.latest[each.source_id] and each.ends_on == dealer.base.ends_on
        own_end = each.asked_end if is_current else each.ends_on
        if on <= (own_end or on):
            found.append(Carried(each, own_end))
    return found if found and not found[0].subscription.source_id else []


def end_before(carried: Sequence[Carried], on: date) -> None:
    """End a dealer the day before, whatever its term, and its sources with it. Those not started are cancelled."""
    base, *sources = (each for each, _ in carried)
    set_own_end(base, on - ONE_DAY, stop_on=None, parent=None)
    for each in sources:
        set_own_end(each, None, stop_on=None, parent=base.ends_on)
    save_ends([base, *sources])


def carry_on(carried: Sequence[Carried], taker: Dealer, reseller: Reseller, *, on: date, context: Context) -> None:
    """Give a record these subscriptions from a day. Any of its own that a move had ended the day before runs on."""
    interrupted, dealers_end = _interrupted(taker, on), None
    for given, own_end in carried:
        starts_on, source_id = max(given.starts_on, on), given.source_id
        each = (interrupted.pop(source_id, None) if starts_on == on else None) or Subscription(
            account=reseller,
            dealer=taker,
            source_id=source_id,
            starts_on=starts_on,
            changed_on=starts_on,
            is_start_announced=starts_on <= context.today,
            **context.created,
        )
        stop_on = given.stop_on if given.stop_on and on <= given.stop_on else None
        parent = dealers_end if source_id else end_with_reseller(reseller, taker)
        set_own_end(each, own_end, stop_on=stop_on, parent=parent)
        if own_end:
            each.changed_on = max(each.changed_on, min(given.changed_on, context.today))
            each.announce_stop_on = given.announce_stop_on and max(given.announce_stop_on, each.starts_on)
        each.save()
        dealers_end = dealers_end if source_id else each.ends_on
    # What does not run on must not come back with the dealer either.
    Subscription.objects.filter(id__in=[each.id for each in interrupted.values()]).update(ends_with_parent=False)


def _interrupted(dealer: Dealer, on: date) -> dict[UUID | None, Subscription]:
    return {
        source_id: each
        for source_id, each in dealer.latest.items()
        if each.ends_on == on - ONE_DAY and not each.is_cancelled and (each.ends_with_parent or not source_id)
    }
