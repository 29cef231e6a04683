"""Messages from NATS."""

from events.jetstream.feeds import Feed
from products.messaging.services.rate_messages import rate_messages

MESSAGES = Feed(
    stream="BILLING_EVENTS",
    durable="billing-consumer",
    handlers={"billing.events": rate_messages, "billing.message.charged.v1": rate_messages},
)
