"""Invoices and credit notes, mailed with their PDF."""

from collections.abc import Iterator, Sequence

from core.errors import Refused
from core.stamp import Stamp
from events.channels import Channel, Recipient, Skip
from events.models import Delivery, Event
from invoicing.mail.holds import NO_COMPANY_NAME, check_company_name, check_server
from invoicing.mail.recipients import account_addresses
from invoicing.mail.sending import send_mail
from invoicing.models import CreditNote, Invoice
from invoicing.services.export_credit_note import export_credit_note
from invoicing.services.export_invoice import export_invoice

VOIDED = "The invoice was voided."


def _recipients(events: Sequence[Event]) -> Iterator[Recipient]:
    return account_addresses([event for event in events if not event.payload.get("writeOff")])


def _document_to_send(delivery: Delivery) -> Invoice | CreditNote:
    payload = delivery.event.payload
    document: Invoice | CreditNote
    if delivery.event.type == "CreditNoteIssued":
        document = CreditNote.objects.get(id=payload["creditNoteId"])
    elif (document := Invoice.objects.get(id=payload["invoiceId"])).voided_on:
        raise Skip(VOIDED)
    if delivery.goes_despite != NO_COMPANY_NAME:
        check_company_name(document)
    return document


def _check(delivery: Delivery) -> None:
    try:
        _document_to_send(delivery)
    except Skip as reason:
        raise Refused(f"{reason} Nothing was sent.") from None
    check_server()


def _deliver(delivery: Delivery, stamp: Stamp) -> None:
    if isinstance(document := _document_to_send(delivery), Invoice):
        _send_invoice(delivery, document)
    else:
        _send_credit_note(delivery, document)


def _send_invoice(delivery: Delivery, invoice: Invoice) -> None:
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
    name="Document mail",
    types={"InvoiceGenerated", "CreditNoteIssued"},
    recipients=_recipients,
    deliver=_deliver,
    check=_check,
)
