from uuid import UUID

from celery import shared_task
from django.conf import settings
from django.utils import timezone

from backoffice.dashboard.recurring import refresh_mrr
from backoffice.monitor.forecast import refresh_forecast
from backoffice.reports.statement_pdf import render_and_cache
from backoffice.uploads.progress import progress_of
from backoffice.uploads.steps import waiting_uploads
from backoffice.verify.nightly import accounts_for_tonight, verify_and_store, years_for_tonight
from core.api.idempotency import forget_old_keys
from core.api.rate_limit import forget_old_counts
from core.context import Context, EntryPoint
from core.workers.queue import LONG_TASK_SECONDS, enqueue_each
from invoicing.models import Run
from invoicing.runs.failures import unresolved_failures
from invoicing.services.announce_failures import announce_failures
from invoicing.services.announce_overdue import announce_overdue
from invoicing.services.schedule import installed_at, open_make_up_run, open_retry_run
from invoicing.tasks import enqueue_run
from payments.services.issue_reminders import issue_reminders
from product_kit.hooks import all_hooks

# Nothing limits these tasks' attempts, so one that kills its process raises an alarm and is not redelivered.
_LONG = {"time_limit": LONG_TASK_SECONDS, "reject_on_worker_lost": False}


@shared_task(name="backoffice.tasks.hourly_check")
def hourly_check() -> None:
    """Catch up on whatever an outage or a failure has left undone."""
    context = Context.of_schedule()
    for failed in Run.objects.filter(id__in=unresolved_failures().values("run")):
        announce_failures(failed, context=context)  # Its last worker may have died before it could.
    make_up = open_make_up_run(since=installed_at(), context=context)
    if run := make_up or open_retry_run(context=context):
        enqueue_run(run)
    for hooks in all_hooks():
        hooks.hourly(context=context)
    announce_overdue(context=context)
    issue_reminders(days=settings.DUEBOOK_REMINDER_DAYS, context=context)
    forget_old_keys(now=context.at)
    forget_old_counts(now=context.at)


@shared_task(name="backoffice.tasks.keep_forecast", **_LONG)
def keep_forecast() -> None:
    refresh_forecast(context=Context.of_schedule())
    refresh_mrr(context=Context.of_schedule())


@shared_task(name="backoffice.tasks.preview_for", **_LONG)
def preview_for(actor: str) -> None:
    refresh_forecast(context=Context.now(actor, EntryPoint.ADMIN))


@shared_task(name="backoffice.tasks.verify_books_nightly", **_LONG)
def verify_books_nightly() -> None:
    context = Context.of_schedule()
    account_ids, years = accounts_for_tonight(context=context), years_for_tonight(context=context)
    verify_and_store(account_ids=account_ids, years=years, context=context)


@shared_task(name="backoffice.tasks.verify_all_books", **_LONG)
def verify_all_books(actor: str) -> None:
    verify_and_store(context=Context.now(actor, EntryPoint.ADMIN))


@shared_task(name="backoffice.tasks.fetch_exchange_rates", reject_on_worker_lost=False)
def fetch_exchange_rates() -> None:
    from backoffice.imports.fetch_rates import fetch_rates  # The readers are slow to import.

    if settings.DUEBOOK_RATES_URL:  # The job stays installed after the setting is removed.
        fetch_rates(settings.DUEBOOK_RATES_URL, context=Context.of_schedule())


# Not redelivered, so it cannot keep killing workers. A waiting request queues it again.
@shared_task(name="backoffice.tasks.make_long_statement", reject_on_worker_lost=False)
def make_long_statement(wanted: dict[str, str]) -> None:
    render_and_cache(**wanted)


@shared_task(name="backoffice.tasks.work_on_upload", time_limit=LONG_TASK_SECONDS)
def work_on_upload(import_id: str) -> None:
    from backoffice.uploads.work import process_upload  # The readers are slow to import.

    with progress_of(UUID(import_id)) as progress:
        process_upload(import_id=progress.import_id, now=timezone.now(), progress=progress)


@shared_task(name="backoffice.tasks.sweep_uploads")
def sweep_uploads() -> None:
    enqueue_each(work_on_upload, map(str, waiting_uploads(now=timezone.now())))
