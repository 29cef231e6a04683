"""Starts and stops that messages report, which count by their own dates, in whatever order they arrive.

One that comes in order goes to the service that the API calls. One that comes late is a correction.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any
from uuid import UUID

from accounts.models import Dealer, Subscription
from accounts.services.sources import check_not_retired, get_sources
from approvals.gate import approvable
from core.calendar import ONE_DAY, Month
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from events.inbox import check_may_credit
from events.outbox import publish
from invoicing.corrections.corrector import correcting
from invoicing.models import STANDING, Mistake
from pricing.kinds import PriceType
from pricing.loading import load_prices
from products.resellers.billing.scope import Scope
from products.resellers.corrections.reopen import reopen_months
from products.resellers.ends import cancel_subscriptions, load_stops, set_own_end
from products.resellers.events import cancelled, end_scheduled, source_added
from products.resellers.models import ReportedChange, Reseller
from products.resellers.periods import Change, Period, periods_of
from products.resellers.services.backdate_stop import backdate_dealer_stop
from products.resellers.services.dealer_sources import add_source, remove_source
from products.resellers.services.dealer_status import disable_dealer
from products.resellers.stops import Stops
from products.resellers.subscriptions import check_not_moved, check_order, lock_dealer

_REASON = "The message that reported this came late."
Dates = tuple[date, date | None]  # A subscription's start, and its own end.


@service
def report_dealer_stop(*, type: str, dealer_id: UUID, on: date, context: Context) -> bool:
    """End a dealer with the term or trial of `on`, which may lie ahead. Return False if this was known."""
    reseller, dealer = lock_dealer(dealer_id)
    base, stops = _base_on(dealer, on), load_stops(reseller, dealer)
    ends_on = stops.last_day(on)
    if dealer.base.has_ended(on):
        check_not_moved(dealer)
    is_needed = not (base.has_ended(ends_on) or base.own_end == ends_on)
    if is_needed:
        if base != dealer.base:
            message = f"{dealer} came back into service on {dealer.base.starts_on}, which a stop on {on} would undo."
            raise Refused(f"{message} Waive the months between, and dismiss this.")
        if not _stop_in_order(partial(disable_dealer, dealer_id=dealer_id), base, stops, on=on, context=context):
            later = Scope(account=reseller, dealer_ids=[dealer.id], since=Month.of(ends_on + ONE_DAY))
            if later.charges(PriceType.SUBSCRIPTION).filter(STANDING).exists():
                check_may_credit()
            backdate_dealer_stop(dealer_id=dealer_id, on=min(on, context.today), reason=_REASON, context=context)
    return _remember(type, dealer, None, Change(on, is_stop=True), context=context) or is_needed


@service
def report_source_change(*, type: str, dealer_id: UUID, source_id: UUID, change: Change, context: Context) -> bool:
    """Add or remove a dealer's source as of a day. Return False if this was known."""
    reseller, dealer = lock_dealer(dealer_id)
    stops = load_stops(reseller, dealer)
    plan = _Plan.of(dealer, stops, source_id, change)
    ids: dict[str, Any] = {"dealer_id": dealer_id, "source_id": source_id}
    if plan.dates_wanted != plan.dates_now or dealer.base.has_ended(change.day):
        check_not_moved(dealer, source_id if change.is_stop else None)
    if not change.is_stop and plan.base.has_ended(change.day):
        raise Refused(f"{dealer} ended on {plan.base.ends_on}. Activate the dealer before adding a source.")
    now, wanted = plan.dates_now, plan.dates_wanted
    is_done = wanted == now
    if not is_done and plan.base == dealer.base:
        if wanted == [*now, (change.day, None)]:
            is_done = _in_order(lambda: add_source(**ids, on=change.day, context=context))
        elif change.is_stop and now and wanted == [*now[:-1], (now[-1][0], stops.last_day(change.day))]:
            remove = partial(remove_source, **ids)
            is_done = _stop_in_order(remove, plan.subscriptions[-1], stops, on=change.day, context=context)
    if not is_done:
        correct_source_periods(**ids, on=change.day, is_stop=change.is_stop, reason=_REASON, context=context)
    return _remember(type, dealer, source_id, change, context=context) or wanted != now


@service
@approvable("source.report", "Add or remove a source as of an earlier day")
def correct_source_periods(
    *, dealer_id: UUID, source_id: UUID, on: date, is_stop: bool, reason: str, context: Context
) -> None:
    """Fit a late start or stop among the source's later ones, and cancel the charges that differ."""
    reseller, dealer = lock_dealer(dealer_id)
    plan = _Plan.of(dealer, load_stops(reseller, dealer), source_id, Change(on, is_stop))
    if plan.dates_wanted == plan.dates_now:
        return
    if not is_stop and len(plan.dates_wanted) > len(plan.dates_now):
        check_not_retired(get_sources([source_id], field="source_id"), field="source_id")
    with correcting(Mistake.STOP if is_stop else Mistake.DATES, reason=reason, context=context) as corrector:
        correction = corrector.begin(reseller, subject=dealer.latest.get(source_id, dealer))
        _store(plan, reseller, source_id, context=context)
        price = (PriceType.SUBSCRIPTION, source_id)
        scope = Scope(account=reseller, since=Month.of(on), dealer_ids=[dealer.id], price=price)
        reopen_months(corrector, correction, scope)
        if corrector.effect.cancelled:
            check_may_credit()


@dataclass(frozen=True)
class _Plan:
    """A source's subscriptions within one of its dealer's, and what a change makes of them."""

    base: Subscription
    subscriptions: Sequence[Subscription]
    periods: Sequence[Period]

    @classmethod
    def of(cls, dealer: Dealer, stops: Stops, source_id: UUID, change: Change) -> "_Plan":
        base = _base_on(dealer, change.day)
        within = [each for each in _subscriptions(dealer, source_id) if _covers(base, each.starts_on)]
        rows = ReportedChange.objects.filter(dealer=dealer, source=source_id).values_list("day", "is_stop")
        reported = [each for each in map(Change._make, rows) if _still_holds(each, within, stops)]
        stored = [each for subscription in within for each in _changes_behind(subscription, reported, stops)]

        def last_day(day: date) -> date:
            """An end that came with a file waits for no term, and another stop does not put it off."""
            return min([stops.last_day(day), *(each.own_end for each in within if each.own_end and _covers(each, day))])

        return cls(base, within, periods_of([*stored, *reported, change], last_day))

    @property
    def dates_now(self) -> list[Dates]:
        return [(each.starts_on, each.own_end) for each in self.subscriptions]

    @property
    def dates_wanted(self) -> list[Dates]:
        """A source that would outlast its dealer ends with it."""
        return [
            (each.starts_on, None if each.ends_on and self.base.has_ended(each.ends_on) else each.ends_on)
            for each in self.periods
        ]


def _subscriptions(dealer: Dealer, source_id: UUID | None) -> list[Subscription]:
    return [each for each in dealer.periods if each.source_id == source_id]


def _base_on(dealer: Dealer, day: date) -> Subscription:
    check_order(day, dealer, [])
    return [each for each in _subscriptions(dealer, None) if each.starts_on <= day][-1]


def _covers(subscription: Subscription, day: date) -> bool:
    return subscription.starts_on <= day and not subscription.has_ended(day)


def _still_holds(change: Change, subscriptions: Sequence[Subscription], stops: Stops) -> bool:
    """Say whether the subscriptions agree with an earlier message. If not, someone has overruled it since."""
    covering = [each for each in subscriptions if _covers(each, change.day)]
    if change.is_stop:
        return all(each.ends_on == stops.last_day(change.day) for each in covering)
    return bool(covering)


def _changes_behind(subscription: Subscription, reported: Sequence[Change], stops: Stops) -> list[Change]:
    """Return a start and a stop that give this subscription, whether a message, a person or a file made it."""
    changes = [Change(subscription.starts_on, is_stop=False)]
    if end := subscription.own_end:
        dated, changed_on = subscription.stop_on or end, subscription.changed_on
        is_alike = Month.of(changed_on) == Month.of(dated) and stops.last_day(changed_on) == stops.last_day(dated)
        asked_on = changed_on if is_alike else dated
        starts = [day for day, is_stop in [*changes, *reported] if not is_stop and day <= end]
        changes.append(Change(max(asked_on, *starts), is_stop=True))
    return changes


def _store(plan: _Plan, reseller: Reseller, source_id: UUID, *, context: Context) -> None:
    base, wanted = plan.base, dict(plan.dates_wanted)
    kept = {each.starts_on: each for each in plan.subscriptions if each.starts_on in wanted}
    dropped = [each for each in plan.subscriptions if each.starts_on not in wanted]
    events = [cancelled(each) for each in dropped if each.is_start_announced]
    cancel_subscriptions(dropped)
    for on, stopped_on, _ in plan.periods:
        each, own_end = kept.get(on), wanted[on]
        if each and each.own_end == own_end:
            continue
        is_back = not each or not own_end
        each = each or Subscription(
            account=reseller, dealer_id=base.dealer_id, source_id=source_id, starts_on=on, **context.created
        )
        set_own_end(each, own_end, stop_on=stopped_on if own_end else None, parent=base.ends_on)
        each.changed_on = min(stopped_on, context.today) if own_end and stopped_on else on
        each.save()
        if is_back:
            events.append(source_added(each, load_prices(reseller.id), reseller.currency, on=on))
        if own_end:
            events.append(end_scheduled(each))
    publish(*events, context=context)


def _stop_in_order(
    stop: Callable[..., object], subscription: Subscription, stops: Stops, *, on: date, context: Context
) -> bool:
    """A message that names a day ahead reports a stop that was asked for today."""
    asked_on = max(min(on, context.today), subscription.starts_on)
    is_later = Month.of(on) > Month.of(asked_on) or stops.end_of_trial(asked_on)
    ahead = {"last_month": Month.of(on)} if is_later and not stops.end_of_trial(on) else {}
    return _in_order(lambda: stop(on=asked_on, **ahead, context=context))


def _in_order(call: Callable[[], object]) -> bool:
    """Call a service. Return False if it refuses the date, because of a later change or a later month's charge."""
    try:
        call()
    except Refused as refusal:
        if refusal.field != "on":
            raise
        return False
    return True


def _remember(type: str, dealer: Dealer, source_id: UUID | None, change: Change, *, context: Context) -> bool:
    _, is_new = ReportedChange.objects.get_or_create(
        dealer=dealer, source_id=source_id, type=type, **change._asdict(), defaults=context.created
    )
    return is_new
