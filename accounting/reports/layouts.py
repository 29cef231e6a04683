"""A month's entry as the CSV files that Xero and QuickBooks Online import.

Both look up codes and names exactly as they are written. So none of Duebook's defaults is sent in their place: the
code 1200 may be anything there.
"""

from collections.abc import Iterable, Iterator, Sequence

from accounting.reports.entry import EntryToExport
from core.errors import Refused
from core.money import decimals_of
from core.tables.export.table import ExportField, ExportRow, ExportTable
from core.tables.export.writers import as_csv_text
from ledger.chart import CUSTOMER_CREDIT, RECEIVABLES, TAX_PAYABLE

_XERO = ["*Narration", "*Date", "Description", "*AccountCode", "*TaxRate", "*Amount"]
_QUICKBOOKS = ["Journal No.", "Journal Date", "Account Name", "Description", "Debits", "Credits", "Name"]
# Tax has its own lines, so Xero must add none. Its name for that depends on the organisation's country.
_NO_TAX = {"GBP": "No VAT", "AUD": "BAS Excluded", "NZD": "No GST"}


def xero(entry: EntryToExport) -> ExportTable:
    """One manual journal: the rows share a narration and a date."""
    month, lines = entry.month, entry.lines
    tax_rate = entry.chart[TAX_PAYABLE].xero_tax_rate or _NO_TAX.get(entry.home.code, "Tax Exempt")
    needs = [(f"the code of {account.key}", account.own_code, 10) for account, _ in lines]
    advice = " A manual journal cannot post to a bank account or to Accounts Receivable, so use clearing accounts."
    _check("Xero", [*needs, ("the tax rate", tax_rate, 50)], advice=advice)
    day = f"{month.length} {month.name[:3]} {month.first_day.year}"  # Unlike 30/04/2026, the same in every region.
    narration = f"Duebook month end {month}"
    rows = [(narration, day, account.name, account.own_code, tax_rate, amount) for account, amount in lines]
    return _table("Xero", entry, _XERO, rows, most_rows=300)


def quickbooks(entry: EntryToExport) -> ExportTable:
    """One journal entry. A line on Accounts Receivable must name a customer, and one customer stands for all."""
    receivables, lines = entry.chart[RECEIVABLES], entry.lines
    owed = {
        account.key: receivables.quickbooks_customer
        for account, _ in lines
        if account.key in (RECEIVABLES, CUSTOMER_CREDIT)
        or "" != account.quickbooks_name.casefold() == receivables.quickbooks_name.casefold()
    }
    needs = [(f"the account name of {account.key}", account.quickbooks_name, 100) for account, _ in lines]
    _check("QuickBooks", needs + [(f"the customer of {RECEIVABLES}", name, 100) for name in set(owed.values())])
    day = entry.month.last_day.strftime("%m/%d/%Y" if entry.home.code == "USD" else "%d/%m/%Y")
    rows = []
    for account, amount in lines:
        sides = (amount, None) if amount > 0 else (None, -amount)
        rows.append(
            (f"Duebook-{entry.month}", day, account.quickbooks_name, account.name, *sides, owed.get(account.key))
        )
    return _table("QuickBooks", entry, _QUICKBOOKS, rows, most_rows=1000)


def _check(vendor: str, needs: Iterable[tuple[str, str, int]], *, advice: str = "") -> None:
    """Name all that is wrong at once. Each need is what it is called, its value and its greatest length."""
    if faults := list(_faults(needs)):
        message = f"The export for {vendor} cannot be made: {'; '.join(faults)}. Put that right under Set ledger codes."
        raise Refused(message + advice, code="LEDGER_ACCOUNT_NOT_SET")


def _faults(needs: Iterable[tuple[str, str, int]]) -> Iterator[str]:
    for what, value, longest in needs:
        if not value:
            yield f"{what} is not set"
        elif len(value) > longest:
            yield f"{what} has more than {longest} characters"
        elif as_csv_text(value) != value:  # Escaped, it would match nothing. Unescaped, a spreadsheet would run it.
            yield f"{what}, {value!r}, starts like a formula or holds a control character"


def _table(
    vendor: str, entry: EntryToExport, headings: Sequence[str], rows: Sequence[ExportRow], *, most_rows: int
) -> ExportTable:
    if len(rows) > most_rows:
        raise Refused(f"The entry has {len(rows):,} lines, and {vendor} imports {most_rows:,}. Export it as CSV.")
    if any(decimals_of(amount) > 2 for amount in entry.amounts.values()):
        raise Refused(f"{vendor} keeps 2 decimals, and this entry in {entry.home.code} has more. Export it as CSV.")
    return ExportTable(
        title=vendor,
        file_name=f"month-end-{entry.month}-{vendor.lower()}",
        fields=[ExportField(heading, heading) for heading in headings],
        rows=rows,
        is_for_excel=False,
    )


LAYOUTS = {"xero": xero, "quickbooks": quickbooks}
