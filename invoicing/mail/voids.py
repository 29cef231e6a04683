"""The mail that tells a customer that an invoice which they were sent is void."""

from collections.abc import Iterator, Sequence

from django.conf import settings
from django.db.models import QuerySet
from django.utils import translation
from django.utils.translation import gettext

from core.context import Context
from core.errors import Refused
from core.language import write_day, write_money
from events.channels import Channel, Declined, Recipient, Skip
from events.models import Delivery, DeliveryState, Event
from invoicing.documents.build import document_of
from invoicing.mail.documents import DOCUMENT_MAIL
from invoicing.mail.holds import check_server
from invoicing.mail.sending import account_addresses, send_mail
from invoicing.models import Invoice

_NEVER_SENT = "The customer was never sent the invoice."


def _invoice_key(void: Event) -> str:
    return f"InvoiceGenerated:{void.payload['invoiceId']}"


def _invoice_mails(*voids: Event) -> QuerySet[Delivery]:
    keys = [_invoice_key(void) for void in voids]
    return Delivery.objects.filter(channel=DOCUMENT_MAIL.name, event__idempotency_key__in=keys)


def _recipients(voids: Sequence[Event]) -> Iterator[Recipient]:
    """A pending invoice counts for now, since a worker may be sending it at this moment."""
    mails = _invoice_mails(*voids).filter(state__in=[DeliveryState.SENT, DeliveryState.PENDING])
    mailed = set(mails.values_list("event__idempotency_key", flat=True))
    return account_addresses([void for void in voids if _invoice_key(void) in mailed])


def _check(delivery: Delivery) -> None:
    if not _invoice_mails(delivery.event).filter(state=DeliveryState.SENT).exists():
        raise Refused(f"{_NEVER_SENT} Nothing was sent.")
    check_server()


def _deliver(delivery: Delivery, context: Context) -> None:
    mails = list(_invoice_mails(delivery.event))
    if not any(mail.state == DeliveryState.SENT for mail in mails):
        if any(mail.leased_until for mail in mails):
            raise Declined("The invoice itself is being sent.")
        raise Skip(_NEVER_SENT)
    invoice = Invoice.objects.get(id=delivery.event.payload["invoiceId"])
    document = document_of(invoice, with_lines=False)
    with translation.override(document.language or settings.LANGUAGE_CODE):
        values = {
            "name": document.customer.name,
            "number": document.number,
            "issued_on": write_day(document.issued_on),
            "total": write_money(document.total, document.currency),
            "customer_note": document.customer_note,
            "reissue": Invoice.objects.filter(replaces=invoice).values_list("number", flat=True).first(),
        }
        subject = gettext("Cancellation of invoice %(number)s") % values
        send_mail(delivery, subject=subject, template="void", values=values)


VOID_MAIL = Channel(
    name="Void mail", types={"InvoiceVoided"}, recipients=_recipients, deliver=_deliver, check=_check, is_slow=True
)
