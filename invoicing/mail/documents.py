"""Invoices and credit notes, mailed with their PDF or e-invoice or, if that is too large, with a link to it."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial
from hashlib import sha256

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.utils import translation
from django.utils.translation import gettext

from core.context import Context
from core.downloads.download import Download
from core.errors import Refused
from core.language import write_day, write_money
from core.storage.folder import signed_path
from core.storage.links import Link
from events.channels import Channel, Recipient, Skip
from events.models import Delivery, Event
from invoicing.documents.build import document_of
from invoicing.documents.content import Document
from invoicing.documents.downloads import export_document
from invoicing.mail.holds import (
    NO_COMPANY_NAME,
    NO_PUBLIC_URL,
    check_company_name,
    check_public_url,
    check_server,
    choose_format,
)
from invoicing.mail.pay_to import pay_to
from invoicing.mail.sending import account_addresses, one_line, send_mail
from invoicing.mail.smtp import MailTooLarge
from invoicing.models import CreditNote, Invoice
from invoicing.payment_links import payment_links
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
        choose_format(_document_to_send(delivery), despite=delivery.goes_despite)
    except Skip as reason:
        raise Refused(f"{reason} Nothing was sent.") from None
    check_server()
    if delivery.held_for == NO_PUBLIC_URL:
        check_public_url()


def _deliver(delivery: Delivery, context: Context) -> None:
    document = _document_to_send(delivery)
    file = export_document(document, format=choose_format(document, despite=delivery.goes_despite))
    content = document_of(document, with_lines=False)
    with translation.override(content.language or settings.LANGUAGE_CODE):
        values = _values(document, content)
        if content.is_credit_note:
            subject, template = gettext("Credit note %(number)s") % values, "credit_note"
        else:
            subject, template = gettext("Invoice %(number)s") % values, "invoice"
        try:
            send_mail(delivery, subject=subject, template=template, values=values, file=file)
        except MailTooLarge:
            check_public_url()
            link = _store_and_link(file, now=context.at)
            values |= {"link": link, "last_day": write_day(link.expires_at.date())}
            send_mail(delivery, subject=subject, template=template, values=values)


def _values(document: Invoice | CreditNote, content: Document) -> dict[str, object]:
    """Return what the template shows, in the active language. It asks only for what remains today."""
    money = partial(write_money, currency=content.currency)
    values: dict[str, object] = {
        "name": content.customer.name,
        "number": content.number,
        "total": money(content.total),
        "earlier": content.refers_to and content.refers_to[0],
        "customer_note": content.customer_note,
    }
    if isinstance(document, CreditNote):
        return values
    return values | {
        "credit": content.paid_at_issue and money(content.paid_at_issue),
        "due": money(content.amount_due),
        "due_on": content.due_on and write_day(content.due_on),
        "remaining": document.remaining and money(document.remaining),
        "payment_url": payment_links([document]).get(document.id),
        "pay_to": pay_to(content),
        "notes": [one_line(note) for note in product_of(document.account).mail_notes(document)],
    }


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
