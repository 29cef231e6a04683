"""The scheduler's heartbeat. The workers' is in billing_project/celery.py."""

import time
from typing import Any

from django.utils import timezone
from django_celery_beat.schedulers import DatabaseScheduler

from backoffice.models import Process
from backoffice.monitor.heartbeats import BEAT_EVERY, beat


class Scheduler(DatabaseScheduler):
    """It beats from its own loop, so one that hangs is silent too."""

    _next_beat = float("-inf")

    def tick(self, *args: Any, **kwargs: Any) -> float:
        if time.monotonic() >= self._next_beat:
            self._next_beat = time.monotonic() + BEAT_EVERY.total_seconds()
            beat(Process.SCHEDULER, now=timezone.now())
        return min(super().tick(*args, **kwargs), BEAT_EVERY.total_seconds())
