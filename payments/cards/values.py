"""What Stripe says, as plain values."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

from core.money import Currency


class Checkout(NamedTuple):
    id: str
    status: str  # "open", "complete" or "expired".
    url: str
    payment_intent: str


class Outcome(Enum):
    PENDING = auto()
    SUCCEEDED = auto()
    FAILED = auto()


class Movement(NamedTuple):
    """Money that went back to the customer after a payment (negative), or that then returned to us."""

    id: str
    amount: Decimal
    at: datetime
    reason: str


class Fee(NamedTuple):
    id: str
    amount: Decimal  # Negative if it was given back.
    currency: Currency  # The one in which Stripe settles.
    at: datetime


class Conversion(NamedTuple):
    """One change of Stripe's balance, where that is in another currency than the payment. Money out is negative."""

    id: str
    amount: Decimal
    currency: Currency
    settled_amount: Decimal  # Before the fee.
    settled_currency: Currency
    at: datetime


class Intent(NamedTuple):
    id: str
    outcome: Outcome
    received: Decimal
    currency: Currency
    charged_at: datetime
    error: str
    movements: Sequence[Movement]  # Oldest first.
    failed_refunds: Mapping[str, str]  # Why each of Duebook's own failed, by its key.
    fees: Sequence[Fee]
    conversions: Sequence[Conversion]
    awaits_fee: bool
    is_unsettled: bool  # Whether a dispute or a refund has yet to end.


class Hint(NamedTuple):
    """All that is taken from an event: what to ask Stripe about."""

    collection_id: str
    payment_intent: str
    at: datetime
