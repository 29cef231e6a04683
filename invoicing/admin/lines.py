"""An invoice's lines by dealer, issued or previewed."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import groupby

from django.http import HttpRequest
from django.template.defaultfilters import linebreaksbr
from django.utils.html import format_html

from accounts.parties import TaxTreatment
from core.admin.changelist import page_links, page_number
from core.admin.columns import Column, Reader, anchor, badge, code, link_to, money, read, url_of
from core.admin.tables import Row, Table
from core.money import ZERO
from invoicing.admin.explanation import WHY
from invoicing.invoices.lines import load_items
from invoicing.models import Charge, Invoice
from invoicing.values import DraftLine


def _with_discount(words: str, line: DraftLine) -> str:
    if not (discount := line.charge.printed_discount):
        return words
    amount = line.currency.format(line.charge.discount_amount)
    return format_html("{}<br><small>After a discount of {} ({})</small>", words, amount, discount)


def quantity_column(charge: Reader) -> Column:
    """A prorated charge shows 23/30, which times its unit price is its amount."""

    def show(quantity: int, row: object) -> str:
        base = read(row, charge).base_quantity
        return f"{quantity:,}/{base}" if base > 1 else f"{quantity:,}"

    return Column("Quantity", lambda row: read(row, charge).quantity, show, kind="figure")


_COLUMNS = [
    Column("Description", "charge__description", lambda words, line: _with_discount(linebreaksbr(words), line)),
    code("From", "charge__service_start"),
    code("To", "charge__service_end"),
    quantity_column("charge"),
    money("Unit price", "charge__unit_price"),
    money("Amount", "charge__amount"),
]
_MARK = badge("Credited", lambda line: "Credited", tones={})
LINES_PER_PAGE = 100


def _link_to_charge(words: str, line: DraftLine) -> str:
    link = anchor(url_of(Charge(id=line.charge.id)), words)
    return _with_discount(format_html("{} {}", link, _MARK(line)) if line.is_credited else link, line)


_LINK = Column("Description", "charge__description", _link_to_charge)
_WHY = link_to("Working", lambda line: url_of(Charge(id=line.charge.id)), words=WHY)


def issued_lines_table(request: HttpRequest, invoice: Invoice) -> Table:
    """Return a page of the lines, each linked to its charge."""
    skipped = (page_number(request, "lines") - 1) * LINES_PER_PAGE
    load_items([invoice], position__range=(skipped + 1, skipped + LINES_PER_PAGE + 1))
    lines = invoice.items
    invoice.items = lines[:LINES_PER_PAGE]
    pages = page_links(request, "lines", has_next=len(lines) > LINES_PER_PAGE)
    title = f"Lines {skipped + 1:,} to {skipped + len(invoice.items):,}" if pages and lines else "Lines"
    columns = [_LINK, _WHY, *_COLUMNS[1:]]
    table = _lines_table(title, invoice, columns, "Subtotal on this page" if pages else "Subtotal")
    return replace(table, page_links=pages)


def previewed_lines_table(invoice: Invoice, *, page: int) -> Table:
    title = f"Invoice of {invoice.issued_on}, due {invoice.due_on}"
    if (lines := len(invoice.items)) <= LINES_PER_PAGE:
        return _lines_table(title, invoice, _COLUMNS, "Subtotal")
    invoice.items = invoice.items[(page - 1) * LINES_PER_PAGE : page * LINES_PER_PAGE]
    return _lines_table(f"{title}: page {page} of its {lines:,} lines", invoice, _COLUMNS, "Subtotal on this page")


def tax_totals(invoice: Invoice) -> list[tuple[str, Decimal]]:
    """Return a heading and an amount for each tax, or for the treatment under which there is none."""
    if invoice.tax_treatment != TaxTreatment.STANDARD:
        return [(f"Tax ({invoice.get_tax_treatment_display()})", invoice.tax)]
    return [(f"{row.name or 'Tax'} ({row.rate.normalize():f}%)", row.tax_amount) for row in invoice.tax_rows]


def _lines_table(title: str, invoice: Invoice, columns: Sequence[Column], summed: str) -> Table:
    rows: list[Row] = []
    for dealer_id, group in groupby(invoice.items, key=lambda line: line.charge.dealer_id):
        lines = list(group)
        body = [Row.of(line, columns) for line in lines]
        subtotal = invoice.currency.format(sum((line.charge.amount for line in lines), ZERO))
        rows += (
            [Row(heading=lines[0].printed_dealer), *body, Row(heading=summed, total=subtotal)] if dealer_id else body
        )
    totals = []
    if taxes := tax_totals(invoice):
        totals += [("Total before tax", invoice.subtotal), *taxes]
    totals.append(("Total", invoice.total))
    parts = [
        ("Paid", invoice.paid),
        ("Credited", invoice.credited - invoice.written_off),
        ("Became credit", invoice.credited_beyond),
        ("Written off", invoice.written_off),
    ]
    if settled := [(heading, amount) for heading, amount in parts if amount]:
        totals += [*settled, ("Remaining", invoice.remaining)]
    rows += [Row(heading=heading, total=invoice.currency.format(amount)) for heading, amount in totals]
    return Table(title, columns, rows)
