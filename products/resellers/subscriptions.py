"""The steps that starting and stopping dealers and sources share."""

from collections.abc import Iterable, Sequence
from datetime import date
from uuid import UUID

from accounts.locking import lock_account
from accounts.models import Account, Dealer, Source, Subscription
from core.calendar import Month
from core.errors import NotFound, Refused
from core.stamp import Stamp
from events.outbox import publish
from products.resellers.due import record_first_charges
from products.resellers.messages import end_scheduled
from products.resellers.models import Reseller


def lock_reseller(account_id: UUID) -> Reseller:
    account = lock_account(account_id)
    reseller = Reseller.objects.filter(id=account_id).first()
    if reseller is None:
        raise Refused(f"{account} is not a reseller.", field="account_id")
    return reseller


def lock_dealer(dealer_id: UUID) -> tuple[Reseller, Dealer]:
    """Lock a dealer's reseller, and return both, with the dealer's subscriptions."""
    account_id = Dealer.objects.filter(id=dealer_id).values_list("account_id", flat=True).first()
    if account_id is None:
        raise NotFound(f"There is no dealer with the id {dealer_id}.")
    return lock_reseller(account_id), Dealer.objects.prefetch_related("subscriptions__source").get(id=dealer_id)


def check_order(on: date, dealer: Dealer, after: Iterable[Subscription]) -> None:
    """Refuse a change that is dated before onboarding, or before the latest change of any subscription in `after`."""
    if dealer.cancelled_at:
        raise Refused(f"{dealer} was cancelled as added in error. Onboard it anew instead.")
    if on < dealer.onboarded_on:
        raise Refused(f"{on} is before {dealer} was onboarded, on {dealer.onboarded_on}.", field="on")
    latest = max((subscription.changed_on for subscription in after if not subscription.is_cancelled), default=on)
    if on < latest:
        raise Refused(f"{on} is before the previous change to {dealer}. Give {latest} or a later day.", field="on")


def check_not_across_a_break(on: date, reseller: Reseller) -> None:
    """Refuse to start a dealer before its reseller came back, which would bill the months when it was disabled."""
    changed_on = reseller.status_changed_on
    ended_with_it = Subscription.objects.filter(account=reseller, source=None, ends_with_parent=True)
    if changed_on and on < changed_on and ended_with_it.filter(ends_on__lt=changed_on).exists():
        raise Refused(
            f"{on} is before the previous change to {reseller}. Give {changed_on} or a later day.", field="on"
        )


def start(
    account: Account, dealer: Dealer, sources: Sequence[Source | None], *, on: date, until: date | None, stamp: Stamp
) -> list[Subscription]:
    """Start subscriptions and charge their first month. `until` is the end already set for their parent, if any."""
    first_month = max(Month.of(on), dealer.billed_through.next) if dealer.billed_through else Month.of(on)
    started = Subscription.objects.bulk_create(
        Subscription(
            account=account,
            dealer=dealer,
            source=source,
            starts_on=on,
            changed_on=on,
            ends_on=until,
            ends_with_parent=until is not None,
            next_month=first_month,
            **stamp.created,
        )
        for source in sources
    )
    record_first_charges(account, dealer, started, stamp=stamp)
    return started


def stop(subscription: Subscription, *, on: date, stamp: Stamp) -> date:
    """End a subscription with the month of `on`, and for its own sake: it will not come back with its parent."""
    month_end = Month.of(on).last_day
    subscription.ends_on = min(month_end, subscription.ends_on or month_end)
    subscription.ends_with_parent, subscription.changed_on = False, on
    subscription.save(update_fields=["ends_on", "ends_with_parent", "changed_on"])
    publish(end_scheduled(subscription), stamp=stamp)
    return subscription.ends_on


def carry_on(ids: Iterable[UUID], *, until: date | None = None, **more: object) -> None:
    """Call off the end of subscriptions, or make it their parent's."""
    Subscription.objects.filter(id__in=ids).update(
        ends_on=until, ends_with_parent=until is not None, is_end_announced=False, **more
    )
