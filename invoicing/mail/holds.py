"""Reasons to hold a mail until someone acts. Each code is also a value of a document's `mailStatus`."""

from django.conf import settings

from events.channels import Hold
from invoicing.einvoices.eligibility import MissingDetails, format_to_mail
from invoicing.models import CreditNote, Invoice

NO_MAIL_SERVER, NO_COMPANY_NAME, NO_PUBLIC_URL = "NoMailServer", "NoCompanyName", "NoPublicUrl"
MISSING_DETAILS = "MissingDetails"


def check_server() -> None:
    if not settings.MAIL_SERVER:
        raise Hold(NO_MAIL_SERVER, "No mail server is set. Set EMAIL_URL and restart, then send it.")


def check_public_url() -> None:
    if not settings.DUEBOOK_PUBLIC_URL:
        raise Hold(
            NO_PUBLIC_URL,
            "The PDF is too large to attach, and a link to it needs Duebook's address. "
            "Set DUEBOOK_PUBLIC_URL and restart, then send it.",
        )


def has_company_name(document: Invoice | CreditNote) -> bool:
    letterhead = (document if isinstance(document, Invoice) else document.invoice).letterhead
    return bool(letterhead and letterhead.name.strip())


def check_company_name(document: Invoice | CreditNote) -> None:
    if not has_company_name(document):
        reissue = (
            "Set the company details, void it and bill it again, or use" if isinstance(document, Invoice) else "Use"
        )
        raise Hold(
            NO_COMPANY_NAME,
            f"{document.number} has no company name on it, and an issued document never changes. "
            f"{reissue} Send by mail to send it as it is.",
        )


def choose_format(document: Invoice | CreditNote, *, despite: str = "") -> str:
    """Return the format of the file to attach. A document that is sent as it is goes as a plain PDF."""
    try:
        return format_to_mail(document)
    except MissingDetails as refusal:
        if despite in (MISSING_DETAILS, NO_COMPANY_NAME):
            return "pdf"
        reissue = "Put that right, void it and reissue it, or use" if isinstance(document, Invoice) else "Use"
        raise Hold(MISSING_DETAILS, f"{refusal.message} {reissue} Send by mail to send it as a PDF.") from None


def lacks_details(document: Invoice | CreditNote) -> bool:
    try:
        format_to_mail(document)
    except MissingDetails:
        return True
    return False
