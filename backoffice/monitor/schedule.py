"""The jobs that beat starts, in the order in which the job monitor lists them. Times are UTC."""

from datetime import timedelta
from typing import Any

from celery.schedules import crontab
from django.conf import settings

from accounts.product_config import ScheduledJob, product_configs
from payments.cards.settings import is_on

_MINUTE = timedelta(minutes=1)


def scheduled_jobs(*, billing_hour: int) -> list[ScheduledJob]:
    run = "invoicing.tasks.start_scheduled_run", "Invoices every account for what is due."
    jobs = [
        ScheduledJob("Bill on the 1st", *run, {"day_of_month": 1}),
        ScheduledJob("Bill on the 15th", *run, {"day_of_month": 15}),
        ScheduledJob(
            "Check every hour",
            "backoffice.tasks.hourly_check",
            "Makes up a missed run, retries failed accounts and sends reminders.",
            {"hour": "*", "minute": 30},
        ),
        ScheduledJob(
            "Keep the preview fresh",
            "backoffice.tasks.keep_forecast",
            "Works out the next run's preview and Home's recurring revenue again, if they are out of date.",
            _MINUTE,
        ),
        ScheduledJob(
            "Verify the books every night",
            "backoffice.tasks.verify_books_nightly",
            "Checks that invoices, payments and the ledger agree.",
            {"hour": (billing_hour + 3) % 24},  # After a run has finished.
        ),
        ScheduledJob(
            "Deliver from the outbox", "events.tasks.sweep", "Sends mail and webhooks.", timedelta(seconds=10)
        ),
        ScheduledJob(
            "Pick up runs that stand still",
            "invoicing.tasks.sweep_runs",
            "Resumes a run that was interrupted, or found an account locked.",
            _MINUTE,
        ),
        ScheduledJob(
            "Pick up lost imports",
            "backoffice.tasks.sweep_uploads",
            "Restarts an import that was interrupted.",
            _MINUTE,
        ),
    ]
    if settings.DUEBOOK_RATES_URL:
        fetch = "backoffice.tasks.fetch_exchange_rates", "Adds the new rates at DUEBOOK_RATES_URL."
        jobs.append(ScheduledJob("Fetch exchange rates", *fetch, {"hour": 17}))  # After the ECB has published.
    if is_on():
        ask = "payments.tasks.sweep_collections", "Sends refunds to cards, and follows payments under way."
        events = "payments.tasks.sweep_stripe_events", "Finds disputes and refunds whose webhooks never came."
        jobs.append(ScheduledJob("Ask Stripe about payments", *ask, _MINUTE))
        jobs.append(ScheduledJob("Pick up Stripe's lost events", *events, {"hour": "*", "minute": 45}))
    if settings.DUEBOOK_PORTAL:
        sweep = "portal.tasks.sweep_logins", "Deletes expired sessions and links, and mails links that were missed."
        jobs.append(ScheduledJob("Tidy the portal's logins", *sweep, _MINUTE))
    return jobs + [job for product in product_configs() for job in product.jobs]


def beat_schedule(*, billing_hour: int) -> dict[str, dict[str, Any]]:
    """Return the jobs as Celery's schedule entries."""
    entries: dict[str, dict[str, Any]] = {}
    for name, task, _, when in scheduled_jobs(billing_hour=billing_hour):
        if isinstance(when, timedelta):  # It expires: sweeps that queued up behind a run add nothing to the next one.
            entries[name] = {"task": task, "schedule": when, "options": {"expire_seconds": 60}}
        else:
            entries[name] = {"task": task, "schedule": crontab(**{"hour": billing_hour, "minute": 0, **when})}
    return entries
