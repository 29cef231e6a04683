"""Adding a source to a dealer, and removing one at the end of its term or trial."""

from collections.abc import Collection
from datetime import date
from uuid import UUID

from accounts.models import Dealer, Subscription
from accounts.services.sources import check_not_retired, get_sources
from approvals.gate import approvable
from core.calendar import ONE_DAY, Month
from core.context import Context
from core.db.transactions import customer_service
from core.errors import NotFound, Refused
from events.outbox import publish
from pricing.kinds import PriceType
from pricing.loading import load_prices
from products.resellers.billing.scope import Scope
from products.resellers.customer_limits import check_start_or_stop
from products.resellers.ends import cancel_subscriptions, load_stops, save_ends, set_own_end
from products.resellers.events import source_added
from products.resellers.models import Reseller
from products.resellers.services.call_off import called_off, starting_after
from products.resellers.subscriptions import (
    Started,
    Stopped,
    already_started,
    already_stopped,
    check_not_moved,
    check_order,
    day_of_change,
    lock_dealer,
    note_change,
    start,
    stop,
    stopping,
)


@customer_service(check_start_or_stop)
def add_source(*, dealer_id: UUID, source_id: UUID, on: date | None = None, context: Context) -> Started:
    """Start a source and charge its first term. If it is still running, cancel its scheduled removal instead.

    By default it starts today, or with a dealer that is scheduled. A later start that was scheduled moves to this day.
    """
    today = context.today
    reseller, dealer = lock_dealer(dealer_id)
    on = day_of_change(on or max(today, dealer.onboarded_on), context=context)
    (source,) = get_sources([source_id], field="source_id")
    base, ahead = dealer.base, starting_after(max(on, today), dealer, source_id)
    subscription = _latest(dealer, source_id, but=ahead)
    check_order(on, dealer, [subscription] if subscription else [], today=today)
    check_not_moved(dealer)
    if base.has_ended(on):
        ends = "ended" if base.has_ended(today) else "ends"
        raise Refused(f"{dealer} {ends} on {base.ends_on}. Activate the dealer before adding a source.")
    if subscription and not subscription.asked_end and not subscription.has_ended(on):
        return already_started(dealer, f"already has {source}")
    check_order(on, dealer, [base], today=today)

    cancel_subscriptions(ahead)
    if subscription and not subscription.has_ended(on):
        is_news = subscription.is_start_announced and not subscription.announce_stop_on
        set_own_end(subscription, None, stop_on=None, parent=base.ends_on)
        note_change(subscription, on=on, context=context)
        save_ends([subscription])
    else:
        check_not_retired([source], field="source_id")
        (subscription,) = start(reseller, dealer, [source], on=on, until=base.ends_on, context=context)
        is_news = subscription.is_start_announced
    if is_news:
        publish(
            source_added(subscription, load_prices(reseller.id), reseller.currency, on=min(on, today)), context=context
        )
    starts = f". It starts on {subscription.starts_on}." if subscription.starts_on > today else ""
    return Started(f"Source added successfully{starts}")


def _latest(dealer: Dealer, source_id: UUID, *, but: Collection[Subscription]) -> Subscription | None:
    return next((each for each in reversed(dealer.periods) if each.source_id == source_id and each not in but), None)


@customer_service(check_start_or_stop)
@approvable("source.remove", "Remove a source from an earlier month")
def remove_source(
    *, dealer_id: UUID, source_id: UUID, on: date | None = None, last_month: Month | None = None, context: Context
) -> Stopped:
    """End a source with the term or trial of `on`, or of a later `last_month`. Nothing is credited.

    A start that is scheduled for a later day is called off.
    """
    on, today = day_of_change(on, context=context), context.today
    reseller, dealer = lock_dealer(dealer_id)
    if source_id not in dealer.latest:
        raise NotFound(f"{dealer} has no source with the id {source_id}.")
    latest, ahead = dealer.latest[source_id], starting_after(max(on, today), dealer, source_id)
    subscription = _latest(dealer, source_id, but=ahead)
    check_order(on if subscription else max(on, dealer.onboarded_on), dealer, [], today=today)
    check_not_moved(dealer, source_id)
    cancel_subscriptions(ahead)
    if subscription:
        stopped = _remove(reseller, dealer, subscription, on=on, last_month=last_month, context=context)
        return stopped._replace(message=stopped.message + called_off(ahead))
    how = "called off" if today < latest.starts_on else "cancelled as added in error"
    message = called_off(ahead).strip() or f"{latest.source} was {how}, so nothing was changed."
    return Stopped(latest.starts_on - ONE_DAY, message)


def _remove(
    reseller: Reseller,
    dealer: Dealer,
    subscription: Subscription,
    *,
    on: date,
    last_month: Month | None,
    context: Context,
) -> Stopped:
    today, stops, stop_on = context.today, load_stops(reseller, dealer), last_month.last_day if last_month else on
    check_order(on, dealer, [subscription], today=today)
    ended_on = subscription.ends_on if subscription.has_ended(min(on, today)) else None
    ends_on = ended_on or stops.last_day(stop_on)
    if subscription.ends_on and subscription.is_stopped_by(ends_on, stop_on=stop_on):
        return already_stopped(subscription.source, subscription.ends_on, today=today)
    check_order(on, dealer, [dealer.base], today=today)
    scope = Scope(account=reseller, dealer_ids=[dealer.id], price=(PriceType.SUBSCRIPTION, subscription.source_id))
    with stopping(scope, f"{subscription} stops on {on}", on=stop_on, stops=stops, context=context):
        last_day = stop(subscription, on=on, ends_on=ends_on, stop_on=None if ended_on else stop_on, context=context)
    if ended_on:
        message = f"{subscription.source} already ended on {ended_on}, with {dealer}."
        return Stopped(ended_on, f"{message} It will not return with the dealer.")
    charges = "" if stops.end_of_trial(stop_on) else " You will continue to be billed until that date."
    why = stops.why(stop_on) if last_day == ends_on else ""
    return Stopped(last_day, f"This source will be removed on {last_day}.{why}{charges}")
