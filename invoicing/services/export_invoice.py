from dataclasses import replace

from core.downloads.download import Download
from invoicing.documents import content
from invoicing.documents.render import amount_due, document_line, document_outline, render_document, totals
from invoicing.invoices.lines import load_items
from invoicing.models import Invoice
from invoicing.product import product_of


def export_invoice(invoice: Invoice, *, format: str) -> Download:
    load_items([invoice])
    lines = [document_line(line) for line in product_of(invoice.account).printed(invoice.items)]
    return render_document(replace(invoice_outline(invoice), lines=lines), format=format)


def invoice_outline(invoice: Invoice) -> content.Document:
    """Return the invoice without its lines.

    A stored file is identified by this outline, so anything that can change after issue must be in it.
    """
    return document_outline(
        invoice,
        title="Invoice",
        number=invoice.number,
        issued_on=invoice.issued_on,
        due_on=invoice.due_on,
        cycle=(invoice.cycle_start, invoice.cycle_end),
        refers_to=(invoice.replaces.number, invoice.replaces.issued_on) if invoice.replaces else None,
        subtotal=invoice.subtotal,
        taxes=invoice.tax_rows,
        total=invoice.total,
        paid_at_issue=invoice.total - invoice.due_at_issue,
        customer_note=invoice.void_note,
        mark="Cancelled" if invoice.voided_on else "",
        facts=[
            ("Invoice date", invoice.issued_on),
            ("Due date", invoice.due_on),
            ("Cycle start", invoice.cycle_start),
            ("Cycle end", invoice.cycle_end),
            *([("Replaces", invoice.replaces.number)] if invoice.replaces else []),
        ],
        totals=[*totals(invoice, subtotal=invoice.subtotal, tax=invoice.tax, last="Total"), *amount_due(invoice)],
        notes=[("Note", invoice.void_note), ("Pay to", _pay_to(invoice))],
    )


def _pay_to(invoice: Invoice) -> str:
    """Return the bank details, unless nothing is due. Older invoices, which print no amount due, always show them."""
    if invoice.credit_at_issue is not None and (invoice.voided_on or not invoice.due_at_issue):
        return ""
    bank_details = invoice.letterhead.bank_details if invoice.letterhead else ""
    return bank_details and f"{bank_details}\nReference: {invoice.number}"
