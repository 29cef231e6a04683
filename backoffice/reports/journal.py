"""Every line posted in a span of days, for an accounting system to import."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice

from django.db.models import TextField
from django.db.models.functions import Cast
from django.http import StreamingHttpResponse

from backoffice.reports.parts import ACCOUNT, CURRENCY, DATE, DOCUMENT, KIND, PERIOD, REFERENCE, Span, money
from core.context import Context
from core.money import ZERO, Currency
from core.tables.export.response import once_sent, table_response
from core.tables.export.table import ExportField, ExportRow, ExportTable, ExportType
from ledger.models import EntryLine, currency_of
from ledger.services.journal_exports import count_entries, record_export
from ledger.services.ledger_codes import chart_of_accounts

FIELDS = [
    DATE,
    ExportField("entryId", "Entry id", ExportType.ID),
    KIND,
    REFERENCE,
    DOCUMENT,
    *(replace(field, may_be_empty=True) for field in ACCOUNT),
    ExportField("ledgerCode", "Ledger code", ExportType.CODE),
    ExportField("ledgerAccount", "Ledger account"),
    PERIOD,
    CURRENCY,
    money("debit", "Debit"),
    money("credit", "Credit"),
]


def journal(*, span: Span) -> ExportTable:
    """The rows can be read once, and show the books at the time of this call."""
    rows = _rows(span)
    first = list(islice(rows, 1))  # Runs the query now, while a failure can still be answered with an error.
    return ExportTable(title="Journal", file_name=f"journal-{span}", fields=FIELDS, rows=chain(first, rows))


def export_journal(*, span: Span, format: str, by_closer: bool, context: Context) -> StreamingHttpResponse:
    """Send the journal, and record that once its last chunk is sent: an interrupted download does not count."""
    # Counted first, so that an entry posted meanwhile makes the export look stale, and never complete.
    counts = count_entries(start=span.start, end=span.end)
    response = table_response(journal(span=span), format=format)
    sent = partial(record_export, start=span.start, end=span.end, format=format, entry_counts=counts)
    return once_sent(response, partial(sent, by_closer=by_closer, context=context))


def _rows(span: Span) -> Iterator[ExportRow]:
    chart = chart_of_accounts()
    lines = (
        EntryLine.objects.filter(entry__posted_on__range=(span.start, span.end))
        .order_by("entry__posted_on", "entry_id", "id")
        .values_list(
            "entry__posted_on",
            Cast("entry_id", TextField()),
            "entry__kind",
            "entry__reference",
            Cast("entry__document_id", TextField()),
            Cast("entry__account_id", TextField()),
            "entry__account__name",
            "ledger_account",
            "tax_name",
            "period",
            currency_of("entry"),
            "amount",
        )
    )
    # The server keeps the result behind a cursor, so a slow reader holds no transaction open.
    for *entry, key, tax_name, period, code, amount in lines.iterator(chunk_size=2000):
        exact, account = Currency(code).exact, chart.of_line(key, tax_name)
        debit, credit = exact(max(amount, ZERO)), exact(max(-amount, ZERO))
        yield *entry, account.code, account.name, str(period) if period else None, code, debit, credit
