"""A document's e-invoice is written once, and stored. Every mail and download then gets those bytes."""

from hashlib import sha256

from django.core.files.base import ContentFile, File
from django.core.files.storage import default_storage

from accounts.parties import EInvoiceFormat
from core.downloads.download import Download
from core.errors import Conflict
from core.storage.disk_space import check_room_for_files
from invoicing.documents.build import document_of
from invoicing.einvoices import write_xml
from invoicing.einvoices.eligibility import check_can_be_written
from invoicing.models import CreditNote, Invoice, StoredEInvoice

FOLDER = "e-invoices/"


def file_type(format: str) -> str:
    return "pdf" if format == EInvoiceFormat.FACTURX else "xml"


def export_e_invoice(document: Invoice | CreditNote, *, format: str) -> Download:
    if not (stored := StoredEInvoice.of(document, format)):
        check_can_be_written(document, format)
        stored = store_e_invoice(document, ContentFile(render_e_invoice(document, format=format)), format=format)
    with open_e_invoice(stored) as file:
        return Download(name=document.number, format=file_type(format), content=file.read())


def render_e_invoice(document: Invoice | CreditNote, *, format: str) -> bytes:
    content = document_of(document)
    xml = write_xml(content, format)
    if format != EInvoiceFormat.FACTURX:
        return xml
    from invoicing.documents.pdf.factur_x import render_factur_x  # It is slow to import.

    return render_factur_x(content, xml=xml)


def store_e_invoice(document: Invoice | CreditNote, file: "File[bytes]", *, format: str) -> StoredEInvoice:
    """Of two files that race, the first to be recorded is returned to both. Each has its own name in storage."""
    return StoredEInvoice.objects.get_or_create(**StoredEInvoice.key(document, format), defaults=_save(file))[0]


def open_e_invoice(stored: StoredEInvoice) -> "File[bytes]":
    try:
        return default_storage.open(stored.path)
    except FileNotFoundError:
        message = f"The e-invoice of {stored.credit_note or stored.invoice} is missing from storage."
        raise Conflict(f"{message} Ask whoever runs Duebook to restore it from a backup.", code="FILE_LOST") from None


def replace_lost_e_invoice(path: str) -> bool:
    """Write a lost file anew, if it is an e-invoice. Return whether it was."""
    if stored := StoredEInvoice.objects.filter(path=path).first():
        content = render_e_invoice(stored.credit_note or stored.invoice, format=stored.format)
        StoredEInvoice.objects.filter(id=stored.id).update(**_save(ContentFile(content)))
    return stored is not None


def _save(file: "File[bytes]") -> dict[str, object]:
    check_room_for_files()
    checksum, size = sha256(), file.size
    for chunk in file.chunks():
        checksum.update(chunk)
    file.seek(0)
    return {"path": default_storage.save(FOLDER + checksum.hexdigest(), file), "size": size}
