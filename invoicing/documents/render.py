"""Rendering shared by invoices and credit notes."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from accounts.parties import ElectronicAddress, PostalAddress
from core.downloads.download import Download
from core.text import printed_name
from invoicing.documents import content
from invoicing.models import Invoice, Letterhead
from invoicing.values import ChargeType, DraftLine

FORMATS = ("pdf", "xlsx")
LAYOUT_CODE = (
    "invoicing/documents/**/*.py",
    "invoicing/services/export_*.py",
    "products/*/printing.py",
    "core/tables/export/spreadsheets.py",
)


def document_outline(invoice: Invoice, *, notes: Sequence[tuple[str, str]], **parts: Any) -> content.Document:
    """Return a document without its lines, using the issuer and customer details stored on the invoice."""
    company = invoice.letterhead or Letterhead()
    postal, electronic = invoice.customer_postal_address, invoice.customer_electronic_address
    return content.Document(
        issuer=content.Party(
            name=company.name,
            address=company.address,
            email=company.email,
            tax_id=company.tax_id,
            postal_address=company.postal_address,
            electronic_address=company.electronic_address,
            other_tax_ids=[(each["name"], each["id"]) for each in company.other_tax_ids],
            registration_id=company.registration_id,
            contact_name=company.contact_name,
            phone=company.phone,
        ),
        customer=content.Party(
            name=printed_name(invoice.customer_name, invoice.customer_external_id),
            address=invoice.customer_address,
            email=invoice.customer_email,
            tax_id=invoice.customer_tax_id,
            postal_address=postal and PostalAddress(**postal),
            electronic_address=electronic and ElectronicAddress(**electronic),
        ),
        language=invoice.language,
        buyer_reference=invoice.buyer_reference,
        tax_treatment=invoice.tax_treatment,
        tax_note=invoice.tax_note,
        bank_account=company.bank_account_in(invoice.currency_code),
        bank_details=company.bank_details,
        footer=company.footer,
        currency=invoice.currency,
        notes=[(heading, text) for heading, text in [*notes, ("Tax", invoice.tax_note)] if text],
        logo=bytes(company.printed_logo) or None,
        lines=[],
        **parts,
    )


def document_line(line: DraftLine) -> content.DocumentLine:
    charge = line.charge
    is_account_wide = charge.shares or charge.type == ChargeType.TOP_UP
    return content.DocumentLine(
        group_key=str(charge.dealer_id),
        group="Account-wide charges" if is_account_wide else line.printed_dealer,
        description=charge.description,
        service_start=charge.service_start,
        service_end=charge.service_end,
        quantity=charge.quantity,
        unit_price=charge.unit_price,
        amount=charge.amount,
        discount=charge.printed_discount,
        discount_amount=charge.discount_amount,
        shares=[(each["dealerName"], int(each["quantity"])) for each in charge.shares or ()],
    )


def render_document(document: content.Document, *, format: str) -> Download:
    # The renderers are slow to import, and billing does not need them.
    if format == "xlsx":
        from invoicing.documents.xlsx import render_xlsx as render
    else:
        from invoicing.documents.pdf.invoice import render_pdf as render
    return Download(name=document.number, format=format, content=render(document))


@cache
def layout_digest(*more_code: str) -> str:
    """Return a hash of the rendering code, so that a release that changes it invalidates cached documents.

    A document that is laid out elsewhere names its own files, as patterns like those of `LAYOUT_CODE`.
    """
    code = sorted(path for pattern in LAYOUT_CODE + more_code for path in Path(__file__).parents[2].glob(pattern))
    return sha256(b"".join(path.read_bytes() for path in code)).hexdigest()


def totals(invoice: Invoice, *, subtotal: Decimal, tax: Decimal, last: str) -> list[tuple[str, Decimal]]:
    rate = invoice.tax_rate
    taxes = [] if rate is None else [(f"{invoice.tax_name or 'Tax'} {rate.normalize():f}%", tax)]
    return [("Subtotal", subtotal), *taxes, (last, subtotal + tax)]


def amount_due(invoice: Invoice) -> list[tuple[str, Decimal]]:
    """Return the rows under an invoice's total, as of its issue date. Later payments do not change them."""
    if invoice.credit_at_issue is None or invoice.voided_on:
        return []
    credit = [("Credit applied", -invoice.credit_at_issue)] if invoice.credit_at_issue else []
    return [*credit, ("Amount due", invoice.due_at_issue)]
