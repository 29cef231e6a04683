from celery import shared_task
from django.conf import settings
from django.utils import timezone

from core.queue import enqueue_each
from core.stamp import Stamp
from invoicing.models import Run
from invoicing.services.runs import pending_results, work_off
from invoicing.services.schedule import lost_results, open_scheduled_run


@shared_task
def start_scheduled_run() -> None:
    if run := open_scheduled_run(hour=settings.DUEBOOK_BILLING_HOUR, stamp=Stamp.of_schedule()):
        enqueue_run(run)


@shared_task
def bill_account_in_run(result_id: int) -> None:
    work_off(result_id=result_id, stamp=Stamp.of_schedule())


@shared_task
def sweep_runs() -> None:
    """It waits in the same queue as a run's tasks, so it cannot take those that are still there for lost."""
    enqueue_each(bill_account_in_run, lost_results(now=timezone.now()))


def enqueue_run(run: Run) -> bool:
    """Hand a committed run to the workers, one task for each account."""
    return enqueue_each(bill_account_in_run, pending_results(run))
