"""Invoices and credit notes as the portal shows them, in the active language."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple
from uuid import UUID

from django.http import Http404, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from core.language import write_days, write_figure, write_number, write_percent
from invoicing.documents.downloads import download
from invoicing.documents.render import FORMATS
from invoicing.einvoices.eligibility import available_formats
from invoicing.invoices.status import SettledBy
from invoicing.models import CreditNote, Invoice
from invoicing.values import DraftLine
from invoicing.wording import describe
from payments.cards.links import payment_url
from portal.pages import Visit

ROWS_PER_PAGE = 25
LINES_PER_PAGE = 100


class ShownInvoice(NamedTuple):
    invoice: Invoice
    status: str
    tone: str  # The badge's class.
    payment_url: str | None


class ShownLine(NamedTuple):
    id: UUID | None
    description: str
    days: str
    quantity: str
    unit_price: str
    discount: str
    amount: Decimal
    is_credited: bool


class DealerLines(NamedTuple):
    name: str  # Blank if the lines need no heading.
    lines: Sequence[ShownLine]
    total: Decimal  # Of all the dealer's lines, those on other pages too.


def shown_invoice(visit: Visit, invoice: Invoice) -> ShownInvoice:
    may_pay = invoice.remaining and not visit.session.is_preview
    return ShownInvoice(invoice, *_status(visit, invoice), payment_url(invoice) if may_pay else None)


def _status(visit: Visit, invoice: Invoice) -> tuple[str, str]:
    """A write-off is finance's own matter, so its invoice is only closed."""
    if invoice.voided_on:
        return _("Cancelled"), ""
    if invoice.settled_by == SettledBy.PAYMENT:
        return pgettext("status", "Paid"), "good"
    if invoice.settled_by == SettledBy.CREDIT_NOTE:
        return pgettext("status", "Credited"), ""
    if invoice.settled_by:
        return pgettext("status", "Closed"), ""
    if invoice.is_disputed:
        return pgettext("status", "In review"), "warn"
    if invoice.is_overdue(visit.context.today):
        return _("Overdue"), "bad"
    return pgettext("status", "Partly paid") if invoice.paid else pgettext("status", "Open"), "open"


def shown_line(line: DraftLine) -> ShownLine:
    charge, discount = line.charge, ""
    if charge.discount_percent:
        discount = _("After a discount of %(amount)s (%(discount)s)") % {
            "amount": write_figure(charge.discount_amount, line.currency),
            "discount": f"{charge.discount_name}, {write_percent(charge.discount_percent)}",
        }
    return ShownLine(
        id=line.id,
        description=describe(charge, line.currency, source_name=line.source_name),
        days=write_days(charge.service_start, charge.service_end),
        quantity=write_number(charge.quantity) + (f"/{charge.base_quantity}" if charge.base_quantity > 1 else ""),
        unit_price="" if charge.unit_price is None else write_figure(charge.unit_price, line.currency),
        discount=discount,
        amount=charge.amount,
        is_credited=line.is_credited,
    )


def by_dealer(lines: Sequence[DraftLine], *, totals: Mapping[UUID | None, Decimal]) -> list[DealerLines]:
    """Group a page of an invoice's lines. `totals` are the whole invoice's, by dealer."""
    no_dealer = _("Account-wide charges") if len(totals) > 1 else ""
    groups = [(id, list(group)) for id, group in groupby(lines, key=lambda line: line.charge.dealer_id)]
    return [
        DealerLines(group[0].printed_dealer if id else no_dealer, [shown_line(line) for line in group], totals[id])
        for id, group in groups
    ]


def total_rows(document: Invoice | CreditNote) -> list[tuple[str, Decimal]]:
    taxes = [(f"{tax.name or _('Tax')} {write_percent(tax.rate)}", tax.tax_amount) for tax in document.tax_rows]
    before_tax = [(pgettext("before tax", "Subtotal"), document.subtotal)] if taxes else []
    return [*before_tax, *taxes, (_("Total"), document.total)]


def settlement_rows(invoice: Invoice) -> list[tuple[str, Decimal]]:
    """Return the rows that lead from the total to what remains. With a write-off they would not, so there are none."""
    parts = [
        (_("Payments and credit applied"), -invoice.paid),
        (_("Credit notes"), -invoice.credited),
        (_("Moved to your credit"), invoice.credited_beyond),
    ]
    rows = [(heading, amount) for heading, amount in parts if amount]
    return [*rows, (_("Remaining"), invoice.remaining)] if rows and not invoice.written_off else []


def send_document(visit: Visit, document: Invoice | CreditNote) -> HttpResponseBase:
    """Why a document is no e-invoice is for finance to read, so such a format is not found."""
    if not (format := visit.request.GET.get("format")):
        return redirect(f"{visit.request.path}?format=pdf")  # Only a request with a format counts as a download.
    if format not in FORMATS and format not in available_formats(document):
        raise Http404
    return download(document, format=format)
