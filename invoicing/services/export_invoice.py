from core.downloads import Download
from invoicing.documents import content
from invoicing.lines import load_items
from invoicing.models import Invoice, Letterhead

FORMATS = ("pdf", "xlsx")


def export_invoice(invoice: Invoice, *, format: str) -> Download:
    """Render an invoice from its own frozen copy of everything, so that it always reads the same."""
    # The renderers are slow to import, and billing does not need them.
    if format == "xlsx":
        from invoicing.documents.xlsx import render_xlsx as render
    else:
        from invoicing.documents.pdf import render_pdf as render
    return Download(name=invoice.number, format=format, content=render(_document(invoice)))


def _document(invoice: Invoice) -> content.Document:
    load_items([invoice])
    company = invoice.letterhead or Letterhead()
    payment = f"{company.bank_details}\nReference: {invoice.number}"
    return content.Document(
        title="Invoice",
        number=invoice.number,
        issuer=content.Party(name=company.name, address=company.address, email=company.email, tax_id=company.tax_id),
        customer=content.Party(
            name=invoice.customer_name,
            address=invoice.customer_address,
            email=invoice.customer_email,
            tax_id=invoice.customer_tax_id,
        ),
        currency=invoice.currency,
        facts=[
            ("Invoice date", invoice.issued_on),
            ("Due date", invoice.due_on),
            ("Cycle start", invoice.cycle_start),
            ("Cycle end", invoice.cycle_end),
        ],
        lines=[
            content.Line(
                group_key=str(line.charge.dealer_id),
                group=line.dealer_name,
                description=line.charge.description,
                service_start=line.charge.service_start,
                service_end=line.charge.service_end,
                quantity=line.charge.quantity,
                unit_price=line.charge.unit_price,
                amount=line.charge.amount,
            )
            for line in invoice.items
        ],
        totals=[("Subtotal", invoice.subtotal), ("Total", invoice.total)],
        notes=[("Pay to", payment)] if company.bank_details else [],
        logo=bytes(company.logo) or None,
    )
