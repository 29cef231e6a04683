"""Which endpoints get an event, and the signed request that takes it to one."""

from collections.abc import Sequence

from django.conf import settings

from core import exact_json
from core.stamp import Stamp
from events.channels import Channel, Declined, Recipient, Skip
from events.models import Delivery, Endpoint, Event
from events.outbox import as_sent
from events.webhooks.request import post

_OVERLOADED = {429, 502, 503, 504}  # These speak of the endpoint, and other statuses of the one event.


def _recipients(events: Sequence[Event]) -> list[Recipient]:
    return [
        Recipient(event, name)
        for name, types in Endpoint.objects.filter(is_on=True).values_list("name", "types")
        for event in events
        if not types or event.type in types
    ]


def _deliver(delivery: Delivery, stamp: Stamp) -> None:
    from standardwebhooks import Webhook  # Only workers need it.

    endpoint = Endpoint.objects.filter(name=delivery.target, is_on=True).first()
    if endpoint is None:
        raise Skip("The endpoint is switched off.")
    id, body = str(delivery.event_id), exact_json.dumps(as_sent(delivery.event))
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "Duebook",
        "webhook-id": id,
        "webhook-timestamp": str(int(stamp.at.timestamp())),
        "webhook-signature": Webhook(endpoint.secret).sign(id, stamp.at, body),
    }
    status, excerpt = post(
        endpoint.url,
        body=body,
        headers=headers,
        seconds=settings.DUEBOOK_WEBHOOKS_TIMEOUT,
        allow_private=settings.DUEBOOK_WEBHOOKS_ALLOW_PRIVATE,
    )
    delivery.last_status = status
    if 300 <= status < 400:
        raise Declined(f"It answered {status}, and redirects are not followed. Give the endpoint its final URL.")
    if not 200 <= status < 300:
        raise (ConnectionError if status in _OVERLOADED else Declined)(f"It answered {status}. {excerpt}".strip())


WEBHOOKS = Channel(name="Webhook", types=None, recipients=_recipients, deliver=_deliver, has_lanes=True)
