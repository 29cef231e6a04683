"""Working off the deliveries that are due. Any number of workers may do so at once."""

import logging
from datetime import datetime, timedelta

from core.stamp import Stamp
from core.text import printable
from core.transactions import atomic
from events.channels import GiveUp, Skip, channel_named
from events.models import Delivery, DeliveryState

logger = logging.getLogger(__name__)

LEASE = timedelta(minutes=15)
# The waits add up to three days. Attempts are counted, not hours, so that a time without workers uses none up.
WAITS = [timedelta(minutes=minutes) for minutes in (1, 4, 10, 45, 120, 180, 360, 720, 720, 720, 720, 720)]
MOST_ATTEMPTS = len(WAITS) + 1


def deliver_next(*, stamp: Stamp) -> bool:
    """Attempt the delivery that has been due longest. Return False if none is due."""
    if delivery := claim(now=stamp.at):
        attempt(delivery, stamp=stamp)
    return delivery is not None


@atomic
def claim(*, now: datetime) -> Delivery | None:
    """Lease a delivery. Should its worker die, the lease runs out and another takes it."""
    due = Delivery.objects.filter(state=DeliveryState.PENDING, next_attempt_at__lte=now).exclude(leased_until__gt=now)
    delivery = due.order_by("next_attempt_at").select_for_update(skip_locked=True).first()
    if delivery:
        delivery.attempts += 1
        delivery.last_attempt_at, delivery.leased_until = now, now + LEASE
        delivery.save(update_fields=["attempts", "last_attempt_at", "leased_until"])
    return delivery


def attempt(delivery: Delivery, *, stamp: Stamp) -> None:
    state, error = _outcome(delivery, stamp)
    # A worker that outlived its lease matches no row, and leaves the record to the one that took over.
    Delivery.objects.filter(id=delivery.id, attempts=delivery.attempts).update(
        state=state,
        last_error=printable(error)[:1000],
        next_attempt_at=stamp.at + WAITS[delivery.attempts - 1] if state == DeliveryState.PENDING else None,
        leased_until=None,
    )


def _outcome(delivery: Delivery, stamp: Stamp) -> tuple[DeliveryState, str]:
    if delivery.attempts > MOST_ATTEMPTS:
        return DeliveryState.FAILED, "The worker stopped during the last attempt."
    try:
        channel_named(delivery.channel).deliver(delivery, stamp)
    except Skip as reason:
        return DeliveryState.SKIPPED, str(reason)
    except GiveUp as reason:
        logger.warning("Gave up on delivery %s: %s", delivery.id, reason)
        return DeliveryState.FAILED, str(reason)
    except Exception as error:
        logger.warning("Delivery %s failed: %r", delivery.id, error, exc_info=not isinstance(error, OSError))
        state = DeliveryState.PENDING if delivery.attempts < MOST_ATTEMPTS else DeliveryState.FAILED
        return state, f"{type(error).__name__}: {error}"
    return DeliveryState.SENT, ""
