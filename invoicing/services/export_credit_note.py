from core.downloads.download import Download
from invoicing.documents.build import document_of
from invoicing.documents.render import render_document
from invoicing.models import CreditNote


def export_credit_note(note: CreditNote, *, format: str) -> Download:
    return render_document(document_of(note), format=format)
