"""Disabling a dealer at month end, and reactivating it."""

from datetime import date
from uuid import UUID

from approvals.gate import approvable
from core.calendar import Month
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from events.outbox import publish
from products.resellers.billing.scope import Scope
from products.resellers.events import dealer_reactivated
from products.resellers.subscriptions import (
    Started,
    Stopped,
    already_started,
    already_stopped,
    cancel_scheduled_end,
    check_not_before_reactivation,
    check_order,
    end_with_parent,
    lock_dealer,
    restore_own_ends,
    start,
    stop,
    stopping,
)


@service
@approvable("dealer.disable", "Disable a dealer from an earlier month")
def disable_dealer(
    *, dealer_id: UUID, on: date | None = None, last_month: Month | None = None, context: Context
) -> Stopped:
    """End a dealer and its sources with the month of `on`, or with a later `last_month`. Nothing is credited."""
    on = context.day_or_today(on)
    month_end = (last_month or Month.of(on)).last_day
    reseller, dealer = lock_dealer(dealer_id)
    check_order(on, dealer, [dealer.base])
    if dealer.base.ends_on and (dealer.base.ends_by(month_end) or dealer.base.has_ended(on)):
        return already_stopped(dealer, dealer.base.ends_on, today=context.today)
    check_order(on, dealer, dealer.sources)
    scope = Scope(account=reseller, dealer_ids=[dealer.id])
    with stopping(scope, f"{dealer} stops on {on}", on=month_end, context=context):
        ends_on = stop(dealer.base, on=on, month_end=month_end, context=context)
        end_with_parent([source.id for source in dealer.sources if not source.ends_by(ends_on)], until=ends_on)
    return Stopped(ends_on, f"Dealer deactivation scheduled for {ends_on}. Full monthly charges apply.")


@service
def activate_dealer(*, dealer_id: UUID, on: date | None = None, context: Context) -> Started:
    """Cancel a dealer's scheduled end. If it has ended, restart it with the sources that ended with it."""
    on = context.day_or_today(on)
    reseller, dealer = lock_dealer(dealer_id)
    check_order(on, dealer, [dealer.base])
    if dealer.base.ends_on is None:
        return already_started(dealer, "is already active")
    check_order(on, dealer, dealer.sources)
    if reseller.ends_on:
        raise Refused(f"{reseller} is disabled, with {reseller.ends_on} as its last day. Activate the reseller first.")
    check_not_before_reactivation(on, reseller)

    returning = [source for source in dealer.sources if source.ends_with_parent]
    if dealer.base.has_ended(on):
        own_ends = {each.source: each.later_own_end for each in returning if on <= (each.later_own_end or on)}
        _, *returning = start(reseller, dealer, [None, *own_ends], on=on, until=None, context=context)
        for each in returning:
            each.later_own_end = own_ends[each.source]
    else:
        cancel_scheduled_end([dealer.base.id], changed_on=on)
        cancel_scheduled_end([source.id for source in returning])
    publish(dealer_reactivated(dealer.base, on=on), context=context)
    restore_own_ends(returning, context=context)
    return Started("Dealer is active.")
