from collections.abc import Iterator

from django.contrib import admin
from django.db.models import Case, Q, When
from django.http import HttpRequest

from core.admin.columns import STAMP, badge, code, link, money, text
from core.admin.fields import today
from core.admin.filters import amounts, days, one_of, picked
from core.admin.pages import Page
from core.admin.tables import Table, excerpt
from core.admin.totals import Total
from invoicing.admin.allocations import allocations_table
from invoicing.admin.files import FILES
from invoicing.admin.lines import issued_lines_table
from invoicing.admin.mail import mail_table
from invoicing.models import CreditNote, Invoice, InvoiceStatus
from ledger.admin.entries import entries_table

_OPEN, _DISPUTED = "Open", "Disputed"
_STATUSES: dict[str, str] = {
    _OPEN: "Open",
    InvoiceStatus.UNPAID: "Unpaid",
    InvoiceStatus.PARTIALLY_PAID: "Partly paid",
    InvoiceStatus.OVERDUE: "Overdue",
    InvoiceStatus.PAID: "Paid",
    _DISPUTED: "Disputed",
    InvoiceStatus.CANCELLED: "Cancelled",
}
_TONES = {"Paid": "good", "Partly paid": "warning", "Disputed": "warning", "Overdue": "bad"}
_VOID = [code("Date", "voided_on"), text("Reason", "reason"), text("By", "created_by")]
_DISPUTE = [
    code("When", "created_at"),
    text("Dispute", lambda dispute: "Opened" if dispute.is_open else "Settled"),
    text("Reason", "reason"),
    text("By", "created_by"),
]


def _status(invoice: Invoice) -> str:
    if invoice.is_disputed:
        return _DISPUTED
    return _STATUSES[InvoiceStatus.OVERDUE if invoice.is_overdue(today()) else invoice.status]


def _having(status: str) -> Q:
    ours = {_OPEN: Q(remaining__gt=0), _DISPUTED: Q(is_disputed=True)}
    return ours.get(status) or Invoice.having_status(status, today())


@admin.register(Invoice)
class InvoicePage(Page):
    list_display = [
        code("Number", "number"),
        link("Account", "account"),
        code("Invoice date", "issued_on"),
        code("Due date", "due_on"),
        money("Total", "total"),
        money("Remaining", "remaining"),
        badge("Status", _status, tones=_TONES),
        FILES,
    ]
    facts = [
        text("Billing cycle", lambda invoice: f"{invoice.cycle_start} to {invoice.cycle_end}"),
        money("Tax", "tax"),
        money("Credited", "credited"),
        link("Replaces", "replaces"),
        link("Reissued as", lambda invoice: getattr(invoice, "reissue", None)),
        code("Paid on", "paid_on"),
        text("Billed to", lambda i: f"{i.customer_name}\n{i.customer_address}".strip()),
        text("Email", "customer_email"),
        text("Tax ID", "customer_tax_id"),
        link("Run", "run"),
        *STAMP,
    ]
    joins = ["account"]
    list_filter = [
        one_of("status", _STATUSES, _having),
        picked("account"),
        days("issued_on"),
        days("due_on"),
        amounts("total"),
        "account__currency_code",
    ]
    search_fields = ["number", "customer_name", "account__name"]
    search_help_text = "Number or account"
    ordering = Invoice.NEWEST_FIRST
    totals = [
        Total("Total", "total"),
        Total("Tax", "tax"),
        Total("Paid", "paid"),
        Total("Credited", "credited"),
        Total("Remaining", "remaining"),
        Total("Of the total, cancelled", Case(When(voided_on__isnull=False, then="total"))),
    ]
    empty = "A run issues them. Add an account with its prices, then start a run under Runs."

    def tables(self, request: HttpRequest, record: Invoice) -> Iterator[Table | None]:
        if record.voided_on:
            yield Table.of("Void", _VOID, [record.void])
        if disputes := record.disputes.order_by("created_at", "id"):
            yield Table.of("Disputes", _DISPUTE, disputes)
        if record.credit_notes.exists():
            yield excerpt(request, "Credit notes", CreditNote, invoice=record)
        yield allocations_table("Paid by", record.allocations.all())
        yield mail_table(record)
        yield issued_lines_table(request, record)
        yield entries_table(request, invoice_id=record.id)
