"""An invoice or credit note as a PDF."""

from collections.abc import Iterator
from functools import cache, partial

from django.utils import translation
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from core.language import write_figure, write_number
from invoicing.documents.content import Document, DocumentLine
from invoicing.documents.outline import group_lines, outline_of
from invoicing.documents.pdf import dates
from invoicing.documents.pdf.frame import print_document
from invoicing.documents.pdf.table import Detail, Section, TableColumn, table


def render_pdf(document: Document) -> bytes:
    """Return the PDF: always the same bytes for the same document. Threads may call this at once."""
    with translation.override(document.language or None):
        fields = [
            TableColumn(_("Description"), wraps=True, whole_words=bool(document.language)),
            TableColumn(_("Service period")),
            TableColumn(_("Quantity"), right=True),
            TableColumn(pgettext("unit price", "Rate"), right=True),
            TableColumn(f"{_('Amount')} ({document.currency.code})", right=True),
        ]
        return print_document(outline_of(document), body=table(fields=fields, sections=_sections(document)))


def _sections(document: Document) -> list[Section]:
    # Most values repeat, so each is written once.
    figure = cache(partial(write_figure, currency=document.currency))
    number, period = cache(write_number), cache(dates.period)
    subtotal, discounted = _("Subtotal"), _("After a discount of %(amount)s (%(discount)s)")

    def rows(line: DocumentLine) -> Iterator[tuple[str, ...]]:
        rate = "" if line.unit_price is None else figure(line.unit_price)
        quantity = number(line.quantity) + ("" if line.base_quantity == 1 else f"/{number(line.base_quantity)}")
        yield line.description, period(line.service_start, line.service_end), quantity, rate, figure(line.amount)
        if line.discount:
            text = discounted % {"amount": figure(line.discount_amount), "discount": line.discount}
            yield Detail([text, "", "", "", ""])
        for dealer, records in line.shares:
            yield Detail([dealer, "", number(records), "", ""])

    return [
        Section(
            group.name,
            [row for line in group.lines for row in rows(line)],
            (subtotal, "", "", "", figure(group.subtotal)) if group.name else (),
        )
        for group in group_lines(document.lines)
    ]
