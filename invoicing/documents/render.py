"""Rendering an invoice or credit note in one of its printed formats."""

from functools import cache
from hashlib import sha256
from pathlib import Path

from core.downloads.download import Download
from invoicing.documents.content import Document

FORMATS = ("pdf", "xlsx")
LAYOUT_CODE = (
    "invoicing/documents/**/*.py",
    "accounts/address_lines.py",
    "invoicing/wording.py",
    "invoicing/charges/wordings.py",
    "payments/wordings.py",
    "products/*/wordings.py",
    "invoicing/invoices/treatments.py",
    "products/*/printing.py",
    "core/language.py",
    "core/tables/export/spreadsheets.py",
    "billing_project/locale/*/LC_MESSAGES/django.mo",
)


def render_document(document: Document, *, format: str) -> Download:
    # The renderers are slow to import, and billing does not need them.
    if format == "xlsx":
        from invoicing.documents.xlsx import render_xlsx as render
    else:
        from invoicing.documents.pdf.invoice import render_pdf as render
    return Download(name=document.number, format=format, content=render(document))


@cache
def layout_digest(*more_code: str) -> str:
    """Return a hash of the rendering code and the translations, so that a change to either expires cached documents.

    A document that is laid out elsewhere names its own files, as patterns like those of `LAYOUT_CODE`.
    """
    code = sorted(path for pattern in LAYOUT_CODE + more_code for path in Path(__file__).parents[2].glob(pattern))
    return sha256(b"".join(path.read_bytes() for path in code)).hexdigest()
