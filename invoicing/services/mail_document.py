from core.errors import Refused
from core.stamp import Stamp
from events.models import Event
from events.services.send_again import send_afresh
from invoicing.mail.documents import DOCUMENT_MAIL
from invoicing.mail.status import event_key
from invoicing.models import CreditNote, Invoice


def mail_document(document: Invoice | CreditNote, *, stamp: Stamp) -> list[str]:
    """Mail a document to the addresses that its account has today, and return them."""
    if isinstance(document, Invoice) and document.voided_on:
        raise Refused(f"{document.number} was voided, so it is not mailed. Download its PDF if you need a copy.")
    if isinstance(document, CreditNote) and document.is_write_off:
        raise Refused(f"{document.number} is a write-off, which is not for the customer to see.")
    event = Event.objects.get(idempotency_key=event_key(document))
    return send_afresh(event, channel=DOCUMENT_MAIL.name, stamp=stamp)
