"""`FundsSettled` and `FundsRefunded`, and how they are read from bytes, whichever way those came."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

import msgspec
from rest_framework import serializers

from core import exact_json
from core.api import fields
from core.api.shapes import Shape, in_words
from core.errors import Refused
from products.policies.models import FundsType


@dataclass(frozen=True, kw_only=True)
class Settled:
    message_id: str
    customer_id: str
    external_id: str
    transaction_id: str
    amount: Decimal
    settled_at: datetime


@dataclass(frozen=True, kw_only=True)
class Refunded:
    message_id: str
    customer_id: str
    refund_id: str
    transaction_id: str
    amount: Decimal
    reason: str


_NEEDED = {
    FundsType.SETTLED.value: ["transactionId", "settledUtc"],
    FundsType.REFUNDED.value: ["refundId", "originalTransactionId", "refundedUtc"],
}


class FundsEvent(Shape):
    type = fields.Enum(FundsType.values)
    messageId = serializers.CharField(max_length=100)
    customerId = serializers.CharField(max_length=100)
    amount = fields.Amount(decimals=2)
    accountId = fields.Text(max_length=100, help_text="FundsSettled. By default, the customer's only active account.")
    transactionId = serializers.CharField(max_length=100, required=False, help_text="FundsSettled needs it.")
    settledUtc = fields.Instant(required=False, help_text="FundsSettled needs it.")
    refundId = serializers.CharField(max_length=100, required=False, help_text="FundsRefunded needs it.")
    originalTransactionId = serializers.CharField(max_length=100, required=False, help_text="FundsRefunded needs it.")
    refundedUtc = fields.Instant(required=False, help_text="FundsRefunded needs it.")
    reason = fields.Text(max_length=1000, help_text="FundsRefunded.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if missing := [name for name in _NEEDED[attrs["type"]] if name not in attrs]:
            raise serializers.ValidationError(dict.fromkeys(missing, f"The type {attrs['type']} requires this field."))
        return attrs


def read_funds(raw: bytes, *, type: str) -> Settled | Refunded:
    """Read an event of a type that the caller knows, from a field or from a subject."""
    try:
        sent = exact_json.loads(raw)
        if not isinstance(sent, dict):
            raise Refused("A JSON object was expected.", code="INVALID_JSON")
        sent.pop("type", None)  # Of two spellings of a key, the later counts.
        event = FundsEvent().run_validation(sent | {"type": str(type)})
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise Refused(f"The message is not valid JSON in UTF-8: {error}.", code="INVALID_JSON") from None
    except serializers.ValidationError as error:
        raise Refused(in_words(error.detail)) from None

    common = {"message_id": event["messageId"], "customer_id": event["customerId"], "amount": event["amount"]}
    if type == FundsType.SETTLED:
        account, transaction = event.get("accountId", ""), event["transactionId"]
        return Settled(external_id=account, transaction_id=transaction, settled_at=event["settledUtc"], **common)
    transaction, reason = event["originalTransactionId"], event.get("reason", "")
    return Refunded(refund_id=event["refundId"], transaction_id=transaction, reason=reason, **common)


def awaited_payment(customer_id: str, reference: str) -> str:
    """Name what a refund that came early waits for."""
    return f"payment {reference} of customer {customer_id}"
