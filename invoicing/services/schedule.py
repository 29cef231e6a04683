"""Which runs the schedule owes: a billing day's, a missed one's, and another try for accounts that failed."""

from datetime import date, datetime, timedelta

from django.db.migrations.recorder import MigrationRecorder
from django.db.models import Exists, OuterRef, QuerySet

from core.calendar import start_of
from core.stamp import Stamp
from core.transactions import atomic, lock_name
from events.models import Pause
from invoicing.billing_days import MID_MONTH, billing_day_after, bills_usage, latest_billing_day
from invoicing.models import Outcome, Run, RunResult, RunTrigger
from invoicing.services.runs import open_run

_LOST_AFTER = timedelta(minutes=1)


def installed_at() -> datetime:
    return MigrationRecorder.Migration.objects.filter(app="invoicing").earliest("applied").applied


def next_billing_day(today: date) -> date:
    """Return the day of the next run, which on a billing day is today until its run has been opened."""
    is_to_come = today.day in (1, MID_MONTH) and not Run.objects.filter(date=today, is_for_all=True).exists()
    return today if is_to_come else billing_day_after(today)


def next_usage_billing_day(today: date) -> date:
    day = next_billing_day(today)
    return day if bills_usage(day) else billing_day_after(day)


def open_scheduled_run(*, hour: int, stamp: Stamp) -> Run | None:
    """Open the run of the latest billing day, unless the schedule already has."""
    return _open_once(latest_billing_day(stamp.at, hour=hour), RunTrigger.SCHEDULE, stamp=stamp)


def open_make_up_run(*, hour: int, since: datetime, stamp: Stamp) -> Run | None:
    """Open a run dated today if a billing day has passed `since` then, and no run of all accounts has covered it."""
    latest = latest_billing_day(stamp.at, hour=hour)
    for day in dict.fromkeys([latest, latest.replace(day=1)]):
        due_at = start_of(day) + timedelta(hours=hour)
        runs = Run.objects.filter(is_for_all=True, date__gte=day, created_at__gte=due_at)
        is_covered = any(_stands_for(day, run_date) for run_date in runs.values_list("date", flat=True))
        if due_at >= since and not is_covered and _stands_for(day, stamp.today):
            return _open_once(day, RunTrigger.MAKE_UP, stamp=stamp)
    return None


def _stands_for(billing_day: date, run_date: date) -> bool:
    """A run dated the 15th leaves usage, so it cannot stand for a 1st."""
    return bills_usage(run_date) or not bills_usage(billing_day)


@atomic
def _open_once(billing_day: date, trigger: RunTrigger, *, stamp: Stamp) -> Run | None:
    lock_name("schedule")
    if Run.objects.filter(billing_day=billing_day).exists() or Pause.in_force().exists():
        return None
    return open_run(trigger=trigger, billing_day=billing_day, stamp=stamp)


def unresolved_failures() -> QuerySet[RunResult]:
    """Return the failures that no later run has taken up."""
    later = RunResult.objects.filter(
        account=OuterRef("account"), id__gt=OuterRef("id"), run__date__gte=OuterRef("run__date")
    )
    return RunResult.objects.filter(~Exists(later), outcome=Outcome.FAILED)


@atomic
def open_retry_run(*, stamp: Stamp) -> Run | None:
    lock_name("schedule")
    failed = set(unresolved_failures().values_list("account_id", flat=True))
    if not failed or Pause.in_force().exists():
        return None
    return open_run(account_ids=failed, trigger=RunTrigger.RETRY, stamp=stamp)


@atomic
def lost_results(*, now: datetime) -> list[int]:
    """Return what nobody has in hand of the runs that stand still: its task, or the process that ran it, is gone."""
    if Pause.in_force().exists():
        return []
    since = now - _LOST_AFTER
    pending = RunResult.objects.filter(outcome=Outcome.PENDING)
    unfinished = Run.objects.filter(id__in=pending.values("run"), created_at__lt=since)
    still = unfinished.exclude(results__finished_at__gte=since).values_list("id", flat=True)
    lost = pending.filter(run__in=list(still)).select_for_update(skip_locked=True)
    return list(lost.order_by("id").values_list("id", flat=True))
