from core.context import Context
from core.errors import Refused
from events.models import Event
from events.services.send_again import send_to_current_recipients
from invoicing.mail.documents import DOCUMENT_MAIL
from invoicing.mail.holds import MISSING_DETAILS, NO_COMPANY_NAME, check_server, has_company_name, lacks_details
from invoicing.mail.status import event_key
from invoicing.models import CreditNote, Invoice


def why_not_mailed(document: Invoice | CreditNote) -> str:
    if isinstance(document, CreditNote):
        return "is a write-off, which is not for the customer to see." if document.is_write_off else ""
    if document.voided_on:
        return "was voided, so it is not mailed. Download its PDF if you need a copy."
    if document.is_brought_in:
        return "was issued by your earlier system, and Duebook has only its balance. Send that system's copy."
    return ""


def mail_document(
    document: Invoice | CreditNote, *, without_company_name: bool = False, as_pdf: bool = False, context: Context
) -> list[str]:
    """Mail a document to the addresses that its account has today, and return them."""
    if reason := why_not_mailed(document):
        raise Refused(f"{document.number} {reason}")
    check_server()
    if not (without_company_name or has_company_name(document)):
        message = f"{document.number} has no company name on it. Tick this to send it as it is."
        raise Refused(message, field="without_company_name")
    if not (as_pdf or without_company_name) and lacks_details(document):
        raise Refused(f"{document.number} lacks what an e-invoice needs. Tick this to send its PDF.", field="as_pdf")
    event = Event.objects.get(idempotency_key=event_key(document))
    despite = NO_COMPANY_NAME if without_company_name else MISSING_DETAILS if as_pdf else ""
    return send_to_current_recipients(event, channel=DOCUMENT_MAIL.name, despite=despite, context=context)
