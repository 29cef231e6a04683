"""An invoice or credit note as a PDF."""

from collections.abc import Iterator
from datetime import date

from core.money import Currency
from invoicing.documents.content import Document, DocumentLine, LineGroup, group_lines
from invoicing.documents.pdf.frame import day, print_document
from invoicing.documents.pdf.table import Detail, Section, TableColumn, table


def render_pdf(document: Document) -> bytes:
    """Return the PDF: always the same bytes for the same document. Threads may call this at once."""
    fields = [
        TableColumn("Description", wraps=True),
        TableColumn("Service period"),
        TableColumn("Quantity", right=True),
        TableColumn("Rate", right=True),
        TableColumn(f"Amount ({document.currency.code})", right=True),
    ]
    sections = [_section(group, currency=document.currency) for group in group_lines(document.lines)]
    return print_document(document, body=table(fields=fields, sections=sections), addressed_as="Bill to")


def _section(group: LineGroup, *, currency: Currency) -> Section:
    summary = ("Subtotal", "", "", "", currency.figure(group.subtotal)) if group.name else ()
    return Section(group.name, [row for line in group.lines for row in _rows(line, currency=currency)], summary)


def _rows(line: DocumentLine, *, currency: Currency) -> Iterator[tuple[str, ...]]:
    rate = "" if line.unit_price is None else currency.figure(line.unit_price)
    period = _period(line.service_start, line.service_end)
    yield line.description, period, f"{line.quantity:,}", rate, currency.figure(line.amount)
    if line.discount:
        yield Detail([f"After a discount of {currency.figure(line.discount_amount)} ({line.discount})", "", "", "", ""])
    for dealer, records in line.shares:
        yield Detail([dealer, "", f"{records:,}", "", ""])


def _period(start: date, end: date) -> str:
    if start == end:
        return day(end)
    if start.year != end.year:
        return f"{day(start)} – {day(end)}"
    if start.month != end.month:
        return f"{start.day} {start:%b} – {day(end)}"
    return f"{start.day}–{day(end)}"
