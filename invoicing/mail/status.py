"""The delivery status of a document's mail."""

from datetime import datetime
from enum import StrEnum

from django.db.models import Exists, OuterRef, Q, QuerySet, TextField, Value
from django.db.models.functions import Cast, Concat

from events.models import Delivery, DeliveryState
from invoicing.mail import holds
from invoicing.mail.documents import DOCUMENT_MAIL
from invoicing.mail.voids import VOID_MAIL
from invoicing.models import CreditNote, Invoice


class MailStatus(StrEnum):
    PENDING = "Pending"
    NO_MAIL_SERVER = holds.NO_MAIL_SERVER
    NO_COMPANY_NAME = holds.NO_COMPANY_NAME
    NO_PUBLIC_URL = holds.NO_PUBLIC_URL
    MISSING_DETAILS = holds.MISSING_DETAILS
    FAILED = "Failed"
    SENT = "Sent"
    NO_ADDRESS = "NoAddress"
    NOT_SENT = "NotSent"

    @property
    def is_held(self) -> bool:
        return self in (holds.NO_MAIL_SERVER, holds.NO_COMPANY_NAME, holds.NO_PUBLIC_URL, holds.MISSING_DETAILS)


def event_key(document: Invoice | CreditNote) -> str:
    """Return the key of the event that announced the document."""
    return f"{'InvoiceGenerated' if isinstance(document, Invoice) else 'CreditNoteIssued'}:{document.id}"


def mails_of(document: Invoice | CreditNote) -> QuerySet[Delivery]:
    mails = Delivery.objects.filter(channel=DOCUMENT_MAIL.name, event__idempotency_key=event_key(document))
    return mails.order_by("created_at", "id")


def mails_about(document: Invoice | CreditNote) -> QuerySet[Delivery]:
    """Return the document's own mail, and that of its void."""
    keys = [event_key(document), f"InvoiceVoided:{document.id}"]
    mails = Delivery.objects.filter(channel__in=[DOCUMENT_MAIL.name, VOID_MAIL.name], event__idempotency_key__in=keys)
    return mails.order_by("created_at", "id")


def mail_status(document: Invoice | CreditNote) -> MailStatus:
    """Combine the deliveries to all addresses. The document is sent only if none is pending, held or failed."""
    mails = list(mails_of(document))
    for state in (DeliveryState.PENDING, DeliveryState.HELD, DeliveryState.FAILED, DeliveryState.SENT):
        if mail := next((mail for mail in reversed(mails) if mail.state == state), None):
            return MailStatus(mail.held_for or mail.state)
    return MailStatus.NO_ADDRESS if mails and not mails[-1].target else MailStatus.NOT_SENT


def mail_was_held(*, at: datetime) -> Q:
    """Match the invoices that had not reached their customer by `at`, because their mail was held.

    Mail that was discarded does not count: the customer got that invoice in another way.
    """
    key = Concat(Value("InvoiceGenerated:"), Cast(OuterRef("id"), TextField()), output_field=TextField())
    mails = Delivery.objects.filter(channel=DOCUMENT_MAIL.name, event__idempotency_key=key)
    was_held = Exists(mails.exclude(held_for=""))
    still_counts = Exists(mails.filter(state__in=[DeliveryState.HELD, DeliveryState.PENDING, DeliveryState.SENT]))
    had_gone = Exists(mails.filter(state=DeliveryState.SENT, last_attempt_at__lt=at))
    return Q(was_held, still_counts, ~had_gone)
