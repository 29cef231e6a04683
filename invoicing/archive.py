"""A list of invoices or credit notes as one ZIP: each document's file, and a CSV of their figures."""

import re
from collections.abc import Iterator, Sequence
from hashlib import sha256
from io import BytesIO
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.apps import apps
from django.db.models import QuerySet
from django.http import HttpResponseBase

from core.downloads.cached_files import MAX_LINES_IN_REQUEST, CachedFile
from core.downloads.download import Download
from core.errors import Refused
from core.tables.export.table import ExportField, ExportRow, ExportTable
from core.tables.export.writers import write_csv
from core.workers.queue import enqueue_each
from invoicing.documents.downloads import export_document
from invoicing.documents.render import layout_digest
from invoicing.einvoices.eligibility import MissingDetails, format_to_mail
from invoicing.models import CreditNote, CreditNoteLine, Invoice, InvoiceLine

MAX_DOCUMENTS = 5000
MAX_DOCUMENTS_IN_REQUEST = 10
_HEADINGS = ("Number", "Date", "Customer", "Net", "Tax", "Total", "Currency", "Tax ID", "Country", "Kind", "File")


def download_archive(listed: QuerySet[Any], *, by: str) -> HttpResponseBase:
    """A few short documents are packed in the request, and more by a worker. Each user's latest ZIP is cached."""
    ids = [str(id) for id in listed.order_by().values_list("id", flat=True)[: MAX_DOCUMENTS + 1]]
    if len(ids) > MAX_DOCUMENTS:
        what = listed.model._meta.verbose_name_plural
        raise Refused(f"A ZIP holds up to {MAX_DOCUMENTS:,} {what}, and this list has more. Narrow it, as by date.")
    documents = _documents(listed.model, ids)
    if _is_small(listed.model, ids):
        _write(documents, file := BytesIO())
        return Download(name=_name(documents), format="zip", content=file.getvalue()).response()
    from invoicing.tasks import make_archive  # Celery is slow to import.

    wanted = {"model": listed.model._meta.label, "ids": ids, "by": by}
    return _cached_file(documents, by=by).response(order=lambda: enqueue_each(make_archive, [wanted]))


def pack_and_cache(*, model: str, ids: Sequence[str], by: str) -> None:
    documents = _documents(apps.get_model(model), ids)
    _cached_file(documents, by=by).write(lambda file: _write(documents, file))


def country_of(invoice: Invoice) -> str:
    return (invoice.customer_postal_address or {}).get("country", "")


def _documents(model: Any, ids: Sequence[str]) -> QuerySet[Any]:
    return model.objects.filter(id__in=ids).order_by(*Invoice.OLDEST_FIRST)


def _is_small(model: Any, ids: Sequence[str]) -> bool:
    lines = (
        InvoiceLine.objects.filter(invoice__in=ids) if model is Invoice else CreditNoteLine.objects.filter(note__in=ids)
    )
    return len(ids) <= MAX_DOCUMENTS_IN_REQUEST and not lines.order_by()[MAX_LINES_IN_REQUEST:].exists()


def _name(documents: QuerySet[Any]) -> str:
    return str(documents.model._meta.verbose_name_plural).replace(" ", "-")


def _cached_file(documents: QuerySet[Any], *, by: str) -> CachedFile:
    """An issued document's file changes only with a void, or with its account's e-invoice format."""
    voided = ["voided_on"] if documents.model is Invoice else []
    states = list(documents.values_list("id", "account__e_invoice_format", *voided))
    name, user = _name(documents), sha256(by.encode()).hexdigest()
    shows = states, layout_digest("invoicing/archive.py")
    return CachedFile(subject=f"{name}-{user}", name=name, format="zip", shows=shows)


def _write(documents: QuerySet[Any], file: IO[bytes]) -> None:
    """Hold one document in memory at a time."""
    with ZipFile(file, "w", ZIP_DEFLATED) as archive:
        fields = [ExportField(heading, heading) for heading in _HEADINGS]
        table = ExportTable(title="", file_name="", fields=fields, rows=_add_files(documents, archive))
        archive.writestr(f"{_name(documents)}.csv", b"".join(write_csv(table)))


def _add_files(documents: QuerySet[Any], archive: ZipFile) -> Iterator[ExportRow]:
    """Add each document's file, and yield its row of the CSV."""
    taken = set()
    for document in documents.iterator(chunk_size=100):
        file = export_document(document, format=_format(document))
        stem = re.sub(r"[^\w-]", "_", file.name)  # An imported number can hold a slash.
        if stem.lower() in taken:
            stem = f"{stem}-{document.id}"
        taken.add(stem.lower())
        archive.writestr(name := f"{stem}.{file.format}", file.content)
        yield [*_figures(document), _kind(document), name]


def _format(document: Invoice | CreditNote) -> str:
    """Take the file that mail carries. One whose mail is held for a missing detail goes in as a PDF."""
    try:
        return format_to_mail(document)
    except MissingDetails:
        return "pdf"


def _figures(document: Invoice | CreditNote) -> ExportRow:
    invoice = document if isinstance(document, Invoice) else document.invoice
    amounts = map(invoice.currency.exact, (document.subtotal, document.tax, document.total))
    customer = invoice.customer_tax_id, country_of(invoice)
    return [document.number, document.issued_on, invoice.customer_name, *amounts, invoice.currency_code, *customer]


def _kind(document: Invoice | CreditNote) -> str:
    if isinstance(document, CreditNote):
        return "Write-off" if document.is_write_off else "Credit note"
    return "Cancelled invoice" if document.voided_on else "Imported invoice" if document.is_brought_in else "Invoice"
