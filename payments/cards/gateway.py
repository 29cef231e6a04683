"""The one module that knows Stripe's SDK. It answers in plain values, with amounts as the books count them."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any
from uuid import UUID

from django.conf import settings
from django.db import connection

from core.errors import Refused, Unavailable
from core.money import Currency
from payments.cards.amounts import from_units, to_units
from payments.cards.values import Checkout, Conversion, Fee, Hint, Intent, Movement, Outcome

if TYPE_CHECKING:
    from stripe import StripeClient

LATER_EVENTS = [  # What can happen to a payment after it has succeeded.
    "charge.dispute.created",
    "charge.dispute.closed",
    "charge.dispute.funds_withdrawn",
    "charge.dispute.funds_reinstated",
    "charge.failed",
    "refund.created",
    "refund.updated",
    "refund.failed",
]
_OURS = "duebook"  # The key in the metadata of what Duebook made.
_PAUSE_SECONDS = 30
_SETTLED_DISPUTES = {"won", "lost", "warning_closed", "prevented"}

paused_until: dict[str, float] = {}  # By address. After a timeout, calls fail at once, and so tie up no more threads.


class StripeUnavailable(Unavailable):
    """Stripe gave no usable answer, so the call may or may not have taken effect. Repeat it with the same key."""

    code = "STRIPE_UNAVAILABLE"


class StripeRefused(Refused):
    """Stripe answered, and did nothing."""

    code = "STRIPE_REFUSED"


def create_checkout(amount: Decimal, currency: Currency, *, description: str, return_url: str, key: UUID) -> Checkout:
    price = {"currency": currency.code.lower(), "unit_amount": to_units(amount, currency)}
    session: Any = {
        "mode": "payment",
        "line_items": [{"quantity": 1, "price_data": price | {"product_data": {"name": description}}}],
        "adaptive_pricing": {"enabled": False},  # The customer pays in the account's currency.
        "client_reference_id": str(key),
        "payment_intent_data": {"description": description, "metadata": {_OURS: str(key)}},
        "success_url": return_url,
        "cancel_url": return_url,
    }
    with _stripe() as client:
        return _checkout(client.v1.checkout.sessions.create(session, {"idempotency_key": str(key)}).to_dict())


def fetch_checkout(id: str) -> Checkout:
    with _stripe() as client:
        return _checkout(client.v1.checkout.sessions.retrieve(id).to_dict())


def expire_checkout(id: str) -> None:
    """Stripe refuses if the Checkout is no longer open."""
    with _stripe() as client:
        client.v1.checkout.sessions.expire(id)


def refund(payment_intent: str, amount: Decimal, currency: Currency, *, key: UUID | str) -> str:
    """Pay money back to the card, once for each key, and return Stripe's id for the refund."""
    with _stripe() as client:
        # Stripe may forget a key after a day, but the refund's metadata stays.
        refunds = client.v1.refunds.list({"payment_intent": payment_intent, "limit": 100})
        for each in refunds.auto_paging_iter():
            if _key_of(each.to_dict()) == str(key):
                return each.id
        return client.v1.refunds.create(
            {"payment_intent": payment_intent, "amount": to_units(amount, currency), "metadata": {_OURS: str(key)}},
            {"idempotency_key": str(key)},
        ).id


def fetch_intent(id: str) -> Intent:
    """Return all that has happened to a payment: what was taken, what went back, the fees and the conversions."""
    with _stripe() as client:
        intent = client.v1.payment_intents.retrieve(id, {"expand": ["latest_charge.balance_transaction"]}).to_dict()
        charge, disputes, refunds = intent.get("latest_charge") or {}, [], []
        if returned_id := charge.get("failure_balance_transaction"):
            charge["failure_balance_transaction"] = client.v1.balance_transactions.retrieve(returned_id).to_dict()
        if has_succeeded := intent["status"] == "succeeded":
            listed = client.v1.disputes.list({"payment_intent": id, "limit": 100})
            disputes = [each.to_dict() for each in listed.auto_paging_iter()]
            expand = ["data.balance_transaction", "data.failure_balance_transaction"]
            made = client.v1.refunds.list({"payment_intent": id, "limit": 100, "expand": expand})
            refunds = [each.to_dict() for each in made.auto_paging_iter()]

    currency = Currency(intent["currency"].upper())
    outcome = {"succeeded": Outcome.SUCCEEDED, "requires_payment_method": Outcome.FAILED, "canceled": Outcome.FAILED}
    movements = [each for dispute in disputes for each in _of_dispute(dispute, currency)]
    movements += [each for one in refunds for each in _of_refund(one, currency)]
    if returned := charge.get("failure_balance_transaction"):
        amount = from_units(charge["amount"], currency)
        movements.append(Movement(returned["id"], -amount, _time(returned), "The customer's bank returned the debit"))
    transactions = list(_transactions(charge, refunds, disputes))
    return Intent(
        id=id,
        outcome=outcome.get(intent["status"], Outcome.PENDING),
        received=from_units(intent["amount_received"] if has_succeeded else 0, currency),
        currency=currency,
        charged_at=_time(charge or intent),
        error=(intent.get("last_payment_error") or {}).get("message") or "",
        movements=sorted(movements, key=lambda each: each.at),
        failed_refunds={
            key: f"Stripe could not make the refund: {each.get('failure_reason') or each['status']}."
            for each in refunds
            if (key := _key_of(each)) and each["status"] in ("failed", "canceled")
        },
        fees=[_fee(each) for each, _ in transactions if each["fee"]],
        conversions=[
            _conversion(each, from_units(units, currency), currency)
            for each, units in transactions
            if units and each["currency"] != intent["currency"]
        ],
        awaits_fee=has_succeeded and not charge.get("balance_transaction"),
        is_unsettled=any(each["status"] not in _SETTLED_DISPUTES for each in disputes)
        or any(each["status"] in ("pending", "requires_action") for each in refunds),
    )


def later_events(*, since: datetime) -> list[Hint]:
    """Stripe keeps its events for 30 days."""
    with _stripe() as client:
        events = client.v1.events.list(
            {"types": LATER_EVENTS, "created": {"gte": int(since.timestamp())}, "limit": 100}
        )
        return [_hint(each.to_dict()) for each in events.auto_paging_iter()]


def read_webhook(body: bytes, signature: str) -> Hint:
    import stripe  # Slow to import.

    try:
        secret, tolerance = settings.DUEBOOK_STRIPE_WEBHOOK_SECRET, stripe.Webhook.DEFAULT_TOLERANCE
        stripe.WebhookSignature.verify_header(body, signature, secret, tolerance)
    except (stripe.SignatureVerificationError, ValueError, TypeError):
        message = "The Stripe-Signature header is missing, wrong or over five minutes old."
        raise Refused(message, code="INVALID_SIGNATURE") from None
    try:
        return _hint(json.loads(body))
    except (ValueError, LookupError, TypeError, AttributeError):
        raise Refused("The body is not a Stripe event. Have Stripe send snapshot events, not thin ones.") from None


@contextmanager
def _stripe() -> Iterator["StripeClient"]:
    import requests
    import stripe  # Slow to import.

    # As for Django's own durable blocks, the transaction that wraps a test does not count.
    if any(not getattr(block, "_from_testcase", False) for block in connection.atomic_blocks):
        raise RuntimeError("Never call Stripe in a transaction: it would hold its locks for as long as Stripe takes.")
    address = settings.DUEBOOK_STRIPE_API_BASE
    if time.monotonic() < paused_until.get(address, 0):
        raise StripeUnavailable("Stripe did not answer a moment ago. Try again shortly.")
    stripe.enable_telemetry = False  # It would keep an id in the home folder.
    try:
        with requests.Session() as session:
            yield stripe.StripeClient(
                settings.DUEBOOK_STRIPE_SECRET_KEY,
                base_addresses={"api": address},
                http_client=stripe.RequestsClient(timeout=settings.DUEBOOK_STRIPE_TIMEOUT, session=session),
                max_network_retries=1,  # The second of two simultaneous clicks is told to try again.
            )
    except (stripe.InvalidRequestError, stripe.CardError) as error:
        raise StripeRefused(f"Stripe refused: {error.user_message}") from None
    except (stripe.AuthenticationError, stripe.PermissionError):  # Their messages quote part of the key.
        raise StripeUnavailable("Stripe does not accept DUEBOOK_STRIPE_SECRET_KEY for this.") from None
    except stripe.APIConnectionError:
        paused_until[address] = time.monotonic() + _PAUSE_SECONDS
        raise StripeUnavailable("Stripe did not answer. Try again shortly.") from None
    except stripe.StripeError as error:
        raise StripeUnavailable(f"Stripe answered with the status {error.http_status}. Try again shortly.") from None


def _checkout(session: dict[str, Any]) -> Checkout:
    return Checkout(session["id"], session["status"], session.get("url") or "", session.get("payment_intent") or "")


def _of_dispute(dispute: dict[str, Any], currency: Currency) -> Iterator[Movement]:
    """An inquiry has no transactions, and a fee may have one to itself."""
    for each in sorted(dispute["balance_transactions"], key=lambda each: each["amount"]):
        if each["amount"]:
            is_converted = each["currency"] != dispute["currency"]
            amount = from_units(dispute["amount"] if is_converted else abs(each["amount"]), currency)
            if each["amount"] < 0:
                yield Movement(each["id"], -amount, _time(each), f"Chargeback {dispute['id']}: {dispute['reason']}")
            else:
                yield Movement(each["id"], amount, _time(each), f"The dispute {dispute['id']} was won")


def _of_refund(refund: dict[str, Any], currency: Currency) -> Iterator[Movement]:
    """One of Duebook's own is in the books before Stripe hears of it."""
    amount = from_units(refund["amount"], currency)
    taken, returned = refund.get("balance_transaction"), refund.get("failure_balance_transaction")
    if taken and not _key_of(refund):
        yield Movement(taken["id"], -amount, _time(taken), f"Refunded in Stripe as {refund['id']}")
        if returned:
            yield Movement(returned["id"], amount, _time(returned), f"The refund {refund['id']} failed")


def _transactions(
    charge: dict[str, Any], refunds: list[dict[str, Any]], disputes: list[dict[str, Any]]
) -> Iterator[tuple[dict[str, Any], int]]:
    """Yield each balance transaction, with what it brought in as units of the payment's currency."""
    for source, sign in (charge, 1), *((each, -1) for each in refunds):
        if made := source.get("balance_transaction"):
            yield made, sign * source["amount"]
        if undone := source.get("failure_balance_transaction"):
            yield undone, -sign * source["amount"]
    for dispute in disputes:
        for each in dispute["balance_transactions"]:
            sign = (each["amount"] > 0) - (each["amount"] < 0)  # Zero if it is only a fee.
            yield each, sign * dispute["amount"]


def _conversion(transaction: dict[str, Any], amount: Decimal, currency: Currency) -> Conversion:
    settled_in = Currency(transaction["currency"].upper())
    settled = from_units(transaction["amount"], settled_in)
    return Conversion(transaction["id"], amount, currency, settled, settled_in, _time(transaction))


def _fee(transaction: dict[str, Any]) -> Fee:
    currency = Currency(transaction["currency"].upper())
    return Fee(transaction["id"], from_units(transaction["fee"], currency), currency, _time(transaction))


def _hint(event: dict[str, Any]) -> Hint:
    about = event["data"]["object"]
    intent = about["id"] if about.get("object") == "payment_intent" else about.get("payment_intent")
    return Hint(about.get("client_reference_id") or _key_of(about), intent or "", _time(event))


def _key_of(record: dict[str, Any]) -> str:
    return (record.get("metadata") or {}).get(_OURS, "")


def _time(record: dict[str, Any]) -> datetime:
    return datetime.fromtimestamp(record["created"], UTC)
