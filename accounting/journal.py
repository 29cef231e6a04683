"""Reading the journal. Each function takes a fixed number of queries."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from uuid import UUID

from django.db.models import Case, Count, Min, OuterRef, Q, QuerySet, Subquery, Sum, When

from accounting.month_entry import REVALUED, Posted
from accounting.recognition import Balance, Slice, Source
from accounting.spread_revenue import Document, first_covered_month, spread_slices, spread_types
from core.calendar import Month
from invoicing.models import Invoice
from ledger.chart import ONE_TAX, REVENUE
from ledger.models import Entry, EntryKind, EntryLine, currency_of

_CURRENCY = currency_of("entry")


def _lines(after: Month, through: Month) -> QuerySet[EntryLine]:
    return EntryLine.objects.filter(entry__posted_on__range=(after.next.first_day, through.last_day))


def first_month() -> Month | None:
    """Return the first month with a posting, or with service that was billed."""
    posted: date | None = Entry.objects.aggregate(first=Min("posted_on"))["first"]
    served = EntryLine.objects.filter(ledger_account__startswith=REVENUE).aggregate(first=Min("period"))["first"]
    invoices = EntryLine.objects.filter(ledger_account__in=_spread_accounts(), entry__kind=EntryKind.INVOICE)
    covered = first_covered_month(list(invoices.values_list("entry__document_id", flat=True)))
    return min(filter(None, [Month.of(posted) if posted else None, served, covered]), default=None)


def _spread_accounts() -> set[str]:
    return {REVENUE + type for type in spread_types()}


def load_slices(
    *, after: Month, through: Month, since: Month | None = None, account_id: UUID | None = None
) -> Iterator[Slice]:
    """Yield the revenue that was posted after a month: all of it through another, and then what that one accrues.

    Of what was posted before `since`, only what is still deferred then is needed.
    """
    may_spread, since = _spread_accounts(), since or after.next
    has_begun = Q(entry__posted_on__lte=through.last_day) | Q(period__lte=through)
    is_not_over = Q(entry__posted_on__gte=since.first_day) | Q(period__gt=since)
    wanted = (has_begun & is_not_over) | Q(ledger_account__in=may_spread) | Q(entry__kind=EntryKind.CREDIT_NOTE)
    lines = EntryLine.objects.filter(wanted, ledger_account__startswith=REVENUE, entry__posted_on__gt=after.last_day)
    if account_id:
        lines = lines.filter(entry__account=account_id)
    issued_on = Invoice.objects.filter(id=OuterRef("entry__invoice_id")).values("issued_on")
    rows = lines.values_list(
        *("entry__account", _CURRENCY, "ledger_account", "period", "amount"),
        *("entry__invoice_id", "entry__document_id", "entry__kind", "entry__posted_on", "entry", "entry__created_at"),
        Case(When(~Q(entry__kind=EntryKind.INVOICE), then=Subquery(issued_on))),
    )
    held: defaultdict[Document, list[Slice]] = defaultdict(list)
    for whose, code, key, month, amount, invoice_id, document_id, kind, *entry in rows.iterator(5000):
        posted = Slice(Source(whose, code, key.removeprefix(REVENUE)), month, -amount, *entry)
        if key in may_spread or kind == EntryKind.CREDIT_NOTE:
            held[Document(kind, document_id, invoice_id)].append(posted)
        else:
            yield posted
    yield from (each for each in spread_slices(held) if min(each.month, Month.of(each.posted_on)) <= through)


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
