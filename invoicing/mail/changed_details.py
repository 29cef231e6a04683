"""The mail that tells an account's old addresses that the customer changed its billing details."""

from collections.abc import Iterator, Sequence

from django.utils import translation
from django.utils.translation import gettext

from accounts.mail_addresses import addresses_in
from accounts.models import Account
from core.context import Context
from events.channels import Channel, Recipient
from events.models import Delivery, Event
from invoicing.mail.holds import check_server
from invoicing.mail.sending import one_line, send_mail


def _recipients(events: Sequence[Event]) -> Iterator[Recipient]:
    for event in events:
        addresses = {address.lower(): address for address in addresses_in(event.payload["previous"]["email"])}
        yield from (Recipient(event, each) for each in addresses.values())


def _deliver(delivery: Delivery, context: Context) -> None:
    """If the language changed too, write in both: whoever did not expect this must be able to read it."""
    now = delivery.event.payload
    before = now["previous"]
    values = {
        "name": Account.objects.get(id=now["accountId"]).name,
        "languages": list({each["language"].partition("-")[0]: None for each in (before, now)}),
        "changed": {key: [one_line(before[key]), one_line(now[key])] for key in before if before[key] != now[key]},
    }
    with translation.override(before["language"]):
        subject = gettext("Notice of changed billing details")
        send_mail(delivery, subject=subject, template="changed_details", values=values)


CHANGED_DETAILS_MAIL = Channel(
    name="Changed details mail",
    types={"AccountDetailsChanged"},
    recipients=_recipients,
    deliver=_deliver,
    check=lambda delivery: check_server(),
    is_slow=True,
)
