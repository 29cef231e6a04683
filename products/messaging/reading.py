"""Reading a message event from its bytes. It follows the API's conventions, without a serializer's cost per row."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec

from core import exact_json
from core.errors import Refused
from core.money import is_currency
from products.messaging.models import MAX_WORD

MAX_SEGMENTS = 100_000
_EARLIEST = datetime(1970, 1, 1, tzinfo=UTC)
_CLOCK_DRIFT = timedelta(days=1)

_is_currency = lru_cache(maxsize=256)(is_currency)


class Malformed(Refused):
    code = "MALFORMED_EVENT"


class Sent(NamedTuple):
    id: str
    tenant_id: str
    account: str  # The sender's id for it.
    tier: str
    operator_id: str
    direction: str
    segment_count: int
    currency_code: str
    charged_at: datetime

    @property
    def price_key(self) -> tuple[str, ...]:
        return self.tier, self.operator_id, self.direction, self.currency_code

    @property
    def cost_key(self) -> tuple[str, ...]:
        return self.operator_id, self.direction, self.currency_code


def read_event(raw: bytes, *, now: datetime) -> Sent:
    """Return the event, or raise `Malformed` with the field and the cause."""
    try:
        event = exact_json.loads(raw)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise Malformed(f"The event is not valid JSON in UTF-8: {error}.") from None
    if not isinstance(event, dict):
        raise Malformed("A JSON object was expected.")
    given = {key.lower(): value for key, value in event.items()}
    values = []
    for name, read in _FIELDS.items():
        if (value := given.get(name.lower())) is None:
            raise Malformed(f"{name}: This field is required.")
        try:
            values.append(read(value))
        except ValueError as complaint:
            shown = repr(value) if isinstance(value, str) else str(value) if isinstance(value, int | Decimal) else "It"
            raise Malformed(f"{name}: {shown[:60]}{'…' if len(shown) > 60 else ''} {complaint}") from None
    sent = Sent(*values)
    if not _EARLIEST <= sent.charged_at <= now + _CLOCK_DRIFT:
        raise Malformed(f"chargedAt: {sent.charged_at.isoformat()} is before 1970, or more than a day in the future.")
    return sent


def read_word(value: object) -> str:
    word = value.strip() if isinstance(value, str) else str(value) if type(value) is int else ""
    if not 0 < len(word) <= MAX_WORD or not word.isprintable():
        raise ValueError(f"is not text of 1 to {MAX_WORD} printable characters.")
    return word


def read_currency(value: object) -> str:
    if not isinstance(value, str) or len(code := value.strip().upper()) != 3 or not _is_currency(code):
        raise ValueError("is not an ISO 4217 code, such as USD.")
    return code


def _read_segments(value: Any) -> int:
    if isinstance(value, str) and value.isdecimal() and len(value) < 10:
        value = int(value)
    if type(value) not in (int, Decimal) or not 1 <= value <= MAX_SEGMENTS or value != int(value):
        raise ValueError(f"is not a whole number from 1 to {MAX_SEGMENTS:,}.")
    return int(value)


def _read_instant(value: object) -> datetime:
    try:
        instant = datetime.fromisoformat(value.strip().upper() if isinstance(value, str) else "")
        return instant.astimezone(UTC) if instant.tzinfo else instant.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ValueError("is not an ISO 8601 timestamp, such as 2026-04-01T09:30:00Z.") from None


_FIELDS: dict[str, Callable[[Any], Any]] = {  # In the order of `Sent`.
    "messageId": read_word,
    "tenantId": read_word,
    "accountId": read_word,
    "accountTier": read_word,
    "operatorId": read_word,
    "direction": read_word,
    "segmentCount": _read_segments,
    "currency": read_currency,
    "chargedAt": _read_instant,
}
