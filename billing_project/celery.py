"""The Celery app, as in `celery -A billing_project worker`."""

import os
from typing import Any

from celery import Celery, signals
from django.conf import settings

from billing_project.broker import QUEUE, broker_settings
from billing_project.database import open_database
from billing_project.schedule import beat_schedule

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "billing_project.settings")


def _configuration() -> dict[str, Any]:
    return {
        **broker_settings(),
        "broker_connection_retry_on_startup": True,
        "broker_connection_max_retries": None,
        # One immediate retry replaces a connection that the broker's restart broke.
        "task_publish_retry_policy": {"max_retries": 1, "interval_start": 0, "interval_step": 0},
        "task_default_queue": QUEUE,
        "task_ignore_result": True,
        # Running a task twice is harmless and losing one is not, so a task leaves the queue only when it is done.
        "task_acks_late": True,
        "task_reject_on_worker_lost": True,
        "worker_prefetch_multiplier": 1,
        "worker_cancel_long_running_tasks_on_connection_loss": False,
        # Remote control would leave a table behind in PostgreSQL for every worker that was killed.
        "worker_enable_remote_control": False,
        "timezone": "UTC",
        "beat_scheduler": "django_celery_beat.schedulers:DatabaseScheduler",
        "beat_schedule": beat_schedule(billing_hour=settings.DUEBOOK_BILLING_HOUR),
    }


app = Celery("billing_project")
app.add_defaults(_configuration)
app.autodiscover_tasks()


@signals.import_modules.connect  # The first thing that a worker or beat does.
def _open_database(**_: Any) -> None:
    open_database()


@signals.setup_logging.connect
def _keep_djangos_logging(**_: Any) -> None:
    """Celery leaves logging alone when this signal has a receiver."""
