"""The sweep. A lane is one target's deliveries, sent one at a time by a thread that holds up no task."""

import logging
import time
from concurrent.futures import Future, ThreadPoolExecutor

from celery import shared_task
from django.db import connection
from django.db.models import Q
from django.utils import timezone

from core.stamp import Stamp
from events.channels import channel_names
from events.services.deliver import deliver_next, due

logger = logging.getLogger(__name__)

_SECONDS = 10  # Then the worker is free for other tasks, and the next sweep carries on.
_LANE_SECONDS = 55  # Then a lane that waits for a thread has its turn.

_threads = ThreadPoolExecutor(8, thread_name_prefix="lane")  # Each has a database connection while it works.
_lanes: dict[tuple[str, str], Future[None]] = {}


@shared_task
def sweep() -> None:
    start_lanes()
    _work_off(Q(channel__in=channel_names(has_lanes=False)), seconds=_SECONDS)


def start_lanes() -> dict[tuple[str, str], Future[None]]:
    """Start each lane that has something due, and wait for none. Return this process's, by channel and target."""
    waiting = due(now=timezone.now()).filter(channel__in=channel_names(has_lanes=True))
    for lane in waiting.values_list("channel", "target").distinct():
        if lane not in _lanes or _lanes[lane].done():
            _lanes[lane] = _threads.submit(_work_lane, *lane)
    return dict(_lanes)


def _work_lane(channel: str, target: str) -> None:
    try:
        with connection.cursor() as cursor:
            # It keeps other processes out of the lane, and ends with the connection, so a killed worker leaves none.
            cursor.execute("SELECT pg_try_advisory_lock(hashtextextended(%s, 0))", [f"lane {channel} {target}"])
            (is_ours,) = cursor.fetchone()
        if is_ours:
            _work_off(Q(channel=channel, target=target), seconds=_LANE_SECONDS)
    except Exception:
        logger.exception("Stopped delivering to %s. The next sweep carries on.", target)
    finally:
        connection.close()


def _work_off(among: Q, *, seconds: float) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end and deliver_next(among=among, stamp=Stamp.of_schedule()):
        pass
