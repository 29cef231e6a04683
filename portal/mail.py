"""The mail that carries a login link."""

from django.utils import translation
from django.utils.translation import gettext

from core.context import Context
from core.errors import Refused
from events.channels import Channel, Declined, GiveUp, Recipient, Skip
from events.models import Delivery
from invoicing.mail.sending import send_mail
from portal.links import MINUTES, accounts_of, token_of, url_of, usable_links
from portal.services.request_link import LINK_REQUESTED

_HIDDEN = "[hidden]"


def _deliver(delivery: Delivery, context: Context) -> None:
    link = usable_links(now=context.at).filter(id=delivery.event.payload["linkId"]).first()
    if not link or not (accounts := accounts_of(link)):
        raise Skip("The link has expired or been used, or its address was removed.")
    token = token_of(link)
    try:
        with translation.override(accounts[0].language):
            values = {"url": url_of(link), "minutes": MINUTES}
            send_mail(delivery, subject=gettext("Your login link"), template="login_link", values=values)
    except (Declined, GiveUp) as refusal:  # A spam filter may quote the link.
        raise type(refusal)(str(refusal).replace(token, _HIDDEN)) from None
    finally:
        delivery.text = delivery.text.replace(token, _HIDDEN)  # Staff can read it.


def _check(delivery: Delivery) -> None:
    raise Refused("A login link is not sent again. The customer can ask for a new one.")


LOGIN_MAIL = Channel(
    name="Login mail",
    types={LINK_REQUESTED},
    recipients=lambda events: [Recipient(event, event.payload["address"]) for event in events],
    deliver=_deliver,
    check=_check,
    is_slow=True,
)
