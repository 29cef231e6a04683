"""Addressing, composing and sending mail. With no mail server a mail is held, and a copy is saved in a folder."""

from collections.abc import Iterator, Mapping, Sequence
from email.utils import formataddr, parseaddr

from django.conf import settings
from django.core.mail import EmailMessage
from django.template.loader import render_to_string
from django.utils.translation import gettext

from accounts.mail_addresses import addresses_in, check_addresses
from accounts.models import Account
from core.downloads.download import CONTENT_TYPES, Download
from core.errors import Refused
from core.host_names import ascii_address
from core.text import printable
from events.channels import GiveUp, Recipient
from events.models import Delivery, Event
from invoicing.mail.holds import check_server
from invoicing.mail.smtp import MailTooLarge, send_by_smtp
from invoicing.models import Letterhead
from invoicing.product import product_of

MAX_ATTACHED_BYTES = 7_000_000  # Encoded, it stays under the 10 MB at which many recipients' servers bounce a mail.

NO_ADDRESS = "The account has no mail address."


def send_mail(
    delivery: Delivery, *, subject: str, template: str, values: Mapping[str, object], file: Download | None = None
) -> None:
    """Write a mail in the active language, and send it."""
    try:
        check_addresses(delivery.target)
    except Refused as refusal:
        raise GiveUp(refusal.message) from refusal
    company = Letterhead.current()
    name, sender = _sender(company)
    recipient, domain = ascii_address(delivery.target), sender.rpartition("@")[2]
    if company.name:
        subject = gettext("%(subject)s from %(company)s") % {"subject": subject, "company": company.name}
    mail = EmailMessage(
        subject=one_line(subject),
        body=printable(render_to_string(f"mail/{template}.txt", {"company": company, **values})).strip() + "\n",
        from_email=formataddr((name, sender)),
        to=[recipient],
        reply_to=[ascii_address(company.email)] if company.email else [],
        # Every attempt has the same Message-ID, so that a mailbox can drop a duplicate sent after a crash.
        headers={"Message-ID": f"<{delivery.id.hex}@{domain}>", "Auto-Submitted": "auto-generated"},
    )
    if file:
        mail.attach(f"{file.name}.{file.format}", file.content, CONTENT_TYPES[file.format])
    delivery.text = f"Subject: {mail.subject}\n\n{mail.body}"
    if not settings.MAIL_SERVER:
        settings.MAIL_FOLDER.mkdir(mode=0o700, parents=True, exist_ok=True)
        (settings.MAIL_FOLDER / f"{delivery.id}.eml").write_bytes(mail.message().as_bytes())
    check_server()
    if file and len(file.content) > MAX_ATTACHED_BYTES:
        raise MailTooLarge(f"The file is larger than {MAX_ATTACHED_BYTES // 1_000_000} MB.")
    send_by_smtp(mail.message().as_bytes(linesep="\r\n"), sender=sender, recipient=recipient)


def _sender(company: Letterhead) -> tuple[str, str]:
    """Return the name and the address."""
    if settings.DUEBOOK_MAIL_FROM:
        name, address = parseaddr(settings.DUEBOOK_MAIL_FROM)
    else:
        name, address = one_line(company.name), company.email or "duebook@localhost"
    return name, ascii_address(address)


def one_line(text: str) -> str:
    """Remove line breaks, which could inject another header."""
    return " ".join(printable(text).split())


def account_addresses(events: Sequence[Event]) -> Iterator[Recipient]:
    """Yield one recipient per address, so that each has its own delivery and a bad one does not affect the others."""
    accounts = Account.objects.in_bulk({event.account_id for event in events})
    for event in events:
        account = accounts[event.account_id]
        if product_of(account).is_mailed:
            addresses = {address.lower(): address for address in addresses_in(account.email)}
            yield from [Recipient(event, each) for each in addresses.values()] or [Recipient(event, "", NO_ADDRESS)]
