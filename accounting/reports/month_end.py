"""The month's entry for the general ledger, and the record that it was exported."""

from collections.abc import Iterable
from decimal import Decimal
from functools import partial

from django.http import StreamingHttpResponse

from accounting.loading import load_entry
from accounting.month_entry import MonthLine
from accounting.reports.entry import EntryToExport
from accounting.reports.layouts import LAYOUTS
from core.calendar import Month
from core.context import Context
from core.db.transactions import snapshot
from core.money import ZERO
from core.tables.export.response import FILE_FORMATS, once_sent, table_response
from core.tables.export.table import ExportField, ExportTable, ExportType
from invoicing.home_currency import home_currency
from ledger.services.journal_exports import record_entry_export
from ledger.services.ledger_codes import chart_of_accounts

FORMATS = (*FILE_FORMATS, *LAYOUTS)
FIELDS = [
    ExportField("ledgerAccount", "Ledger account", ExportType.CODE),
    ExportField("ledgerCode", "Ledger code", ExportType.CODE),
    ExportField("name", "Name"),
    ExportField("debit", "Debit", ExportType.MONEY),
    ExportField("credit", "Credit", ExportType.MONEY),
]


def month_end(month: Month, format: str = "json") -> ExportTable:
    """Raise `Refused` if a rate is missing, or a code or name that the format needs."""
    return _table(_load(month), format)


def export_month_end(month: Month, *, format: str, by_closer: bool, context: Context) -> StreamingHttpResponse:
    """Send the entry, and record what it said, so that the checklist can tell whether it has changed since."""
    entry = _load(month)
    response = table_response(_table(entry, format), format="csv" if format in LAYOUTS else format)
    sent = partial(record_entry_export, month=month, home=entry.home, amounts=entry.amounts, format=format)
    return once_sent(response, partial(sent, by_closer=by_closer, context=context))


def net_amounts(lines: Iterable[MonthLine]) -> dict[str, Decimal]:
    return {line.ledger_account: line.amount for line in lines if line.amount}


@snapshot()
def _load(month: Month) -> EntryToExport:
    home = home_currency()
    return EntryToExport(month, home, chart_of_accounts(), net_amounts(load_entry(month, home)))


def _table(entry: EntryToExport, format: str) -> ExportTable:
    if format in LAYOUTS:
        return LAYOUTS[format](entry)
    exact, code = entry.home.exact, entry.home.code
    rows = [
        (account.key, account.code, account.name, exact(max(amount, ZERO)), exact(max(-amount, ZERO)))
        for account, amount in entry.lines
    ]
    return ExportTable(
        title=f"Month end {entry.month} in {code}",
        file_name=f"month-end-{entry.month}-{code}",
        fields=FIELDS,
        rows=rows,
        beside_rows={"currency": code},
    )
