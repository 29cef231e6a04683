"""Finding out what Stripe did when no event told us."""

import logging
from datetime import timedelta

from django.db.models import F, Q

from core.context import Context
from core.db.lock_waits import skipped_if_locked
from core.db.transactions import service
from payments.cards import gateway
from payments.cards.check_collection import check_collection
from payments.cards.gateway import StripeUnavailable
from payments.cards.record_intent import HOURLY, SOON
from payments.models import Collection, CollectionState

logger = logging.getLogger(__name__)

_AT_ONCE = 50
_EVENTS_KEPT = timedelta(days=30)
_CLOCKS_DIFFER = timedelta(minutes=5)  # By more than this, and no webhook's signature would pass.


def check_due_collections(*, context: Context) -> None:
    """Ask about those whose time has come, and close the Checkout of an invoice that was paid in another way."""
    is_outdated = Q(state=CollectionState.OPEN, invoice__isnull=False) & ~Q(amount=F("invoice__remaining"))
    due = Collection.objects.filter(Q(next_check_at__lte=context.at) | is_outdated, next_check_at__isnull=False)
    for collection in due.order_by("next_check_at")[:_AT_ONCE]:
        try:
            with skipped_if_locked():
                # Put it off first, so that one which always fails does not hold up the others.
                unclaimed = Collection.objects.filter(id=collection.id, next_check_at=collection.next_check_at)
                if unclaimed.update(next_check_at=context.at + SOON):
                    check_collection(collection.id, context=context)
        except StripeUnavailable as error:
            logger.warning("Could not ask about collections. %s", error.message)
            _report_silence(error.message, context=context)
            return


def find_lost_events(*, context: Context) -> None:
    """Make due each paid collection that was disputed or refunded since Stripe was last asked about it."""
    latest = {}
    for hint in sorted(gateway.later_events(since=context.at - _EVENTS_KEPT), key=lambda each: each.at):
        latest[hint.payment_intent] = hint.at + _CLOCKS_DIFFER
    asked = Collection.objects.exclude(payment_intent="").filter(payment_intent__in=latest)
    behind = [each.id for each in asked if not each.checked_at or each.checked_at < latest[each.payment_intent]]
    Collection.objects.filter(id__in=behind).update(next_check_at=context.at)


@service
def _report_silence(message: str, *, context: Context) -> None:
    is_old = Q(checked_at__lt=context.at - 2 * HOURLY) | Q(checked_at=None, created_at__lt=context.at - 2 * HOURLY)
    unanswered = Collection.objects.filter(Collection.UNDER_WAY, is_old, failure="")
    unanswered.update(failure=f"It is not known whether this was paid. {message}")
