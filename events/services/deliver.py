"""Working off the deliveries that are due. Any number of workers may do so at once."""

import logging
from datetime import datetime, timedelta

from django.db.models import Exists, Q, QuerySet

from core.stamp import Stamp
from core.text import printable
from core.tracing import note_failure, traced
from core.transactions import atomic
from events.channels import Declined, GiveUp, Hold, Skip, channel_named, channel_names
from events.models import Delivery, DeliveryState, Pause

logger = logging.getLogger(__name__)

LEASE = timedelta(minutes=15)
LANE_LEASE = timedelta(minutes=1)  # Any restart cuts a lane short, and its requests take 30 seconds at most.
# The waits add up to three days. Attempts are counted, not hours, so that a time without workers uses none up.
WAITS = [timedelta(minutes=minutes) for minutes in (1, 4, 10, 45, 120, 180, 360, 720, 720, 720, 720, 720)]
MOST_ATTEMPTS = len(WAITS) + 1
REST = timedelta(minutes=1)

_ANY = Q()


def deliver_next(*, among: Q = _ANY, stamp: Stamp) -> bool:
    """Attempt the delivery that has been due longest. Return False if none is due."""
    if delivery := claim(among=among, now=stamp.at):
        attempt(delivery, stamp=stamp)
    return delivery is not None


def due(*, now: datetime) -> QuerySet[Delivery]:
    """Return what may be attempted now: nothing during a pause, and nothing that waits for a resting target."""
    rows = Delivery.objects.filter(state=DeliveryState.PENDING, next_attempt_at__lte=now).exclude(leased_until__gt=now)
    for channel, target in Delivery.objects.filter(rests_until__gt=now).values_list("channel", "target"):
        rows = rows.exclude(channel=channel, target=target)
    return rows.filter(~Exists(Pause.in_force()))


@atomic
def claim(*, among: Q = _ANY, now: datetime) -> Delivery | None:
    """Lease a delivery. Should its worker die, the lease runs out and another takes it."""
    delivery = due(now=now).filter(among).order_by("next_attempt_at").select_for_update(skip_locked=True).first()
    if delivery:
        lease = LANE_LEASE if delivery.channel in channel_names(has_lanes=True) else LEASE
        delivery.attempts += 1
        delivery.last_attempt_at, delivery.leased_until, delivery.last_status = now, now + lease, None
        delivery.save(update_fields=["attempts", "last_attempt_at", "leased_until", "last_status"])
    return delivery


def attempt(delivery: Delivery, *, stamp: Stamp) -> None:
    with traced("deliver", account_id=delivery.event.account_id, channel=delivery.channel, event_id=delivery.event_id):
        state, error, is_down = _outcome(delivery, stamp)
    # A worker that outlived its lease matches no row, and leaves the record to the one that took over.
    Delivery.objects.filter(id=delivery.id, attempts=delivery.attempts).update(
        state=state,
        last_error=printable(error)[:1000],
        last_status=delivery.last_status,
        encrypted_answer=delivery.encrypted_answer,
        held_for=delivery.held_for,
        text=delivery.text,
        next_attempt_at=stamp.at + WAITS[delivery.attempts - 1] if state == DeliveryState.PENDING else None,
        leased_until=None,
        rests_until=stamp.at + REST if is_down and delivery.channel in channel_names(has_lanes=True) else None,
    )


def _outcome(delivery: Delivery, stamp: Stamp) -> tuple[DeliveryState, str, bool]:
    """Return the new state, the reason for it, and whether the target seems to be down."""
    if delivery.attempts > MOST_ATTEMPTS:
        return DeliveryState.FAILED, "The worker stopped during the last attempt.", False
    unsent = DeliveryState.PENDING if delivery.attempts < MOST_ATTEMPTS else DeliveryState.FAILED
    try:
        channel_named(delivery.channel).deliver(delivery, stamp)
    except Skip as reason:
        return DeliveryState.SKIPPED, str(reason), False
    except Hold as hold:
        delivery.held_for = hold.code
        return DeliveryState.HELD, hold.message, False
    except GiveUp as reason:
        logger.warning("Gave up on delivery %s: %s", delivery.id, reason)
        return DeliveryState.FAILED, str(reason), False
    except Declined as reason:
        logger.warning("Delivery %s failed: %r", delivery.id, reason)
        return unsent, str(reason), False
    except Exception as error:
        logger.warning("Delivery %s failed: %r", delivery.id, error, exc_info=not isinstance(error, OSError))
        note_failure(error)
        return unsent, f"{type(error).__name__}: {error}", True
    return DeliveryState.SENT, "", False
