"""Calling off a dealer or a source that has not started. Nothing was charged or published, so nothing is corrected."""

from collections.abc import Sequence
from datetime import date
from uuid import UUID

from accounts.models import Dealer, Subscription
from core.context import Context
from core.db.transactions import rolled_back_if, service
from core.errors import NotFound, Refused
from products.resellers.billing import cursor
from products.resellers.ends import cancel_subscriptions
from products.resellers.subscriptions import (
    ask_us,
    check_not_moved,
    check_not_part_of_move,
    lock_dealer,
    was_called_off,
)
from usage.models import DailyUsage

_HAS_STARTED = "Only what has not started can be called off. Give a reason, which stays on record."


@service
def call_off_dealer(*, dealer_id: UUID, dry_run: bool = False, context: Context) -> str:
    _, dealer = lock_dealer(dealer_id)
    if was_called_off(dealer):
        return f"{dealer} was already called off, so nothing was changed."
    if dealer.onboarded_on <= context.today:
        raise Refused(_HAS_STARTED, field="reason")
    check_not_part_of_move(dealer)
    if dealer.charges.filter(cancelled_at=None).exists() or DailyUsage.objects.filter(dealer=dealer).exists():
        message = f"{dealer} already has usage or charges. To forgive them too, cancel it with a reason."
        raise Refused(message, for_customer=ask_us(dealer))
    with rolled_back_if(dry_run):
        dealer.cancelled_at = context.at
        dealer.save(update_fields=["cancelled_at"])
        cancel_subscriptions(dealer.periods)
        if dealer.billed_through or dealer.usage_billed_through:
            cursor.rewind_top_ups([dealer.account_id], None)
    return f"{dealer} was to start on {dealer.onboarded_on}. That is called off, and nothing is owed."


@service
def call_off_source(*, dealer_id: UUID, source_id: UUID, dry_run: bool = False, context: Context) -> str:
    _, dealer = lock_dealer(dealer_id)
    if not (found := [each for each in dealer.subscriptions.all() if each.source_id == source_id]):
        raise NotFound(f"{dealer} has no source with the id {source_id}.")
    if max(each.starts_on for each in found) <= context.today:
        raise Refused(_HAS_STARTED, field="reason")
    if not (ahead := starting_after(context.today, dealer, source_id)):
        return f"{found[0].source} was already called off, so nothing was changed."
    check_not_moved(dealer, source_id)
    with rolled_back_if(dry_run):
        cancel_subscriptions(ahead)
    return called_off(ahead).strip()


def starting_after(day: date, dealer: Dealer, source_id: UUID) -> list[Subscription]:
    return [each for each in dealer.periods if each.source_id == source_id and each.starts_on > day]


def called_off(sources: Sequence[Subscription]) -> str:
    """Return sentences to append to a message."""
    return "".join(f" {each.source} was to start on {each.starts_on}, which is called off." for each in sources)
