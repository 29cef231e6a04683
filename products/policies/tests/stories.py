"""Policies for tests, made through the services."""

import json
from decimal import Decimal

from products.policies.balances import with_balances
from products.policies.services.open_policy import open_policy
from products.policies.services.policy_status import activate_policy
from products.policies.services.queued_payments import process_queued_payment, queue_payment
from tests.story import context_at, instant


def policy(
    id="ACC-1", *, premium="1000", customer="CUST-1", name="Harbour Bakery", active=True, on="2026-05-01", **more
):
    details = {"customer_id": customer, "policy_number": f"POL-{id}", "name": name, "billing_cycle": "Monthly"}
    details |= {"effective_at": instant(on), **more}
    made = open_policy(external_id=id, premium=Decimal(premium), **details, context=context_at(on))
    return activate_policy(external_id=id, context=context_at(on)) if active else made


def queued(id="ACC-1", *, amount="10", reference="Q-1", on="2026-05-02", processed=True):
    row = queue_payment(external_id=id, amount=Decimal(amount), reference=reference, context=context_at(on))
    if processed:
        process_queued_payment(queued_id=row.id, context=context_at(on))
    row.refresh_from_db()
    return row


def paid(id="ACC-1"):
    return with_balances().get(external_id=id).total_paid


def settled(message="m-1", **more):
    sent = {"type": "FundsSettled", "messageId": message, "customerId": "CUST-1", "transactionId": "TX-1"}
    return sent | {"amount": 300, "settledUtc": "2026-05-09T08:00:00Z"} | more


def refunded(message="r-1", **more):
    sent = {"type": "FundsRefunded", "messageId": message, "customerId": "CUST-1", "refundId": "RF-1", "amount": 100}
    return sent | {"originalTransactionId": "TX-1", "refundedUtc": "2026-05-09T09:00:00Z", "reason": "Disputed"} | more


def as_bytes(event):
    return {"type": event["type"], "raw": json.dumps(event).encode()}
