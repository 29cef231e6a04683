"""Disabling a reseller and all its dealers at the end of its term, and reactivating it."""

from collections import defaultdict
from datetime import date
from uuid import UUID

from django.db.models import F, Max

from accounts.models import Subscription
from approvals.gate import approvable
from core.calendar import ONE_DAY, Month
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from events.outbox import publish
from products.resellers.billing import cursor
from products.resellers.billing.scope import Scope
from products.resellers.ends import announce_stops, end_with_reseller, follow_parent, load_stops, save_ends
from products.resellers.events import dealer_reactivated
from products.resellers.models import Break, Reseller
from products.resellers.services.call_off import called_off
from products.resellers.subscriptions import (
    Started,
    Stopped,
    already_started,
    already_stopped,
    day_of_change,
    extend_sources,
    lock_reseller,
    stopping,
)


@service
@approvable("reseller.disable", "Disable a reseller from an earlier month")
def disable_reseller(*, account_id: UUID, on: date | None = None, context: Context) -> Stopped:
    """End a reseller's dealers with the term of `on`, or with their trials. What they owe is still billed."""
    on, today = day_of_change(on, context=context), context.today
    reseller = lock_reseller(account_id)
    _check_order(reseller, on, reseller.status_changed_on)
    if reseller.ends_on and not (reseller.stop_on and max(on, today) < reseller.stop_on):
        return already_stopped(reseller, reseller.ends_on, today=today)
    subscriptions = Subscription.objects.filter(account=reseller).exclude(ends_on__lt=F("starts_on"))  # Not cancelled.
    started = subscriptions.filter(starts_on__lte=today)
    _check_order(reseller, on, started.aggregate(latest=Max("changed_on"))["latest"])
    stops = load_stops(reseller)
    ends_on = stops.last_day(on)
    if late := reseller.dealers.filter(cancelled_at=None, onboarded_on__gt=ends_on).order_by("onboarded_on").last():
        raise Refused(f"{late} is to start on {late.onboarded_on}. Give a later day, or call that off.", field="on")

    with stopping(Scope(account=reseller), f"{reseller} ends on {ends_on}", on=on, stops=stops, context=context):
        _save(reseller, ends_on=ends_on, stop_on=on, on=min(on, today))
        ending = []
        for each in subscriptions.exclude(ends_on__lt=on).select_related("dealer"):
            until = end_with_reseller(reseller, each.dealer) or ends_on
            if not each.has_ended(until + ONE_DAY) or (each.announce_stop_on and each.ends_with_parent):
                follow_parent([each], until)
                ending.append(each)
        announce_stops([each for each in ending if not each.source_id], on=on, context=context)
        save_ends(ending)
    cursor.rewind_top_ups([reseller.id], Month.of(ends_on).next)
    message = f"Reseller deactivation scheduled for {ends_on}.{stops.why(on)} Full monthly charges apply."
    return Stopped(ends_on, message + called_off([each for each in ending if each.is_cancelled]))


@service
def activate_reseller(*, account_id: UUID, on: date | None = None, context: Context) -> Started:
    """Cancel a reseller's scheduled end. Dealers that have ended stay ended, since restarting one charges for it."""
    on = context.day_or_today(on)
    reseller = lock_reseller(account_id)
    _check_order(reseller, on, reseller.status_changed_on)
    if reseller.ends_on is None:
        return already_started(reseller, "is already active")
    if on <= reseller.ends_on:
        _cancel_ends(reseller, on=on, context=context)
    elif (first := Month.of(reseller.ends_on).next) < Month.of(on):
        Break.objects.create(account=reseller, from_month=first, through_month=Month.of(on).previous, **context.created)
    cursor.rewind_top_ups([reseller.id], Month.of(on))
    _save(reseller, ends_on=None, stop_on=None, on=on)
    return Started("Reseller is active.")


def _check_order(reseller: Reseller, on: date, previous: date | None) -> None:
    if previous and on < previous:
        raise Refused(f"{on} is before the previous change to {reseller}. Give {previous} or a later day.", field="on")


def _cancel_ends(reseller: Reseller, *, on: date, context: Context) -> None:
    """Let the dealers that were to end with the reseller end as they would have without that."""
    bases, sources = list[Subscription](), defaultdict[UUID, list[Subscription]](list)
    for each in Subscription.objects.filter(account=reseller, ends_on__gte=on, ends_with_parent=True):
        (sources[each.dealer_id] if each.source_id else bases).append(each)
    publish(*(dealer_reactivated(base, on=on) for base in bases if not base.announce_stop_on), context=context)
    returning = [*bases]
    for base in bases:
        until, base.announce_stop_on = base.ends_on, None
        follow_parent([base], None)
        returning += extend_sources(base, sources[base.dealer_id], until=until)
    announce_stops([each for each in returning if each.own_end], context=context)
    save_ends(returning)


def _save(reseller: Reseller, *, ends_on: date | None, stop_on: date | None, on: date) -> None:
    reseller.ends_on, reseller.stop_on, reseller.status_changed_on = ends_on, stop_on, on
    reseller.save(update_fields=["ends_on", "stop_on", "status_changed_on"])
