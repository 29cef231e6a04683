from collections.abc import Iterator

from django.contrib import admin
from django.db.models import F, Q
from django.http import HttpRequest

from accounts.admin.parties import address_text
from accounts.parties import EInvoiceFormat, ElectronicAddress, PostalAddress
from approvals.admin.requests import pending_requests_table
from core.admin.columns import CREATED, Column, badge, code, link, money, text
from core.admin.fields import today
from core.admin.filters import choice_filter
from core.admin.tables import Table, related_table
from core.admin.totals import Total
from core.text import printed_name
from invoicing.admin.allocations import allocations_table
from invoicing.admin.document_lists import DocumentAdmin
from invoicing.admin.exchange_rates import home_tax_in_words
from invoicing.admin.files import FILES
from invoicing.admin.lines import issued_lines_table
from invoicing.admin.mail import mail_table
from invoicing.admin.queries import queries_table
from invoicing.admin.unallocated_credit import CREDIT_FILTER
from invoicing.invoices.status import SETTLED_LABELS, InvoiceStatus
from invoicing.models import CreditNote, Invoice
from ledger.admin import entries_table

_NOT_VOID = Q(voided_on=None)
TOTALS = [
    Total("Total", "total", only=_NOT_VOID),
    Total("Tax", "tax", only=_NOT_VOID),
    Total("Paid", "paid"),
    Total("Credited", F("credited") - F("written_off")),
    Total("Became credit", "credited_beyond"),
    Total("Written off", "written_off"),
    Total("Remaining", "remaining"),
    Total("Cancelled, not counted", "total", only=~_NOT_VOID),
]
_VOID = [
    code("Date", "voided_on"),
    text("Reason", "reason"),
    text("Note to the customer", "customer_note"),
    text("By", "created_by"),
]
_DISPUTE = [
    code("When", "created_at"),
    text("Dispute", lambda dispute: "Opened" if dispute.is_open else "Settled"),
    text("Reason", "reason"),
    text("By", "created_by"),
]

_OPEN, _DISPUTED = "Open", "Disputed"
_SETTLED = {label: settled_by for settled_by, label in SETTLED_LABELS.items()}
_STATUSES: dict[str, str] = {
    _OPEN: "Open",
    InvoiceStatus.UNPAID: "Unpaid",
    InvoiceStatus.PARTIALLY_PAID: "Partly paid",
    InvoiceStatus.OVERDUE: "Overdue",
    **{label: label for label in _SETTLED},
    _DISPUTED: "Disputed",
    InvoiceStatus.CANCELLED: "Cancelled",
}
_TONES = {"Paid": "good", "Partly paid": "warning", "Disputed": "warning", "Overdue": "bad"}


def _status(invoice: Invoice) -> str:
    if invoice.is_disputed:
        return _DISPUTED
    if invoice.settled_by:
        return SETTLED_LABELS[invoice.settled_by]
    return _STATUSES[InvoiceStatus.OVERDUE if invoice.is_overdue(today()) else invoice.status]


def _having(status: str) -> Q:
    if status in _SETTLED:
        return Invoice.having_settlement(_SETTLED[status])
    ours = {_OPEN: Q(remaining__gt=0), _DISPUTED: Q(is_disputed=True)}
    return ours.get(status) or Invoice.having_status(status, today())


def status_column(heading: str) -> Column:
    return badge(heading, _status, tones=_TONES)


def status_filter(name: str) -> type:
    return choice_filter(name, _STATUSES, _having)


def _billed_to(invoice: Invoice) -> str:
    postal = invoice.customer_postal_address
    address = address_text(PostalAddress(**postal) if postal else None, invoice.customer_address)
    return f"{printed_name(invoice.customer_name, invoice.customer_external_id)}\n{address}".strip()


def _electronic_address(invoice: Invoice) -> str:
    address = invoice.customer_electronic_address
    return ":".join(ElectronicAddress(**address)) if address else ""


@admin.register(Invoice)
class InvoiceAdmin(DocumentAdmin):
    list_display = [
        code("Number", "number"),
        link("Account", "account"),
        code("Invoice date", "issued_on"),
        code("Due date", "due_on"),
        money("Total", "total"),
        money("Remaining", "remaining"),
        status_column("Status"),
        FILES,
    ]
    detail_display = [
        text("Billing cycle", lambda invoice: f"{invoice.cycle_start} to {invoice.cycle_end}"),
        money("Tax", "tax"),
        text("Tax in the home currency", home_tax_in_words),
        text("Tax treatment", lambda invoice: invoice.get_tax_treatment_display()),
        money("Credited", lambda invoice: invoice.credited - invoice.written_off),
        money("Written off", "written_off"),
        link("Replaces", "replaces"),
        link("Reissued as", lambda invoice: getattr(invoice, "reissue", None)),
        code("Settled on", "paid_on"),
        text("Billed to", _billed_to),
        text("Email", "customer_email"),
        text("Tax ID", "customer_tax_id"),
        text("Electronic address", _electronic_address),
        text("Buyer reference", "buyer_reference"),
        text("Language", "language"),
        text("E-invoice format", lambda invoice: dict(EInvoiceFormat.choices).get(invoice.e_invoice_format)),
        link("Company details", "letterhead"),
        link("Run", "run"),
        *CREATED,
    ]
    list_select_related = ["account"]
    list_filter = [
        status_filter("status"),
        CREDIT_FILTER,
        "account",
        "issued_on",
        "due_on",
        "total",
        "account__currency_code",
    ]
    search_fields = ["number", "customer_name", "account__name"]
    search_help_text = "Number or account"
    ordering = Invoice.NEWEST_FIRST
    totals = TOTALS
    empty_message = "A run issues them. Add an account with its prices, then start a run under Runs."

    def tables(self, request: HttpRequest, record: Invoice) -> Iterator[Table | None]:
        yield pending_requests_table(request, record.number)
        if record.voided_on:
            yield Table.of("Void", _VOID, [record.void])
        if disputes := record.disputes.order_by("created_at", "id"):
            yield Table.of("Disputes", _DISPUTE, disputes)
        yield queries_table(request, record)
        if record.credit_notes.exists():
            yield related_table(request, "Credit notes", CreditNote, invoice=record)
        yield allocations_table("Paid by", record.allocations.all())
        yield mail_table(record)
        yield issued_lines_table(request, record)
        yield entries_table(request, invoice_id=record.id)
