"""Correcting the start date of a dealer or a source, a trial's end, and the months that an earlier system billed."""

from collections.abc import Mapping
from datetime import date
from functools import partial
from typing import Any, Unpack
from uuid import UUID

from accounts.models import Dealer, Subscription
from approvals.gate import approvable, propose
from core.calendar import Month
from core.context import Context
from core.db.transactions import service
from core.errors import NotFound, Refused
from events.outbox import publish
from invoicing.approval_summaries import of_new_value
from invoicing.corrections.corrector import Options, correcting
from invoicing.corrections.effect import Effect
from invoicing.models import Mistake
from pricing.kinds import PriceType
from products.resellers.billing import cursor
from products.resellers.billing.scope import Scope
from products.resellers.billing.waived_usage import record_waived_rows
from products.resellers.corrections.reopen import reopen_months
from products.resellers.events import dealer_corrected, source_corrected
from products.resellers.following import follow_stops
from products.resellers.subscriptions import (
    check_billed_through,
    check_not_before_reactivation,
    check_not_part_of_move,
    check_order,
    check_trial,
    day_of_change,
    lock_dealer,
)
from products.resellers.warnings import dealer_start_warnings

CORRECTABLE = ("onboarded_on", "trial_ends_on", "billed_through", "usage_billed_through", "is_setup_exempt")


@service
@approvable("dealer.correct", "Correct a dealer's dates")
def correct_dealer(
    *, dealer_id: UUID, right: Mapping[str, Any], context: Context, **options: Unpack[Options]
) -> Effect:
    """Set the CORRECTABLE fields given in `right`, and recalculate the dealer's months. Its usage rows are kept."""
    if not right:
        raise Refused(
            "Give the onboarding date, the trial's end, a month billed elsewhere or the setup fee.",
            field="onboarded_on",
        )
    reseller, dealer = lock_dealer(dealer_id)
    check_order(dealer.onboarded_on, dealer, [])
    changes = {name: value for name, value in right.items() if getattr(dealer, name) != value}
    day = changes.get("onboarded_on", dealer.onboarded_on)
    _check_day(day, was=dealer.onboarded_on, field="onboarded_on", context=context)
    moves_first_day = bool(changes.keys() & {"onboarded_on", "trial_ends_on"})
    if moves_first_day:
        check_not_part_of_move(dealer)
        check_trial(changes.get("trial_ends_on", dealer.trial_ends_on), onboarded_on=day, context=context)
    check_billed_through(changes.get("billed_through", dealer.billed_through), onboarded_on=day)
    with correcting(Mistake.DATES, context=context, **options) as corrector:
        if changes:
            correction = corrector.begin(reseller, subject=dealer)
            record_waived_rows(reseller.id, Scope(account=reseller, dealer_ids=[dealer.id]).usage_charges())
            if day < dealer.onboarded_on:
                check_not_before_reactivation(day, reseller, until=dealer.onboarded_on, field="onboarded_on")
            first_sources = dealer.first_sources | {None}
            for each in dealer.periods:
                if each.starts_on < day or (each.starts_on == dealer.onboarded_on and each.source_id in first_sources):
                    _move_start(each, day, field="onboarded_on")
            for name, value in changes.items():
                what = f"{dealer}: {dealer._meta.get_field(name).verbose_name}"  # type: ignore[union-attr]
                propose(partial(of_new_value, reseller, what, old=getattr(dealer, name), new=value), context=context)
                setattr(dealer, name, value)
            dealer.save(update_fields=list(changes))
            corrector.effect.problems.extend(dealer_start_warnings(dealer, day, today=context.today))
            if dealer.base.is_start_announced:
                publish(dealer_corrected(dealer), context=context)
            if moves_first_day:
                follow_stops(reseller, reseller.dealers.filter(id=dealer.id), context=context)
                cursor.rewind_fees(reseller.id, Month.of(max(day, dealer.trial_ends_on or day, context.today)))
            reopen_months(corrector, correction, Scope(account=reseller, dealer_ids=[dealer.id]))
    return corrector.effect


@service
@approvable("source.correct", "Correct a source's date")
def correct_source(
    *, dealer_id: UUID, source_id: UUID, on: date, context: Context, **options: Unpack[Options]
) -> Effect:
    """Move the latest start of a dealer's source to the day on which it was really added."""
    reseller, dealer = lock_dealer(dealer_id)
    subscription = dealer.latest.get(source_id)
    if subscription is None or subscription.is_cancelled:
        raise NotFound(f"{dealer} has no source with the id {source_id}.")
    _check_day(on, was=subscription.starts_on, field="on", context=context)
    check_order(on, dealer, [], today=context.today)
    _check_source_start(dealer, subscription, on)
    with correcting(Mistake.DATES, context=context, **options) as corrector:
        if on != subscription.starts_on:
            correction = corrector.begin(reseller, subject=subscription)
            since, price = Month.of(min(on, subscription.starts_on)), (PriceType.SUBSCRIPTION, source_id)
            what = f"{subscription}: start"
            propose(partial(of_new_value, reseller, what, old=subscription.starts_on, new=on), context=context)
            _move_start(subscription, on, field="on")
            corrector.effect.problems.extend(dealer_start_warnings(dealer, on, today=context.today))
            if subscription.is_start_announced:
                publish(source_corrected(subscription), context=context)
            cursor.rewind_fees(reseller.id, Month.of(max(on, context.today)))
            scope = Scope(account=reseller, since=since, dealer_ids=[dealer.id], price=price)
            reopen_months(corrector, correction, scope)
    return corrector.effect


def _check_day(day: date, *, was: date, field: str, context: Context) -> None:
    """Only a start that still lies ahead can move to another day ahead."""
    if was > context.today:
        day_of_change(day, field=field, context=context)
    else:
        context.day_or_today(day, field=field)


def _check_source_start(dealer: Dealer, subscription: Subscription, on: date) -> None:
    """A source must start after its previous subscription ended, and not before its dealer's latest start."""
    earlier = [each for each in dealer.periods if each.starts_on <= subscription.starts_on and each != subscription]
    for each in earlier:
        if each.source_id == subscription.source_id and not each.has_ended(on):
            raise Refused(f"{each.source} was in service until {each.ends_on} already. Give a later day.", field="on")
    if on < (came_back := max(each.starts_on for each in earlier if each.source_id is None)):
        raise Refused(f"{dealer} came back into service on {came_back}. Give that day or a later one.", field="on")


def _move_start(subscription: Subscription, day: date, *, field: str) -> None:
    if subscription.has_ended(day):
        raise Refused(f"{subscription} ended on {subscription.ends_on}, so it cannot start on {day}.", field=field)
    was_changed_since = subscription.changed_on > subscription.starts_on
    subscription.changed_on = max(subscription.changed_on, day) if was_changed_since else day
    subscription.starts_on = day
    subscription.stop_on = subscription.stop_on and max(subscription.stop_on, day)
    subscription.announce_stop_on = subscription.announce_stop_on and max(subscription.announce_stop_on, day)
    subscription.save(update_fields=["starts_on", "changed_on", "stop_on", "announce_stop_on"])
