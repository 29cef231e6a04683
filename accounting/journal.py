"""Reading the journal. Each function takes a fixed number of queries."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.db.models import Count, Min, Q, QuerySet, Sum

from accounting.month_entry import REVALUED, Posted
from accounting.recognition import Balance, Slice, Source
from core.calendar import Month
from ledger.chart import ONE_TAX, REVENUE
from ledger.models import Entry, EntryLine

_CURRENCY = "entry__account__currency_code"


def _lines(after: Month, through: Month) -> QuerySet[EntryLine]:
    return EntryLine.objects.filter(entry__posted_on__range=(after.next.first_day, through.last_day))


def first_month() -> Month | None:
    """Return the first month with a posting, or with service that was billed."""
    posted: date | None = Entry.objects.aggregate(first=Min("posted_on"))["first"]
    served = EntryLine.objects.filter(ledger_account__startswith=REVENUE).aggregate(first=Min("period"))["first"]
    return min(filter(None, [Month.of(posted) if posted else None, served]), default=None)


def load_slices(*, after: Month, through: Month) -> Iterator[Slice]:
    """Yield the revenue that was posted after a month: all of it through another, and then what that one accrues."""
    revenue = EntryLine.objects.filter(ledger_account__startswith=REVENUE, entry__posted_on__gt=after.last_day)
    lines = revenue.filter(Q(entry__posted_on__lte=through.last_day) | Q(period__lte=through))
    columns = ("entry__account", _CURRENCY, "ledger_account", "period", "amount", "entry__posted_on", "entry")
    for account_id, code, key, month, amount, *entry in lines.values_list(*columns, "entry__created_at").iterator(5000):
        yield Slice(Source(account_id, code, key.removeprefix(REVENUE)), month, -amount, *entry)


def load_movements(*, after: Month, through: Month) -> Iterator[tuple[Month, Balance, Decimal]]:
    lines = _lines(after, through).filter(ledger_account__in=REVALUED)
    for day, key, code, amount in lines.values_list("entry__posted_on", "ledger_account", _CURRENCY).annotate(
        Sum("amount")
    ):
        yield Month.of(day), Balance(key, code), amount


def load_posted(month: Month) -> list[Posted]:
    alike = _lines(month.previous, month).values_list(
        "ledger_account", "tax_name", _CURRENCY, "entry__posted_on", "amount"
    )
    return [Posted(ONE_TAX + tax if tax else key, *rest) for key, tax, *rest in alike.annotate(Count("id"))]
