"""What became of a document's mail."""

from enum import StrEnum

from django.db.models import QuerySet

from events.models import Delivery, DeliveryState
from invoicing.mail import holds
from invoicing.mail.documents import DOCUMENT_MAIL
from invoicing.models import CreditNote, Invoice


class MailStatus(StrEnum):
    PENDING = "Pending"
    NO_MAIL_SERVER = holds.NO_MAIL_SERVER
    NO_COMPANY_NAME = holds.NO_COMPANY_NAME
    FAILED = "Failed"
    SENT = "Sent"
    NO_ADDRESS = "NoAddress"
    NOT_SENT = "NotSent"


def event_key(document: Invoice | CreditNote) -> str:
    """Return the key of the event that announced the document."""
    return f"{'InvoiceGenerated' if isinstance(document, Invoice) else 'CreditNoteIssued'}:{document.id}"


def mails_of(document: Invoice | CreditNote) -> QuerySet[Delivery]:
    mails = Delivery.objects.filter(channel=DOCUMENT_MAIL.name, event__idempotency_key=event_key(document))
    return mails.order_by("created_at", "id")


def mail_status(document: Invoice | CreditNote) -> MailStatus:
    """Sum up all of its addresses: it is sent only when none is pending, held or failed."""
    mails = list(mails_of(document))
    for state in (DeliveryState.PENDING, DeliveryState.HELD, DeliveryState.FAILED, DeliveryState.SENT):
        if mail := next((mail for mail in reversed(mails) if mail.state == state), None):
            return MailStatus(mail.held_for or mail.state)
    return MailStatus.NO_ADDRESS if mails and not mails[-1].target else MailStatus.NOT_SENT
