from collections.abc import Iterator

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html

from core.admin.actions import Action, on_record
from core.admin.columns import STAMP, Column, badge, code, link, money, text
from core.admin.fields import today
from core.admin.filters import days, one_of, picked
from core.admin.pages import Page
from core.admin.tables import Table
from core.stamp import Stamp
from invoicing.admin.credit import allocations_table
from invoicing.admin.lines import lines_table
from invoicing.admin.mail import mail_table
from invoicing.lines import load_items
from invoicing.models import Invoice, InvoiceStatus
from invoicing.services.export_invoice import export_invoice

_OPEN = "Open"
_STATUSES: dict[str, str] = {
    _OPEN: "Open",
    InvoiceStatus.UNPAID: "Unpaid",
    InvoiceStatus.PARTIALLY_PAID: "Partly paid",
    InvoiceStatus.OVERDUE: "Overdue",
    InvoiceStatus.PAID: "Paid",
}


@on_record(Invoice)
class Pdf(Action):
    title = "Open PDF"
    permission = "invoicing.view_invoice"
    only_reads = opens_tab = True

    def perform(self, stamp: Stamp) -> HttpResponse:
        return export_invoice(self.record, format="pdf").response(inline=True)


@on_record(Invoice)
class Xlsx(Action):
    title = "Download XLSX"
    permission = "invoicing.view_invoice"
    only_reads = True

    def perform(self, stamp: Stamp) -> HttpResponse:
        return export_invoice(self.record, format="xlsx").response()


def _status(invoice: Invoice) -> str:
    return _STATUSES[InvoiceStatus.OVERDUE if invoice.is_overdue(today()) else invoice.status]


def _having(status: str) -> Q:
    return Q(remaining__gt=0) if status == _OPEN else Invoice.having_status(status, today())


def _files(invoice: Invoice, _: object) -> str:
    links = '<a class="due-link" href="{}" target="_blank">PDF</a> · <a class="due-link" href="{}">XLSX</a>'
    return format_html(links, Pdf.url(invoice), Xlsx.url(invoice))


@admin.register(Invoice)
class InvoicePage(Page):
    list_display = [
        code("Number", "number"),
        link("Account", "account"),
        code("Invoice date", "issued_on"),
        code("Due date", "due_on"),
        money("Total", "total"),
        money("Remaining", "remaining"),
        badge("Status", _status, tones={"Paid": "good", "Partly paid": "warning", "Overdue": "bad"}),
        Column("Files", lambda invoice: invoice, _files, kind="buttons"),
    ]
    facts = [
        text("Billing cycle", lambda invoice: f"{invoice.cycle_start} to {invoice.cycle_end}"),
        code("Paid on", "paid_on"),
        text("Billed to", lambda i: f"{i.customer_name}\n{i.customer_address}".strip()),
        text("Email", "customer_email"),
        text("Tax ID", "customer_tax_id"),
        link("Run", "run"),
        *STAMP,
    ]
    joins = ["account"]
    list_filter = [one_of("status", _STATUSES, _having), picked("account"), days("issued_on"), days("due_on")]
    search_fields = ["number", "customer_name", "account__name"]
    search_help_text = "Number or account"
    ordering = Invoice.NEWEST_FIRST

    def tables(self, request: HttpRequest, record: Invoice) -> Iterator[Table | None]:
        load_items([record])
        yield allocations_table("Paid by", record.allocations.all())
        yield mail_table(record)
        yield lines_table("Lines", record)
