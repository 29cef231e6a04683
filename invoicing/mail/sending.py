"""Writing one mail, and handing it to the server or, without one, holding it with a copy in the mail folder."""

from collections.abc import Mapping
from email.utils import formataddr, parseaddr
from smtplib import SMTPRecipientsRefused

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.backends.smtp import EmailBackend
from django.template.loader import render_to_string
from django.utils.encoding import punycode

from accounts.addresses import check_addresses
from core.downloads import CONTENT_TYPES, Download
from core.errors import Refused
from core.text import printable
from events.channels import GiveUp
from events.models import Delivery
from invoicing.mail.holds import check_server
from invoicing.models import Letterhead


def send_mail(
    delivery: Delivery, *, subject: str, template: str, context: Mapping[str, object], file: Download | None = None
) -> None:
    try:
        check_addresses(delivery.target)
    except Refused as refusal:
        raise GiveUp(refusal.message) from refusal
    company = Letterhead.newest_first().first() or Letterhead()
    sender = settings.DUEBOOK_MAIL_FROM or formataddr((_one_line(company.name), company.email or "duebook@localhost"))
    domain = punycode(parseaddr(sender)[1].rpartition("@")[2])
    mail = EmailMessage(
        subject=_one_line(f"{subject} from {company.name}" if company.name else subject),
        body=printable(render_to_string(f"mail/{template}.txt", {"company": company, **context})).strip() + "\n",
        from_email=sender,
        to=[delivery.target],
        reply_to=[company.email] if company.email else [],
        # Every attempt has the same id, by which a mailbox can drop the copy that a crash leaves.
        headers={"Message-ID": f"<{delivery.id.hex}@{domain}>", "Auto-Submitted": "auto-generated"},
    )
    if file:
        mail.attach(f"{file.name}.{file.format}", file.content, CONTENT_TYPES[file.format])
    delivery.text = f"Subject: {mail.subject}\n\n{mail.body}"
    if not settings.MAIL_SERVER:
        settings.MAIL_FOLDER.mkdir(mode=0o700, parents=True, exist_ok=True)
        (settings.MAIL_FOLDER / f"{delivery.id}.eml").write_bytes(mail.message().as_bytes())
    check_server()
    _hand_to_server(mail)


def _hand_to_server(mail: EmailMessage) -> None:
    try:
        EmailBackend(**settings.MAIL_SERVER or {}).send_messages([mail])
    except SMTPRecipientsRefused as refusal:
        ((code, words),) = refusal.recipients.values()
        if code < 500:  # SMTP's 4xx means "not now".
            raise
        raise GiveUp(f"The server refused the address: {code} {words.decode(errors='replace')}") from refusal


def _one_line(text: str) -> str:
    """Leave no line break that could start another header."""
    return " ".join(printable(text).split())
