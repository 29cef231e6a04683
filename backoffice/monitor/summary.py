"""The job monitor in a few lines, for its own first page and for the dashboard."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.conf import settings
from django.db.models import Count, Q, Sum
from django.template.defaultfilters import pluralize
from django.urls import reverse

from backoffice.models import Forecast, ForecastLine, Import, ImportState
from backoffice.monitor.health import process_statuses, recently_stopped, what_happened
from core.admin.columns import as_text, url_of
from core.calendar import day_of
from core.money import Currency
from core.storage.disk_space import find_shortage
from invoicing.models import Run
from invoicing.runs.failures import failures_to_retry, unresolved_failures
from invoicing.services.schedule import next_billing_day


@dataclass(frozen=True)
class Alarm:
    words: str
    url: str


@dataclass(frozen=True, kw_only=True)
class NextRun:
    """Until a preview has been made, `made_at` is None and the figures are empty."""

    day: date
    totals: dict[Currency, Decimal]
    last_totals: dict[Currency, Decimal]
    invoice_count: int
    flagged: int
    made_at: datetime | None
    is_awaited: bool
    url: str


def alarms(now: datetime) -> list[Alarm]:
    stopped = [
        Alarm(f"{what_happened(event)}, {as_text(event.occurred_at)}. The workers' log says more.", reverse("jobs"))
        for event in recently_stopped(now)
    ]
    silent = [Alarm(each.complaint, reverse("jobs")) for each in process_statuses(now=now) if not each.is_alive]
    disk = [Alarm(str(shortage), reverse("jobs"))] if (shortage := find_shortage()) else []
    return disk + _failed_runs(today=day_of(now)) + _failed_fetch() + stopped + silent


def _failed_fetch() -> list[Alarm]:
    fetches = Import.objects.filter(file_name=Import.FETCHED).order_by("-created_at")
    if not settings.DUEBOOK_RATES_URL or not (last := fetches.first()) or last.state == ImportState.IMPORTED:
        return []
    cause = last.report.get("refusal", "The file has errors.")
    return [Alarm(f"No exchange rates were fetched, {as_text(last.created_at)}. {cause}", url_of(last))]


def _failed_runs(*, today: date) -> list[Alarm]:
    is_left = ~Q(id__in=failures_to_retry(today=today).values("id"))
    runs = (
        unresolved_failures().values_list("run_id", "run__date").annotate(Count("id"), left=Count("id", filter=is_left))
    )
    return [
        Alarm(
            f"The run of {day} failed for {count:,} account{pluralize(count)}."
            + (f" Duebook has stopped retrying {left:,}, so retry by hand." if left else ""),
            url_of(Run(id=id)),
        )
        for id, day, count, left in runs.order_by("run__date")
    ]


def next_run(today: date) -> NextRun:
    day = next_billing_day(today)
    forecast = Forecast.objects.filter(day=day).first() or Forecast(day=day)
    by_currency = ForecastLine.objects.filter(forecast=day).values("account__currency_code")
    sums = by_currency.annotate(
        now=Sum("total"),
        last=Sum("last_total"),
        invoices=Sum("invoice_count"),
        flagged=Count("id", filter=~Q(flags=[])),
    ).order_by("account__currency_code")
    return NextRun(
        day=day,
        totals={Currency(row["account__currency_code"]): row["now"] for row in sums if row["invoices"]},
        last_totals={Currency(row["account__currency_code"]): row["last"] for row in sums if row["last"]},
        invoice_count=sum(row["invoices"] for row in sums),
        flagged=sum(row["flagged"] for row in sums),
        made_at=forecast.made_at,
        is_awaited=forecast.is_awaited,
        url=reverse("next-run"),
    )
