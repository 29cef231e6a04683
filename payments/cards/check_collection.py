"""Asking Stripe what became of a collection. Events, the sweep and a second click all end here."""

from contextlib import suppress
from datetime import timedelta
from uuid import UUID

from core.context import Context, EntryPoint
from core.db.transactions import service
from payments.cards import gateway
from payments.cards.gateway import StripeRefused
from payments.cards.record_intent import DAILY, HOURLY, SOON, lock_collection, record_intent
from payments.cards.values import Checkout
from payments.models import Collection, CollectionState

_UNSENT_FOR = timedelta(minutes=5)  # Stripe repeats even an error for the same key, so a new collection must follow.
_PAYABLE_FOR = timedelta(hours=25)  # Stripe ends a Checkout after 24.
_ASKED_FOR = timedelta(days=30)


def check_collection(id: UUID, *, expires: bool = False, context: Context) -> None:
    """Bring a collection and the books in line with Stripe. It is safe to repeat, and to stop at any point.

    An open Checkout is expired if `expires` is set, or if it is not for what remains of its invoice.
    """
    context = Context(actor="Stripe", entry_point=EntryPoint.SCHEDULE, at=context.at)  # Whoever asks, Stripe decides.
    collection = Collection.objects.select_related("invoice").get(id=id)
    expires |= collection.invoice is not None and collection.invoice.remaining != collection.amount
    if not collection.checkout_id:
        if expires or context.at - collection.created_at >= _UNSENT_FOR:
            _abandon(id, context=context)
        return
    try:
        if not (intent_id := collection.payment_intent):
            checkout = _fetch_checkout(collection.checkout_id, expires=expires)
            if checkout.status != "complete":
                _note_unpaid(id, checkout, context=context)
                return
            intent_id = checkout.payment_intent
        intent = gateway.fetch_intent(intent_id)
    except StripeRefused as refusal:
        _note_refusal(id, refusal.message, context=context)
    else:
        record_intent(id, intent, context=context)


def _fetch_checkout(id: str, *, expires: bool) -> Checkout:
    if expires:
        with suppress(StripeRefused):  # It was paid, or expired, a moment ago.
            gateway.expire_checkout(id)
    return gateway.fetch_checkout(id)


@service
def _abandon(id: UUID, *, context: Context) -> None:
    unsent = Collection.objects.filter(id=id, state=CollectionState.OPEN, checkout_id="")
    unsent.update(state=CollectionState.EXPIRED, failure="", next_check_at=None)


@service
def _note_unpaid(id: UUID, checkout: Checkout, *, context: Context) -> None:
    collection = lock_collection(id)
    if collection.payment_intent or collection.state == CollectionState.EXPIRED:  # A newer answer came first.
        return
    collection.failure, collection.checked_at = "", context.at
    if checkout.status == "expired":
        collection.state, collection.next_check_at = CollectionState.EXPIRED, None
    else:
        collection.next_check_at = context.at + (SOON if context.at - collection.created_at < HOURLY else HOURLY)
    collection.save()


@service
def _note_refusal(id: UUID, message: str, *, context: Context) -> None:
    """Stripe does not know the collection, as when a live key has replaced a test key."""
    collection = lock_collection(id)
    age = context.at - collection.created_at
    if collection.state == CollectionState.OPEN and age > _PAYABLE_FOR:
        collection.state = CollectionState.FAILED
    collection.failure = f"{message} Look it up in Stripe's dashboard, and check the secret key."
    collection.next_check_at = context.at + DAILY if age < _ASKED_FOR else None
    collection.save()
