"""Which issued documents are e-invoices, and why another cannot be one."""

from collections.abc import Sequence

from django.utils.translation import gettext

from accounts.parties import EInvoiceFormat
from core.errors import Refused
from invoicing.documents.build import document_of
from invoicing.einvoices.needs import Lack, lacking
from invoicing.models import CreditNote, Invoice, StoredEInvoice


class MissingDetails(Refused):
    code = "E_INVOICE_DETAILS_MISSING"


def describe_lacks(lacks: Sequence[Lack]) -> str:
    return " ".join(each.message for each in lacks)


def check_can_be_written(document: Invoice | CreditNote, format: str) -> None:
    use_pdf = gettext("%(number)s is not available as an e-invoice. Download its PDF.") % {"number": document.number}
    if reason := _why_never(document):
        raise Refused(f"{document} {reason}", code="NOT_AN_E_INVOICE", for_customer=use_pdf)
    if lacks := lacking(document_of(document, with_lines=False), format):
        raise MissingDetails(
            f"{document} lacks what {EInvoiceFormat(format).label} needs, and an issued document never changes. "
            f"{describe_lacks(lacks)}",
            for_customer=use_pdf,
        )


def _why_never(document: Invoice | CreditNote) -> str:
    if isinstance(document, CreditNote):
        return "is a write-off, which is not for the customer to see." if document.is_write_off else ""
    if document.voided_on:
        return "was voided, which an e-invoice cannot say. Download its PDF."
    if document.is_brought_in:
        return "was issued by your earlier system, and Duebook has only its balance. Use that system's copy."
    return "asks back a refund, and an e-invoice is for a sale. Download its PDF." if document.is_clawback else ""


def format_to_mail(document: Invoice | CreditNote) -> str:
    """Return the account's e-invoice format, or "pdf" for a document that was never meant to be an e-invoice.

    Raises `MissingDetails` if it was issued to be one, and cannot be.
    """
    invoice = document if isinstance(document, Invoice) else document.invoice
    if not (format := invoice.account.e_invoice_format):
        return "pdf"
    refusal = _refusal(document, format)
    if isinstance(refusal, MissingDetails) and invoice.e_invoice_format:
        raise refusal
    return "pdf" if refusal else format


def is_e_invoice(invoice: Invoice) -> bool:
    """Say whether the customer may have it as an e-invoice, in its account's format at issue or today's.

    Whether it was sent does not count: the file may be on its way, or another program may be about to fetch it.
    """
    formats = {invoice.e_invoice_format, invoice.account.e_invoice_format} - {""}
    return any(not _refusal(invoice, format) for format in formats)


def available_formats(document: Invoice | CreditNote) -> list[EInvoiceFormat]:
    return [format for format in EInvoiceFormat if not _refusal(document, format)]


def _refusal(document: Invoice | CreditNote, format: str) -> Refused | None:
    try:
        if not StoredEInvoice.of(document, format):
            check_can_be_written(document, format)
    except Refused as refusal:
        return refusal
    return None
