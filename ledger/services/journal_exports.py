"""Which months of the journal have been exported, and whether they have changed since."""

from collections import Counter
from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from django.db.models import Count

from core.calendar import Month
from core.context import Context
from core.db.transactions import service
from core.money import Currency
from ledger.models import Entry, JournalExport


def count_entries(*, start: date, end: date) -> Counter[str]:
    """Count the entries of these days by month. Unlike a timestamp, a count shows one that committed late."""
    counts: Counter[str] = Counter()
    days = Entry.objects.filter(posted_on__range=(start, end)).values_list("posted_on").annotate(Count("id"))
    for day, count in days:
        counts[str(Month.of(day))] += count
    return counts


@service
def record_export(
    *, start: date, end: date, format: str, entry_counts: Counter[str], by_closer: bool, context: Context
) -> None:
    JournalExport.objects.create(
        start=start, end=end, format=format, entry_counts=entry_counts, by_closer=by_closer, **context.created
    )


@service
def record_entry_export(
    *, month: Month, home: Currency, amounts: Mapping[str, Decimal], format: str, by_closer: bool, context: Context
) -> None:
    JournalExport.objects.create(
        start=month.first_day,
        end=month.last_day,
        format=format,
        entry_counts={},
        month_entry=as_exported(home, amounts),
        by_closer=by_closer,
        **context.created,
    )


def as_exported(home: Currency, amounts: Mapping[str, Decimal]) -> dict[str, str]:
    """A month's entry also changes with a rate, or with a later invoice that it accrues. No count would show that."""
    return {key: f"{home.exact(amount)} {home.code}" for key, amount in amounts.items()}


def entry_exports(month: Month) -> list[JournalExport]:
    """Return the exports of a month's entry that count, newest first."""
    exports = JournalExport.objects.filter(by_closer=True, start=month.first_day, month_entry__isnull=False)
    return list(exports.order_by("-created_at"))


def most_complete_export(month: Month) -> tuple[JournalExport, int] | None:
    """Return the export that covers the whole month and has most of its entries, with their number.

    Only exports by a user who may close months count: an auditor's download never reaches the accounting system.
    """
    whole = JournalExport.objects.filter(by_closer=True, start__lte=month.first_day, end__gte=month.last_day)
    whole = whole.filter(month_entry__isnull=True)
    exports = [(export, export.entry_counts.get(str(month), 0)) for export in whole.order_by("-created_at")]
    return max(exports, key=lambda each: each[1], default=None)
