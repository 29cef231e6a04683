"""Adding a source to a dealer, and removing one at month end."""

from datetime import date
from uuid import UUID

from accounts.services.sources import check_not_retired, get_sources
from approvals.gate import approvable
from core.calendar import Month
from core.context import Context
from core.db.transactions import service
from core.errors import NotFound, Refused
from events.outbox import publish
from pricing.kinds import PriceType
from pricing.loading import load_prices
from products.resellers.billing.scope import Scope
from products.resellers.events import source_added
from products.resellers.subscriptions import (
    Started,
    Stopped,
    already_started,
    already_stopped,
    cancel_scheduled_end,
    check_order,
    lock_dealer,
    start,
    stop,
    stopping,
)


@service
def add_source(*, dealer_id: UUID, source_id: UUID, on: date | None = None, context: Context) -> Started:
    """Start a source and charge its first month. If it is still running, cancel its scheduled removal instead."""
    on = context.day_or_today(on)
    reseller, dealer = lock_dealer(dealer_id)
    (source,) = get_sources([source_id], field="source_id")
    subscription = dealer.latest.get(source_id)
    check_order(on, dealer, [subscription] if subscription else [])
    if dealer.base.has_ended(on):
        raise Refused(f"{dealer} ended on {dealer.base.ends_on}. Activate the dealer before adding a source.")
    if subscription and not subscription.own_end:
        return already_started(dealer, f"already has {source}")
    check_order(on, dealer, [dealer.base])

    if subscription and not subscription.is_cancelled and not subscription.has_ended(on):
        cancel_scheduled_end([subscription.id], until=dealer.base.ends_on, changed_on=on)
    else:
        check_not_retired([source], field="source_id")
        (subscription,) = start(reseller, dealer, [source], on=on, until=dealer.base.ends_on, context=context)
    price = load_prices(reseller.id).timeline(PriceType.SUBSCRIPTION, source_id, dealer.id).on(on)
    publish(
        source_added(subscription, on=on, fee=reseller.currency.exact(price.amount) if price else None), context=context
    )
    return Started("Source added successfully")


@service
@approvable("source.remove", "Remove a source from an earlier month")
def remove_source(
    *, dealer_id: UUID, source_id: UUID, on: date | None = None, last_month: Month | None = None, context: Context
) -> Stopped:
    """End a source with the month of `on`, or with a later `last_month`. Nothing is credited."""
    on = context.day_or_today(on)
    month_end = (last_month or Month.of(on)).last_day
    reseller, dealer = lock_dealer(dealer_id)
    subscription = dealer.latest.get(source_id)
    if subscription is None:
        raise NotFound(f"{dealer} has no source with the id {source_id}.")
    check_order(on, dealer, [subscription])
    if subscription.own_end and subscription.is_cancelled:
        return Stopped(
            subscription.own_end, f"{subscription.source} was cancelled as added in error, so nothing was changed."
        )
    if subscription.own_end and subscription.ends_by(month_end):
        return already_stopped(subscription.source, subscription.own_end, today=context.today)
    check_order(on, dealer, [dealer.base])
    scope = Scope(account=reseller, dealer_ids=[dealer.id], price=(PriceType.SUBSCRIPTION, source_id))
    had_ended = subscription.has_ended(on)
    with stopping(scope, f"{subscription} stops on {on}", on=month_end, context=context):
        ends_on = stop(subscription, on=on, month_end=month_end, context=context)
    if had_ended:
        return Stopped(
            ends_on,
            f"{subscription.source} already ended on {ends_on}, with {dealer}. It will not return with the dealer.",
        )
    return Stopped(
        ends_on, f"This source will be removed on {ends_on}. You will continue to be billed until that date."
    )
