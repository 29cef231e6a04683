import time

from celery import shared_task

from core.stamp import Stamp
from events.services.deliver import deliver_next

_SECONDS = 10  # Then the worker is free for other tasks, and the next sweep carries on.


@shared_task
def sweep() -> None:
    end = time.monotonic() + _SECONDS
    while time.monotonic() < end and deliver_next(stamp=Stamp.of_schedule()):
        pass
