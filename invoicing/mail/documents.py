"""Invoices and credit notes, mailed with their PDF or, if that is too large, with a link to it."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from hashlib import sha256

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from core.context import Context
from core.downloads.download import Download
from core.errors import Refused
from core.storage.folder import signed_path
from core.storage.links import Link
from events.channels import Channel, Recipient, Skip
from events.models import Delivery, Event
from invoicing.documents.downloads import export_document
from invoicing.mail.holds import NO_COMPANY_NAME, NO_PUBLIC_URL, check_company_name, check_public_url, check_server
from invoicing.mail.sending import account_addresses, one_line, send_mail
from invoicing.mail.smtp import MailTooLarge
from invoicing.models import CreditNote, Invoice
from invoicing.product import product_of

VOIDED = "The invoice was voided."
LINK_LIFETIME = timedelta(days=30)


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
    if delivery.held_for == NO_PUBLIC_URL:
        check_public_url()


def _deliver(delivery: Delivery, context: Context) -> None:
    document = _document_to_send(delivery)
    show = document.currency.format
    values: dict[str, object] = {"total": show(document.total)}
    if isinstance(document, Invoice):
        subject, template = f"Invoice {document.number}", "invoice"
        values |= {
            "invoice": document,
            "credit": document.credit_at_issue and show(document.credit_at_issue),
            "due": show(document.due_at_issue),
            "remaining": show(document.remaining),
            "notes": [one_line(note) for note in product_of(document.account).mail_notes(document)],
        }
    else:
        subject, template = f"Credit note {document.number}", "credit_note"
        values["note"] = document
    pdf = export_document(document, format="pdf")
    try:
        send_mail(delivery, subject=subject, template=template, values=values, file=pdf)
    except MailTooLarge:
        check_public_url()
        values["link"] = _store_and_link(pdf, now=context.at)
        send_mail(delivery, subject=subject, template=template, values=values)


DOCUMENT_MAIL = Channel(
    name="Document mail",
    types={"InvoiceGenerated", "CreditNoteIssued"},
    recipients=_recipients,
    deliver=_deliver,
    check=_check,
    is_slow=True,
)


def _store_and_link(file: Download, *, now: datetime) -> Link:
    """Store the file and return a signed link. Its name is its hash, so all attempts and recipients share one copy.

    Duebook serves the file even from S3, whose own links last a week at most.
    """
    name = default_storage.save(f"mailed/{sha256(file.content).hexdigest()}.{file.format}", ContentFile(file.content))
    path = signed_path(name, save_as=f"{file.name}.{file.format}", expires_at=now + LINK_LIFETIME)
    return Link(settings.DUEBOOK_PUBLIC_URL + path, now + LINK_LIFETIME)
