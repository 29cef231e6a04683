"""An invoice or a credit note as a PDF or a spreadsheet."""

from django.http import HttpResponse
from django.utils.html import format_html

from core.admin.actions import Action, on_record
from core.admin.columns import Column
from core.downloads import Download
from core.stamp import Stamp
from invoicing.models import CreditNote, Invoice
from invoicing.services.export_credit_note import export_credit_note
from invoicing.services.export_invoice import export_invoice


class _File(Action):
    only_reads = True

    def export(self, format: str) -> Download:
        if isinstance(self.record, Invoice):
            return export_invoice(self.record, format=format)
        return export_credit_note(self.record, format=format)


@on_record(Invoice)
@on_record(CreditNote)
class Pdf(_File):
    title = "Open PDF"
    permission = None
    opens_tab = True

    def perform(self, stamp: Stamp) -> HttpResponse:
        return self.export("pdf").response(inline=True)


@on_record(Invoice)
@on_record(CreditNote)
class Xlsx(_File):
    title = "Download XLSX"
    permission = None

    def perform(self, stamp: Stamp) -> HttpResponse:
        return self.export("xlsx").response()


def _links(document: Invoice | CreditNote, _: object) -> str:
    links = '<a class="due-link" href="{}" target="_blank">PDF</a> · <a class="due-link" href="{}">XLSX</a>'
    return format_html(links, Pdf.url(document), Xlsx.url(document))


FILES = Column("Files", lambda document: document, _links, kind="buttons")
