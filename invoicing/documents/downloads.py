"""Downloading an invoice or credit note. A small one is rendered in the request, and a large one by a worker."""

from django.http import HttpResponseBase

from core.downloads.cached_files import MAX_LINES_IN_REQUEST, CachedFile
from core.downloads.download import Download
from core.workers.queue import enqueue_each
from invoicing.documents.build import document_of
from invoicing.documents.render import layout_digest
from invoicing.models import CreditNote, Invoice
from invoicing.services.export_credit_note import export_credit_note
from invoicing.services.export_invoice import export_invoice


def download(document: Invoice | CreditNote, *, format: str, inline: bool = False) -> HttpResponseBase:
    if not document.lines.order_by()[MAX_LINES_IN_REQUEST:].exists():
        return export_document(document, format=format).response(inline=inline)
    from invoicing.tasks import make_large_document  # Celery is slow to import.

    wanted = {"id": str(document.id), "format": format}
    return _cached_file(document, format=format).response(
        order=lambda: enqueue_each(make_large_document, [wanted]), inline=inline
    )


def render_and_cache(*, id: str, format: str) -> None:
    document = Invoice.objects.filter(id=id).first() or CreditNote.objects.get(id=id)
    _cached_file(document, format=format).make(lambda: export_document(document, format=format).content)


def _cached_file(document: Invoice | CreditNote, *, format: str) -> CachedFile:
    """Lines are immutable in the database, so the cache key needs only the rest of the document and the layout."""
    shows = (document_of(document, with_lines=False), layout_digest())
    return CachedFile(subject=str(document.id), name=document.number, format=format, shows=shows)


def export_document(document: Invoice | CreditNote, *, format: str) -> Download:
    if isinstance(document, Invoice):
        return export_invoice(document, format=format)
    return export_credit_note(document, format=format)
