"""Disabling a dealer at the end of its term or trial, and reactivating it."""

from datetime import date
from uuid import UUID

from approvals.gate import approvable
from core.calendar import ONE_DAY, Month
from core.context import Context
from core.db.transactions import customer_service
from core.errors import Refused
from events.outbox import publish
from products.resellers.billing.scope import Scope
from products.resellers.customer_limits import check_start_or_stop
from products.resellers.ends import announce_stops, end_with_reseller, follow_parent, load_stops, save_ends, set_own_end
from products.resellers.events import dealer_reactivated
from products.resellers.services.call_off import call_off_dealer, called_off
from products.resellers.subscriptions import (
    Started,
    Stopped,
    already_started,
    already_stopped,
    check_not_before_reactivation,
    check_not_moved,
    check_order,
    day_of_change,
    extend_sources,
    lock_dealer,
    note_change,
    start,
    stop,
    stopping,
    was_called_off,
)


@customer_service(check_start_or_stop)
@approvable("dealer.disable", "Disable a dealer from an earlier month")
def disable_dealer(
    *, dealer_id: UUID, on: date | None = None, last_month: Month | None = None, context: Context
) -> Stopped:
    """End a dealer and its sources with the term or trial of `on`, or of a later `last_month`. Nothing is credited.

    A dealer that has not started by then is called off.
    """
    on, today = day_of_change(on, context=context), context.today
    reseller, dealer = lock_dealer(dealer_id)
    base, stops = dealer.base, load_stops(reseller, dealer)
    if max(on, today) < dealer.onboarded_on or was_called_off(dealer):
        return Stopped(dealer.onboarded_on - ONE_DAY, call_off_dealer(dealer_id=dealer_id, context=context))
    check_order(on, dealer, [base], today=today)
    check_not_moved(dealer)
    stop_on = last_month.last_day if last_month else on
    ends_on = stops.last_day(stop_on)
    if base.ends_on and (base.is_stopped_by(ends_on, stop_on=stop_on) or base.has_ended(min(on, today))):
        return already_stopped(dealer, base.ends_on, today=today)
    sources = [each for each in dealer.periods if each.source_id]
    check_order(on, dealer, sources, today=today)
    scope = Scope(account=reseller, dealer_ids=[dealer.id])
    with stopping(scope, f"{dealer} stops on {on}", on=stop_on, stops=stops, context=context):
        last_day = stop(base, on=on, ends_on=ends_on, stop_on=stop_on, context=context)
        running = [each for each in sources if not each.has_ended(last_day + ONE_DAY)]
        follow_parent(running, last_day)
        save_ends(running)
    charges = "" if stops.end_of_trial(stop_on) else " Full monthly charges apply."
    more = (stops.why(stop_on) if last_day == ends_on else "") + charges
    more += called_off([each for each in running if each.is_cancelled])
    return Stopped(last_day, f"Dealer deactivation scheduled for {last_day}.{more}")


@customer_service(check_start_or_stop)
def activate_dealer(*, dealer_id: UUID, on: date | None = None, context: Context) -> Started:
    """Cancel a dealer's scheduled end. If it has ended, restart it with the sources that ended with it."""
    on, today = context.day_or_today(on), context.today
    reseller, dealer = lock_dealer(dealer_id)
    base, is_scheduled = dealer.base, today < dealer.onboarded_on
    on = dealer.onboarded_on if is_scheduled else on
    check_order(on, dealer, [base], today=today)
    check_not_moved(dealer)
    if base.ends_on is None:
        return already_started(dealer, f"starts on {on}" if is_scheduled else "is already active")
    check_order(on, dealer, dealer.periods, today=today)
    # A reseller whose stop is dated ahead is not disabled yet.
    if reseller.ends_on and not (today < (reseller.stop_on or today) and (base.asked_end or base.has_ended(on))):
        raise Refused(f"{reseller} is disabled, with {reseller.ends_on} as its last day. Activate the reseller first.")
    check_not_before_reactivation(on, reseller)

    ended_on, until, was_announced = base.ends_on, end_with_reseller(reseller, dealer), not base.announce_stop_on
    if base.has_ended(on):
        ended = [each for each in dealer.sources if each.ends_with_parent and on <= (each.later_own_end or on)]
        sources = [None, *(each.source for each in ended)]
        base, *returning = start(reseller, dealer, sources, on=on, until=until, context=context)
        for new, old in zip(returning, ended, strict=True):
            set_own_end(new, old.later_own_end, stop_on=old.stop_on and max(old.stop_on, on), parent=until)
    else:
        set_own_end(base, None, stop_on=None, parent=until)
        note_change(base, on=on, context=context)
        returning = extend_sources(base, [each for each in dealer.periods if each.source_id], until=ended_on)
    if was_announced:
        publish(dealer_reactivated(base, on=on), context=context)
    announce_stops([base] if until else [], on=reseller.stop_on, context=context)
    announce_stops([each for each in returning if each.own_end], context=context)
    save_ends([base, *returning])
    return Started(f"The stop is called off. {dealer} starts on {on}." if is_scheduled else "Dealer is active.")
