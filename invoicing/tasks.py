from typing import Any

from celery import Task, shared_task
from django.conf import settings

from core.context import Context
from core.workers.queue import BY_CRONTAB, LONG_TASK_SECONDS, enqueue_each
from invoicing.archive import pack_and_cache
from invoicing.documents.downloads import render_and_cache
from invoicing.models import Run
from invoicing.runs.billing_jobs import was_due_today
from invoicing.services.runs import bill_run_account, pending_results
from invoicing.services.schedule import open_scheduled_run
from invoicing.services.sweep_runs import sweep_results


@shared_task(name="invoicing.tasks.start_scheduled_run", bind=True)
def start_scheduled_run(task: Task) -> None:
    """Start the run that is due. The scheduler also fires a job whose time was just changed, and that is ignored."""
    context = Context.of_schedule()
    if task.request.get(BY_CRONTAB) and not was_due_today(context.at):
        return
    if run := open_scheduled_run(hour=settings.DUEBOOK_BILLING_HOUR, context=context):
        enqueue_run(run)


@shared_task(name="invoicing.tasks.bill_account_in_run")
def bill_account_in_run(result_id: int) -> None:
    bill_run_account(result_id=result_id, context=Context.of_schedule())


@shared_task(name="invoicing.tasks.wait_for_account")
def wait_for_account(result_id: int) -> None:
    bill_run_account(result_id=result_id, waits_for_lock=True, context=Context.of_schedule())


@shared_task(name="invoicing.tasks.sweep_runs")
def sweep_runs() -> None:
    """Requeue stalled accounts. This shares the queue of a run's tasks, so it cannot mistake queued ones for lost."""
    sweep = sweep_results(context=Context.of_schedule())
    enqueue_each(bill_account_in_run, sweep.to_bill)
    enqueue_each(wait_for_account, sweep.to_wait_for)


# Not redelivered if its worker dies, or it could crash workers for ever. The waiting client requests it again.
@shared_task(name="invoicing.tasks.make_large_document", reject_on_worker_lost=False)
def make_large_document(wanted: dict[str, str]) -> None:
    render_and_cache(**wanted)


@shared_task(name="invoicing.tasks.make_archive", reject_on_worker_lost=False, time_limit=LONG_TASK_SECONDS)
def make_archive(wanted: dict[str, Any]) -> None:
    pack_and_cache(**wanted)


def enqueue_run(run: Run) -> bool:
    """Queue one task for each account of a committed run."""
    return enqueue_each(bill_account_in_run, pending_results(run))
