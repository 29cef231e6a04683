"""Invoices and credit notes as EN 16931 e-invoices."""

from accounts.parties import EInvoiceFormat
from core.errors import Refused
from invoicing.documents.content import Document
from invoicing.einvoices import cii, ubl
from invoicing.einvoices.en16931 import einvoice_of
from invoicing.einvoices.needs import lacking


def write_xml(document: Document, format: str) -> bytes:
    """Return the document's XML, which for Factur-X goes inside the PDF. One document always gives the same bytes."""
    if lacks := lacking(document, format):
        raise Refused(" ".join(lack.message for lack in lacks))
    einvoice = einvoice_of(document, format)
    if format == EInvoiceFormat.FACTURX:
        return cii.write(einvoice)
    return ubl.write(einvoice, customization=ubl.XRECHNUNG if format == EInvoiceFormat.XRECHNUNG else ubl.PEPPOL)
