"""Disabling a reseller and all its dealers at month end, and reactivating it."""

from datetime import date
from uuid import UUID

from django.db.models import F, Max

from accounts.models import Subscription
from approvals.gate import approvable
from core.calendar import Month
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from events.outbox import publish
from products.resellers.billing import cursor
from products.resellers.billing.scope import Scope
from products.resellers.events import dealer_reactivated, end_scheduled
from products.resellers.models import Break, Reseller
from products.resellers.subscriptions import (
    Started,
    Stopped,
    already_started,
    already_stopped,
    cancel_scheduled_end,
    end_with_parent,
    lock_reseller,
    restore_own_ends,
    stopping,
)


@service
@approvable("reseller.disable", "Disable a reseller from an earlier month")
def disable_reseller(*, account_id: UUID, on: date | None = None, context: Context) -> Stopped:
    """End a reseller's dealers with the month of `on`. What they owe is still billed."""
    on = context.day_or_today(on)
    reseller = lock_reseller(account_id)
    _check_order(reseller, on, reseller.status_changed_on)
    if reseller.ends_on:
        return already_stopped(reseller, reseller.ends_on, today=context.today)
    subscriptions = Subscription.objects.filter(account=reseller).exclude(ends_on__lt=F("starts_on"))  # Not cancelled.
    _check_order(reseller, on, subscriptions.aggregate(latest=Max("changed_on"))["latest"])

    ends_on = Month.of(on).last_day
    running = list(subscriptions.exclude(ends_on__lte=ends_on).values_list("id", flat=True))
    with stopping(Scope(account=reseller), f"{reseller} ends on {ends_on}", on=on, context=context):
        end_with_parent(running, until=ends_on)
    publish(*map(end_scheduled, subscriptions.filter(id__in=running, source=None)), context=context)
    cursor.rewind_top_ups([reseller.id], Month.of(ends_on).next)
    _save(reseller, ends_on=ends_on, on=on)
    return Stopped(ends_on, f"Reseller deactivation scheduled for {ends_on}. Full monthly charges apply.")


@service
def activate_reseller(*, account_id: UUID, on: date | None = None, context: Context) -> Started:
    """Cancel a reseller's scheduled end. Dealers that have ended stay ended, since restarting one charges for it."""
    on = context.day_or_today(on)
    reseller = lock_reseller(account_id)
    _check_order(reseller, on, reseller.status_changed_on)
    if reseller.ends_on is None:
        return already_started(reseller, "is already active")
    if on <= reseller.ends_on:
        ending = Subscription.objects.filter(account=reseller, ends_on=reseller.ends_on, ends_with_parent=True)
        bases = list(ending.filter(source=None))
        returning = list(ending.filter(dealer__in=[base.dealer_id for base in bases]))
        cancel_scheduled_end([each.id for each in returning])
        publish(*(dealer_reactivated(base, on=on) for base in bases), context=context)
        restore_own_ends(returning, context=context)
    elif (first := Month.of(reseller.ends_on).next) < Month.of(on):
        Break.objects.create(account=reseller, from_month=first, through_month=Month.of(on).previous, **context.created)
    cursor.rewind_top_ups([reseller.id], Month.of(on))
    _save(reseller, ends_on=None, on=on)
    return Started("Reseller is active.")


def _check_order(reseller: Reseller, on: date, previous: date | None) -> None:
    if previous and on < previous:
        raise Refused(f"{on} is before the previous change to {reseller}. Give {previous} or a later day.", field="on")


def _save(reseller: Reseller, *, ends_on: date | None, on: date) -> None:
    reseller.ends_on, reseller.status_changed_on = ends_on, on
    reseller.save(update_fields=["ends_on", "status_changed_on"])
