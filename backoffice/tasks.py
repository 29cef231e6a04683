from celery import shared_task
from django.conf import settings

from core.api.idempotency import forget_old_keys
from core.queue import enqueue_each
from core.stamp import Stamp
from invoicing.services.announce_overdue import announce_overdue
from invoicing.services.schedule import installed_at, lost_results, open_make_up_run, open_retry_run
from invoicing.tasks import bill_account_in_run, enqueue_run
from payments.services.issue_reminders import issue_reminders
from products.resellers.services.clean_up import announce_ends


@shared_task
def hourly_check() -> None:
    """Catch up on whatever an outage or a failure has left undone."""
    stamp = Stamp.of_schedule()
    enqueue_each(bill_account_in_run, lost_results(now=stamp.at))
    make_up = open_make_up_run(hour=settings.DUEBOOK_BILLING_HOUR, since=installed_at(), stamp=stamp)
    if run := make_up or open_retry_run(stamp=stamp):
        enqueue_run(run)
    announce_ends(stamp=stamp)
    announce_overdue(stamp=stamp)
    issue_reminders(days=settings.DUEBOOK_REMINDER_DAYS, stamp=stamp)
    forget_old_keys(now=stamp.at)
