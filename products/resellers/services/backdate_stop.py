"""Stopping a dealer, a source or a reseller as of a past day, and crediting the months charged since.

The result is as if the stop had been entered on time. Subscriptions that started after it are cancelled.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Unpack
from uuid import UUID

from django.db.models import F, QuerySet

from accounts.models import Subscription
from approvals.gate import approvable
from core.calendar import ONE_DAY, Month
from core.context import Context
from core.db.transactions import service
from core.errors import NotFound, Refused
from events.outbox import publish
from invoicing.corrections.corrector import Corrector, Options, correcting
from invoicing.corrections.effect import Effect
from invoicing.models import STANDING, Mistake
from pricing.kinds import PriceType
from products.resellers.billing.contract_loading import load_terms_of
from products.resellers.billing.scope import Scope
from products.resellers.corrections.reopen import reopen_months
from products.resellers.ends import announce_stops, follow_parent, load_stops, save_ends, set_own_end, stops_of
from products.resellers.events import cancelled, end_scheduled
from products.resellers.stops import Stops
from products.resellers.subscriptions import check_not_moved, check_order, lock_dealer, lock_reseller
from products.resellers.warnings import billed_elsewhere_warnings, source_removal_warnings


@service
@approvable("dealer.stop", "Disable a dealer, and credit later months")
def backdate_dealer_stop(
    *, dealer_id: UUID, on: date | None = None, context: Context, **options: Unpack[Options]
) -> tuple[date, Effect]:
    on = context.day_or_today(on)
    reseller, dealer = lock_dealer(dealer_id)
    check_order(on, dealer, [])
    check_not_moved(dealer)
    with correcting(Mistake.STOP, context=context, **options) as corrector:
        scope = Scope(account=reseller, dealer_ids=[dealer.id])
        _stop(corrector, scope, subject=dealer, on=on, is_asked_for=lambda each: each.source_id is None)
        ends_on = _last_day(dealer.subscriptions.filter(source=None))
    return ends_on, corrector.effect


@service
@approvable("source.stop", "Remove a source, and credit later months")
def backdate_source_stop(
    *, dealer_id: UUID, source_id: UUID, on: date | None = None, context: Context, **options: Unpack[Options]
) -> tuple[date, Effect]:
    on = context.day_or_today(on)
    reseller, dealer = lock_dealer(dealer_id)
    if source_id not in dealer.latest:
        raise NotFound(f"{dealer} has no source with the id {source_id}.")
    check_order(on, dealer, [])
    check_not_moved(dealer, source_id)
    subscriptions = dealer.subscriptions.filter(source=source_id)
    if not _not_cancelled(subscriptions).filter(starts_on__lte=on).exists():
        raise Refused(f"{on} is before the source was added. If it was added in error, cancel it.", field="on")
    with correcting(Mistake.STOP, context=context, **options) as corrector:
        scope = Scope(account=reseller, dealer_ids=[dealer.id], price=(PriceType.SUBSCRIPTION, source_id))
        corrector.effect.problems.extend(source_removal_warnings(dealer, source_id))
        _stop(corrector, scope, subject=dealer.latest[source_id], on=on, is_asked_for=lambda _: True)
        ends_on = _last_day(subscriptions)
    return ends_on, corrector.effect


@service
@approvable("reseller.stop", "Disable a reseller, and credit later months")
def backdate_reseller_stop(
    *, account_id: UUID, on: date | None = None, context: Context, **options: Unpack[Options]
) -> tuple[date, Effect]:
    on = context.day_or_today(on)
    reseller = lock_reseller(account_id)
    ends_on = load_stops(reseller).last_day(on)
    if late := reseller.dealers.filter(cancelled_at=None, onboarded_on__gt=ends_on).order_by("onboarded_on").last():
        message = f"{late} was onboarded later, on {late.onboarded_on}. Give a later day, or cancel that dealer first."
        raise Refused(message, field="on")
    with correcting(Mistake.STOP, context=context, **options) as corrector:
        is_sooner = not reseller.ends_on or ends_on < reseller.ends_on or on < (reseller.stop_on or on).replace(day=1)

        def end_reseller() -> None:
            reseller.ends_on, reseller.stop_on, reseller.status_changed_on = ends_on, on, on
            reseller.save(update_fields=["ends_on", "stop_on", "status_changed_on"])

        scope, also = Scope(account=reseller), end_reseller if is_sooner else None
        _stop(corrector, scope, subject=reseller, on=on, is_asked_for=lambda _: False, also=also)
    return reseller.ends_on or ends_on, corrector.effect


def _stop(
    corrector: Corrector,
    scope: Scope,
    *,
    subject: object,
    on: date,
    is_asked_for: Callable[[Subscription], bool],
    also: Callable[[], None] | None = None,
) -> None:
    """End the scope's subscriptions. Those not `is_asked_for` end with their parent, unless they had their own end.

    `also` makes the rest of the change, before the months are worked out again.
    """
    context, terms = corrector.context, load_terms_of([scope.account.id])[scope.account.id]
    last_day, today = Stops(terms).last_day(on), context.today
    subscriptions = _not_cancelled(scope.subscriptions()).exclude(ends_on__lt=on).select_related("source", "dealer")
    if scope.price:
        subscriptions = subscriptions.filter(source=scope.price[1])
    ends = {each: stops_of(each.dealer, terms).last_day(on) for each in subscriptions}
    if scope.dealer_ids is None:  # A trial does not outlast the reseller.
        ends = {each: min(end, last_day) for each, end in ends.items()}
    running = [
        each
        for each, end in ends.items()
        if not each.has_ended(end + ONE_DAY)
        or (is_asked_for(each) and not each.has_ended(today) and not each.is_stopped_by(end, stop_on=on))
    ]
    scope = replace(scope, since=Month.of(min(ends.values(), default=last_day) + ONE_DAY))
    if not (also or running or scope.charges(PriceType.SUBSCRIPTION).filter(STANDING).exists()):
        return
    correction = corrector.begin(scope.account, subject=subject)
    dealers = scope.account.dealers.filter(id__in={each.dealer_id for each in running}).order_by("name")
    corrector.effect.problems.extend(billed_elsewhere_warnings(dealers.exclude(billed_through=None), stop_on=last_day))
    later = [each for each in running if each.starts_on > ends[each] and each.is_start_announced]
    for each in running:
        day, end = max(on, each.starts_on), ends[each]
        each.changed_on = day if is_asked_for(each) else min(each.changed_on, day)
        # One whose own end lies in a month to come is still in service, so it returns with its parent until then.
        if is_asked_for(each) or (each.own_end and Month.of(each.own_end) <= Month.of(today)):
            set_own_end(each, end, stop_on=day, parent=each.ends_on)
        else:
            follow_parent([each], end)
    announce_stops([each for each in running if is_asked_for(each) or not each.source_id], on=on, context=context)
    save_ends(running)
    publish(*(cancelled(each) if each.source_id else end_scheduled(each) for each in later), context=context)
    if also:
        also()
    reopen_months(corrector, correction, scope)


def _not_cancelled(subscriptions: QuerySet[Subscription]) -> QuerySet[Subscription]:
    return subscriptions.exclude(ends_on__lt=F("starts_on"))


def _last_day(subscriptions: QuerySet[Subscription]) -> date:
    return max(each.ends_on for each in _not_cancelled(subscriptions) if each.ends_on)
