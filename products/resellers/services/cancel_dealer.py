"""Cancelling a dealer, or one of its sources, that was added in error."""

from collections.abc import Sequence
from uuid import UUID

from accounts.models import Dealer, Subscription
from approvals.gate import approvable
from core.calendar import ONE_DAY, Month
from core.errors import NotFound
from core.stamp import Stamp
from core.transactions import atomic
from events.outbox import publish
from invoicing.corrections import Effect, begin
from invoicing.models import Mistake
from products.resellers.messages import cancelled
from products.resellers.models import MissingPrice
from products.resellers.subscriptions import lock_dealer


@atomic
@approvable("dealer.cancel", "Cancel a dealer")
def cancel_dealer(*, dealer_id: UUID, reason: str, dry_run: bool = False, stamp: Stamp) -> Effect:
    """The dealer counts as never started: its charges are cancelled, and it owes nothing more, not even for usage."""
    reseller, dealer = lock_dealer(dealer_id)
    effect = Effect(dry_run)
    if not dealer.cancelled_at:
        correction = begin(reseller, Mistake.DEALER, subject=dealer, reason=reason, stamp=stamp)
        dealer.cancelled_at, dealer.is_setup_undecided = stamp.at, False
        dealer.save(update_fields=["cancelled_at", "is_setup_undecided"])
        _empty(list(dealer.subscriptions.all()))
        MissingPrice.objects.filter(dealer=dealer).delete()
        publish(cancelled(dealer.base), stamp=stamp)
        effect.cancel(correction, dealer.charges.all(), stamp=stamp)
    return effect.finish()


@atomic
@approvable("source.cancel", "Cancel a dealer's source")
def cancel_source(*, dealer_id: UUID, source_id: UUID, reason: str, dry_run: bool = False, stamp: Stamp) -> Effect:
    """The latest start of the source counts as never made. An earlier stretch of it stands."""
    reseller, dealer = lock_dealer(dealer_id)
    subscription = dealer.latest.get(source_id)
    if subscription is None:
        raise NotFound(f"{dealer} has no source with the id {source_id}.")
    effect = Effect(dry_run)
    if not _is_repeat(dealer, subscription):
        correction = begin(reseller, Mistake.SOURCE, subject=subscription, reason=reason, stamp=stamp)
        first_day = Month.of(subscription.starts_on).first_day
        _empty([subscription])
        # An earlier stretch is the latest now, and must not come back with the dealer.
        dealer.subscriptions.filter(source=source_id).update(ends_with_parent=False)
        MissingPrice.objects.filter(dealer=dealer, source=source_id, day__gte=first_day).delete()
        publish(cancelled(subscription), stamp=stamp)
        effect.cancel(correction, dealer.charges.filter(source=source_id, service_start__gte=first_day), stamp=stamp)
    return effect.finish()


def _is_repeat(dealer: Dealer, latest: Subscription) -> bool:
    """Whether the source's last start is cancelled already. Asking twice must not cancel the stretch before it."""
    return any(
        each.is_cancelled and each.created_at >= latest.created_at and latest.has_ended(each.starts_on)
        for each in dealer.subscriptions.all()
        if each.source_id == latest.source_id
    )


def _empty(subscriptions: Sequence[Subscription]) -> None:
    for each in subscriptions:
        each.ends_on, each.changed_on = each.starts_on - ONE_DAY, each.starts_on
        each.next_month, each.ends_with_parent, each.is_end_announced = Month.of(each.starts_on).next, False, True
    fields = ["ends_on", "changed_on", "next_month", "ends_with_parent", "is_end_announced"]
    Subscription.objects.bulk_update(subscriptions, fields)
