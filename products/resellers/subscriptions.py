"""The checks, steps and results shared by the services that start and stop dealers, sources and resellers."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import NamedTuple
from uuid import UUID

from django.db.models import Case, F, Max, Min, When

from accounts.locking import lock_accounts, unknown_account
from accounts.models import Account, Dealer, Source, Subscription
from core.calendar import ONE_DAY, Month
from core.context import Context
from core.db.bulk import update_rows
from core.errors import NotFound, Refused
from core.telemetry.tracing import note_account
from events.outbox import publish
from invoicing.charges.due import counting_unbilled
from invoicing.models import STANDING
from pricing.kinds import PriceType
from products.resellers.billing import cursor
from products.resellers.billing.due import record_first_charges
from products.resellers.billing.scope import Scope
from products.resellers.events import end_scheduled
from products.resellers.models import MissingPrice, Reseller


def lock_reseller(account_id: UUID) -> Reseller:
    return lock_resellers([account_id])[account_id]


def lock_resellers(account_ids: Collection[UUID]) -> dict[UUID, Reseller]:
    """Lock many resellers at once, or refuse an id that is no reseller's."""
    accounts, resellers = lock_accounts(account_ids), Reseller.objects.in_bulk(account_ids)
    for id in account_ids:
        if id not in accounts:
            raise unknown_account(id)
        if id not in resellers:
            raise Refused(f"{accounts[id]} is not a reseller.", field="account_id")
    if len(resellers) == 1:
        note_account(*resellers)
    return resellers


def lock_dealer(dealer_id: UUID) -> tuple[Reseller, Dealer]:
    """Lock a dealer's reseller, and return both, with the dealer's subscriptions."""
    account_id = Dealer.objects.filter(id=dealer_id).values_list("account_id", flat=True).first()
    if account_id is None:
        raise NotFound(f"There is no dealer with the id {dealer_id}.")
    return lock_reseller(account_id), Dealer.objects.prefetch_related("subscriptions__source").get(id=dealer_id)


def check_order(on: date, dealer: Dealer, after: Iterable[Subscription]) -> None:
    """Refuse a change that is dated before onboarding, or before the latest change of any subscription in `after`."""
    if dealer.cancelled_at:
        raise Refused(f"{dealer} was cancelled as added in error. Onboard it again instead.")
    if on < dealer.onboarded_on:
        raise Refused(f"{on} is before {dealer} was onboarded, on {dealer.onboarded_on}.", field="on")
    latest = max((subscription.changed_on for subscription in after if not subscription.is_cancelled), default=on)
    if on < latest:
        raise Refused(f"{on} is before the previous change to {dealer}. Give {latest} or a later day.", field="on")


def check_not_before_reactivation(on: date, reseller: Reseller, *, until: date = date.max, field: str = "on") -> None:
    """Refuse a start before the reseller was reactivated, which would bill the months when it was disabled."""
    changed_on = reseller.status_changed_on
    if changed_on and on < changed_on <= until and reactivated_among([reseller]):
        raise before_reactivation(on, reseller, field=field)


def reactivated_among(resellers: Iterable[Reseller]) -> set[UUID]:
    """Return the ids of those whose dealers had ended with them before their latest change of status."""
    changed = [each.id for each in resellers if each.status_changed_on]
    ended_with_it = Subscription.objects.filter(account__in=changed, source=None, ends_with_parent=True)
    earlier = ended_with_it.filter(ends_on__lt=F("account__reseller__status_changed_on"))
    return set(earlier.values_list("account", flat=True).distinct())


def before_reactivation(on: date, reseller: Reseller, *, field: str = "on") -> Refused:
    advice = f"Give {reseller.status_changed_on} or a later day."
    return Refused(f"{on} is before the previous change to {reseller}. {advice}", field=field)


def check_billed_through(billed_through: Month | None, *, onboarded_on: date) -> None:
    if billed_through and Month.of(onboarded_on) > billed_through:
        raise Refused(
            f"A dealer billed through {billed_through} was onboarded in or before that month, not on {onboarded_on}. "
            "Give the day on which it was onboarded.",
            field="billed_through",
        )


@contextmanager
def stopping(scope: Scope, subject: str, *, on: date, context: Context) -> Iterator[None]:
    """Surround a stop of the scope's subscriptions with the month of `on`, which credits nothing.

    It is refused if a later month is already charged, since that charge would stay owed.
    """
    later = replace(scope, since=Month.of(on).next).charges(PriceType.SUBSCRIPTION).filter(STANDING)
    if latest := later.aggregate(month=Max("period"))["month"]:
        raise Refused(
            f"{latest.name} {latest.first_day.year} is already charged, so the earliest day allowed is "
            f"{latest.first_day}. If the service really ended earlier, credit the later months, with a reason.",
            field="on",
            code="MONTH_ALREADY_CHARGED",
        )
    ends_on = Month.of(on).last_day
    with counting_unbilled(scope.account, subject, when=ends_on < context.today, context=context):
        yield
    missing = MissingPrice.objects.filter(scope.of_dealers(), account=scope.account, type=PriceType.SUBSCRIPTION)
    (missing.filter(source=scope.price[1]) if scope.price else missing).filter(day__gt=ends_on).delete()


def start(
    account: Account,
    dealer: Dealer,
    sources: Sequence[Source | None],
    *,
    on: date,
    until: date | None,
    context: Context,
) -> list[Subscription]:
    """Start subscriptions and charge their first month. `until` is the end already set for their parent, if any."""
    started = Subscription.objects.bulk_create(
        Subscription(
            account=account,
            dealer=dealer,
            source=source,
            starts_on=on,
            changed_on=on,
            ends_on=until,
            ends_with_parent=until is not None,
            **context.created,
        )
        for source in sources
    )
    record_first_charges(account, dealer, on=on, with_setup=None in sources, context=context)
    return started


def stop(subscription: Subscription, *, on: date, month_end: date, context: Context) -> date:
    """End a subscription with a month, as asked on a day. Reactivating its parent will not restart it."""
    subscription.ends_on = min(month_end, subscription.ends_on or month_end)
    subscription.ends_with_parent, subscription.changed_on = False, on
    subscription.save(update_fields=["ends_on", "ends_with_parent", "changed_on"])
    publish(end_scheduled(subscription), context=context)
    return subscription.ends_on


def cancel_scheduled_end(ids: Iterable[UUID], *, until: date | None = None, **more: object) -> None:
    """Remove the subscriptions' end date or, with `until`, replace it by their parent's."""
    subscriptions = Subscription.objects.filter(id__in=ids)
    for account_id, ended in subscriptions.exclude(ends_on=None).values_list("account").annotate(Min("ends_on")):
        cursor.rewind(account_id, Month.of(ended + ONE_DAY))  # The cursor may be past the months that are now owed.
    more = {"later_own_end": None} | more
    subscriptions.update(ends_on=until, ends_with_parent=until is not None, is_end_announced=False, **more)


def end_with_parent(ids: Iterable[UUID], *, until: date) -> None:
    """End subscriptions with their parent. One that was to end later keeps that day, for `restore_own_ends`."""
    later = Case(When(ends_with_parent=True, then="later_own_end"), default="ends_on")
    cancel_scheduled_end(ids, until=until, later_own_end=later)


def restore_own_ends(subscriptions: Sequence[Subscription], *, context: Context) -> None:
    """After a parent's end is cancelled, end these as they would have. They must have been read before that."""
    dealers_ends = {each.dealer_id: each.later_own_end for each in subscriptions if not each.source_id}
    ending = [each for each in subscriptions if each.later_own_end or dealers_ends.get(each.dealer_id)]
    for each in ending:
        each.ends_on = min(filter(None, [each.later_own_end, dealers_ends.get(each.dealer_id)]))
        each.ends_with_parent = each.ends_on != each.later_own_end
    update_rows(ending, ["ends_on", "ends_with_parent", "later_own_end"])
    publish(*(end_scheduled(each) for each in ending if each.own_end), context=context)


def cancel_subscriptions(subscriptions: Sequence[Subscription]) -> None:
    """Make subscriptions count as never started."""
    for each in subscriptions:
        each.ends_on, each.changed_on = each.starts_on - ONE_DAY, each.starts_on
        each.ends_with_parent, each.is_end_announced = False, True
    update_rows(subscriptions, ["ends_on", "changed_on", "ends_with_parent", "is_end_announced"])


class Started(NamedTuple):
    message: str
    is_repeat: bool = False


class Stopped(NamedTuple):
    ends_on: date
    message: str


def already_started(subject: object, state: str) -> Started:
    return Started(f"{subject} {state}, so nothing was changed.", is_repeat=True)


def already_stopped(subject: object, ends_on: date, *, today: date) -> Stopped:
    state = f"already ended on {ends_on}" if ends_on < today else f"is already set to end on {ends_on}"
    return Stopped(ends_on, f"{subject} {state}, so nothing was changed.")
