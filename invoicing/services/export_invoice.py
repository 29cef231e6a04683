from core.downloads.download import Download
from invoicing.documents.build import document_of
from invoicing.documents.render import render_document
from invoicing.models import Invoice


def export_invoice(invoice: Invoice, *, format: str) -> Download:
    return render_document(document_of(invoice), format=format)
