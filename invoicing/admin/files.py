"""An invoice or a credit note as a PDF, a spreadsheet or an e-invoice."""

from django import forms
from django.http import HttpResponseBase
from django.utils.html import format_html

from accounts.parties import EInvoiceFormat
from core.admin.actions import Action, InlineResult, on_record
from core.admin.columns import Column
from core.context import Context
from invoicing.documents.downloads import download
from invoicing.models import CreditNote, Invoice


@on_record(Invoice)
@on_record(CreditNote)
class Pdf(Action):
    title = "Open PDF"
    permission = None
    is_read_only = opens_tab = True

    def perform(self, context: Context) -> HttpResponseBase:
        return download(self.record, format="pdf", inline=True)


@on_record(Invoice)
@on_record(CreditNote)
class Xlsx(Action):
    title = "Download XLSX"
    permission = None
    is_read_only = True

    def perform(self, context: Context) -> HttpResponseBase:
        return download(self.record, format="xlsx")


@on_record(Invoice)
@on_record(CreditNote)
class EInvoice(Action):
    title = "Download e-invoice"
    permission = None
    is_read_only = True
    explanation = "The file is stored when it is first mailed or downloaded, and never changes."

    format = forms.ChoiceField(choices=EInvoiceFormat.choices, required=False)

    @classmethod
    def applies_to(cls, record: Invoice | CreditNote) -> bool:
        invoice = record if isinstance(record, Invoice) else record.invoice
        return invoice.customer_postal_address is not None

    def perform(self, context: Context) -> HttpResponseBase | InlineResult:
        return download(self.record, **self.cleaned_data) if self.cleaned_data["format"] else InlineResult()


def _links(document: Invoice | CreditNote, _: object) -> str:
    links = '<a class="due-link" href="{}" target="_blank">PDF</a> · <a class="due-link" href="{}">XLSX</a>'
    return format_html(links, Pdf.url(document), Xlsx.url(document))


FILES = Column("Files", lambda document: document, _links, kind="buttons")
