"""Downloading an invoice or credit note. A small one is rendered in the request, and a large one by a worker."""

from functools import partial

from django.http import FileResponse, HttpResponseBase

from accounts.parties import EInvoiceFormat
from core.downloads.cached_files import MAX_LINES_IN_REQUEST, CachedFile
from core.downloads.download import CONTENT_TYPES, Download
from core.workers.queue import enqueue_each
from invoicing.documents.build import document_of
from invoicing.documents.render import layout_digest
from invoicing.einvoices.eligibility import check_can_be_written
from invoicing.models import CreditNote, Invoice, StoredEInvoice
from invoicing.services.export_credit_note import export_credit_note
from invoicing.services.export_e_invoice import (
    export_e_invoice,
    file_type,
    open_e_invoice,
    render_e_invoice,
    store_e_invoice,
)
from invoicing.services.export_invoice import export_invoice


def download(document: Invoice | CreditNote, *, format: str, inline: bool = False) -> HttpResponseBase:
    if not document.lines.order_by()[MAX_LINES_IN_REQUEST:].exists():
        return export_document(document, format=format).response(inline=inline)
    if format in EInvoiceFormat.values:
        return _large_e_invoice(document, format=format)
    return _cached_file(document, format=format).response(order=partial(_order, document, format), inline=inline)


def _large_e_invoice(document: Invoice | CreditNote, *, format: str) -> FileResponse:
    """The worker's file is only a draft until it is stored, since a mail may store its own first."""
    cached = _cached_file(document, format=format)
    if not (stored := StoredEInvoice.of(document, format)):
        check_can_be_written(document, format)
        with cached.open(order=partial(_order, document, format)) as draft:
            stored = store_e_invoice(document, draft, format=format)
    file, type = open_e_invoice(stored), CONTENT_TYPES[cached.format]
    return FileResponse(file, as_attachment=True, filename=str(cached), content_type=type)


def _order(document: Invoice | CreditNote, format: str) -> bool:
    from invoicing.tasks import make_large_document  # Celery is slow to import.

    return enqueue_each(make_large_document, [{"id": str(document.id), "format": format}])


def render_and_cache(*, id: str, format: str) -> None:
    document = Invoice.objects.filter(id=id).first() or CreditNote.objects.get(id=id)
    cached = _cached_file(document, format=format)
    if format in EInvoiceFormat.values:
        cached.make(lambda: render_e_invoice(document, format=format))
    else:
        cached.make(lambda: export_document(document, format=format).content)


def _cached_file(document: Invoice | CreditNote, *, format: str) -> CachedFile:
    """Lines are immutable in the database, so the cache key needs only the rest of the document and the layout."""
    subject, type, layout = str(document.id), format, layout_digest()
    if format in EInvoiceFormat.values:
        subject, type, layout = f"{subject}/{format}", file_type(format), layout_digest("invoicing/einvoices/*.py")
    shows = (document_of(document, with_lines=False), layout)
    return CachedFile(subject=subject, name=document.number, format=type, shows=shows)


def export_document(document: Invoice | CreditNote, *, format: str) -> Download:
    if format in EInvoiceFormat.values:
        return export_e_invoice(document, format=format)
    if isinstance(document, Invoice):
        return export_invoice(document, format=format)
    return export_credit_note(document, format=format)
