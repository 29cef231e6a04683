"""Invoices and credit notes, mailed with their PDF."""

from collections.abc import Iterator, Sequence

from core.stamp import Stamp
from events.channels import Channel, Recipient, Skip
from events.models import Delivery, Event
from invoicing.mail.recipients import account_addresses
from invoicing.mail.sending import send_mail
from invoicing.models import CreditNote, Invoice
from invoicing.services.export_credit_note import export_credit_note
from invoicing.services.export_invoice import export_invoice


def _recipients(events: Sequence[Event]) -> Iterator[Recipient]:
    return account_addresses([event for event in events if not event.payload.get("writeOff")])


def _deliver(delivery: Delivery, stamp: Stamp) -> None:
    payload = delivery.event.payload
    if delivery.event.type == "InvoiceGenerated":
        _send_invoice(delivery, Invoice.objects.get(id=payload["invoiceId"]))
    else:
        _send_credit_note(delivery, CreditNote.objects.get(id=payload["creditNoteId"]))


def _send_invoice(delivery: Delivery, invoice: Invoice) -> None:
    if invoice.voided_on:
        raise Skip("The invoice was voided.")
    context = {
        "invoice": invoice,
        "total": invoice.currency.format(invoice.total),
        "credit": invoice.credit_at_issue and invoice.currency.format(invoice.credit_at_issue),
        "due": invoice.currency.format(invoice.due_at_issue),
        "remaining": invoice.currency.format(invoice.remaining),
    }
    pdf = export_invoice(invoice, format="pdf")
    send_mail(delivery, subject=f"Invoice {invoice.number}", template="invoice", context=context, file=pdf)


def _send_credit_note(delivery: Delivery, note: CreditNote) -> None:
    context = {"note": note, "total": note.invoice.currency.format(note.total)}
    pdf = export_credit_note(note, format="pdf")
    send_mail(delivery, subject=f"Credit note {note.number}", template="credit_note", context=context, file=pdf)


DOCUMENT_MAIL = Channel(
    name="Document mail", types={"InvoiceGenerated", "CreditNoteIssued"}, recipients=_recipients, deliver=_deliver
)
