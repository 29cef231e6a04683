"""The task that sends due deliveries. A lane is one target's deliveries, sent one by one in a background thread."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from celery import shared_task
from django.db import connection
from django.db.models import Q
from django.utils import timezone

from core.context import Context
from events.channels import channel_names, slow_channel_names
from events.services.deliver import SLOW_LEASE, deliver_next, due

logger = logging.getLogger(__name__)

_SECONDS = 9  # Then the worker is free for other tasks, just before the next sweep starts.
_TIME_LIMIT = SLOW_LEASE.total_seconds() - 5 * 60  # Room for a large PDF, and then for a mail server's 10 minutes.
_SLOW = "slow deliveries"
_LANE_SECONDS = 55  # Then a lane that waits for a thread has its turn.

_threads = ThreadPoolExecutor(8, thread_name_prefix="lane")  # Each has a database connection while it works.
_lanes: dict[tuple[str, str], Future[None]] = {}


@shared_task(name="events.tasks.sweep", time_limit=_TIME_LIMIT)
def sweep() -> None:
    start_lanes()
    among = Q(channel__in=channel_names(has_lanes=False))
    with _try_lock(_SLOW) as is_ours:
        _deliver_due(among if is_ours else among & ~Q(channel__in=slow_channel_names()), seconds=_SECONDS)


def deliver_channel(name: str) -> None:
    """Send one channel's deliveries out of turn. One worker at a time does, so a slow server holds no others."""
    with _try_lock(f"channel {name}") as is_ours:
        if is_ours:
            _deliver_due(Q(channel=name), seconds=_SECONDS)


def start_lanes() -> dict[tuple[str, str], Future[None]]:
    """Start each lane that has something due, and wait for none. Return this process's, by channel and target."""
    waiting = due(now=timezone.now()).filter(channel__in=channel_names(has_lanes=True))
    for lane in waiting.values_list("channel", "target").distinct():
        if lane not in _lanes or _lanes[lane].done():
            _lanes[lane] = _threads.submit(_run_lane, *lane)
    return dict(_lanes)


def _run_lane(channel: str, target: str) -> None:
    try:
        with _try_lock(f"lane {channel} {target}") as is_ours:
            if is_ours:
                _deliver_due(Q(channel=channel, target=target), seconds=_LANE_SECONDS)
    except Exception:
        logger.exception("Stopped delivering to %s. The next sweep continues.", target)
    finally:
        connection.close()


@contextmanager
def _try_lock(name: str) -> Iterator[bool]:
    """Keep other processes out. The lock ends with the connection too, so a killed worker leaves none."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(hashtextextended(%s, 0))", [name])
        (is_ours,) = cursor.fetchone()
    try:
        yield is_ours
    finally:
        if is_ours:
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(hashtextextended(%s, 0))", [name])


def _deliver_due(among: Q, *, seconds: float) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end and deliver_next(among=among, context=Context.of_schedule()):
        pass
