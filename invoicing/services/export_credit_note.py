from collections.abc import Sequence
from dataclasses import replace

from core.downloads.download import Download
from core.money import ZERO, Currency
from invoicing.documents import content
from invoicing.documents.render import document_line, document_outline, render_document, totals
from invoicing.models import CreditNote, CreditNoteLine
from invoicing.product import product_of
from invoicing.values import DraftLine, flat_charge


def export_credit_note(note: CreditNote, *, format: str) -> Download:
    currency = note.currency
    lines: Sequence[DraftLine] = [_as_credited(line, currency) for line in note.lines.select_related("line__charge")]
    if any(line.charge.due_on for line in lines):  # A note lists each line that it credits, but for months paid ahead.
        lines = product_of(note.account).printed(lines)
    return render_document(replace(credit_note_outline(note), lines=list(map(document_line, lines))), format=format)


def credit_note_outline(note: CreditNote) -> content.Document:
    invoice = note.invoice
    return document_outline(
        invoice,
        title="Write-off" if note.is_write_off else "Credit note",
        number=note.number,
        is_credit_note=True,
        issued_on=note.issued_on,
        refers_to=(invoice.number, invoice.issued_on),
        subtotal=note.subtotal,
        taxes=note.tax_rows,
        total=note.total,
        customer_note=note.customer_note or "",
        facts=[("Date", note.issued_on), ("Invoice", invoice.number), ("Invoice date", invoice.issued_on)],
        totals=totals(invoice, subtotal=note.subtotal, tax=note.tax, last="Total credited"),
        notes=[("Reason", note.reason) if note.customer_note is None else ("Note", note.customer_note)],
    )


def _as_credited(credited: CreditNoteLine, currency: Currency) -> DraftLine:
    """A line that is credited in part shows no rate and no discount, since they would not make its amount."""
    if not (line := credited.line):
        month = flat_charge(credited.type, credited.description, credited.amount, on=credited.period.first_day)
        return DraftLine(None, month._replace(service_end=credited.period.last_day, unit_price=None), "", "", currency)
    charge = line.charge.facts
    if charge.amount != credited.amount:
        charge = charge._replace(amount=credited.amount, unit_price=None, discount_percent=None, discount_amount=ZERO)
    return DraftLine(
        line.id, charge, line.dealer_name, line.source_name, currency, dealer_external_id=line.dealer_external_id
    )
