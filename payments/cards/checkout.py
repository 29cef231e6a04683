"""Sending a customer to Stripe's Checkout."""

from dataclasses import replace
from decimal import Decimal
from uuid import UUID

from django.utils.translation import gettext

from accounts.locking import lock_account
from accounts.models import Account
from core.context import Context
from core.customers import check_own_account
from core.db.transactions import service
from core.errors import NotFound, Refused
from invoicing.models import Invoice
from invoicing.product import product_of
from payments.cards import gateway
from payments.cards.amounts import why_not_payable
from payments.cards.check_collection import check_collection
from payments.cards.gateway import StripeRefused, StripeUnavailable
from payments.cards.record_intent import SOON, lock_collection
from payments.cards.settings import is_on
from payments.cards.values import Checkout
from payments.models import Collection, CollectionState


def start_checkout(
    *,
    account_id: UUID,
    invoice_id: UUID | None = None,
    amount: Decimal | None = None,
    return_url: str,
    context: Context,
) -> Collection:
    """Return an open collection for what remains of an invoice, or else for a top-up of `amount`.

    One that is open for the same amount is returned again. Refusals are for the customer, in the active language.
    """
    if not is_on():
        raise Refused(gettext("Paying online is not available."), code="NOT_PAYABLE")
    if context.bound_to:
        check_own_account(account_id=account_id, context=context)
        context = replace(context, bound_to=None)  # What is recorded from here on is Stripe's word, not the customer's.
    try:
        replaced = Collection.objects.filter(Collection.UNDER_WAY, invoice__reissue=invoice_id) if invoice_id else ()
        for each in replaced:  # It may have been paid just before its invoice was reissued.
            check_collection(each.id, context=context)
        if earlier := _under_way(account_id, invoice_id):
            is_replaced = invoice_id is None and amount != earlier.amount
            check_collection(earlier.id, expires=is_replaced, context=context)
        collection = _open(account_id, invoice_id, amount, return_url=return_url, context=context)
        return collection if collection.checkout_id else _create_checkout(collection, context=context)
    except StripeUnavailable as error:
        raise _try_again() from error


def is_being_paid(invoice: Invoice) -> bool:
    """Say whether money is on its way for the invoice, or for one that it replaces."""
    ids = [invoice.id]
    while invoice.replaces:
        invoice = invoice.replaces
        ids.append(invoice.id)
    return Collection.objects.filter(Collection.UNDER_WAY, invoice__in=ids).exclude(state=CollectionState.OPEN).exists()


def _under_way(account_id: UUID, invoice_id: UUID | None) -> Collection | None:
    """A top-up that waits for the bank does not stop the next."""
    collections = Collection.objects.filter(Collection.UNDER_WAY, account=account_id, invoice=invoice_id)
    return (collections if invoice_id else collections.filter(state=CollectionState.OPEN)).first()


@service
def _open(
    account_id: UUID, invoice_id: UUID | None, amount: Decimal | None, *, return_url: str, context: Context
) -> Collection:
    account, description = lock_account(account_id), gettext("Account top-up")
    if invoice_id:
        invoice = Invoice.objects.filter(id=invoice_id, account=account).first()
        if invoice is None:
            raise NotFound(f"There is no invoice with the id {invoice_id}.")
        if not invoice.remaining:
            raise Refused(gettext("Nothing remains to be paid on this invoice."), code="NOT_PAYABLE")
        if is_being_paid(invoice):
            raise Refused(gettext("A payment of this invoice is already under way."), code="PAYMENT_UNDER_WAY")
        amount, description = invoice.remaining, invoice.number
    elif amount is None:
        raise TypeError("Give an invoice or an amount.")

    if earlier := _under_way(account_id, invoice_id):
        if earlier.amount != amount:  # It changed while Stripe was asked.
            raise _try_again()
        return earlier
    _check_payable(account, amount)
    return Collection.objects.create(
        account=account,
        invoice_id=invoice_id,
        amount=amount,
        description=description,
        return_url=return_url,
        next_check_at=context.at + SOON,
        **context.created,
    )


def _check_payable(account: Account, amount: Decimal) -> None:
    if reason := why_not_payable(amount, account.currency):
        raise Refused(reason, field="amount", code="NOT_PAYABLE")
    try:
        product_of(account).check_payment(account, amount)
    except Refused as refusal:
        raise _not_payable() from refusal


def _create_checkout(collection: Collection, *, context: Context) -> Collection:
    try:
        checkout = gateway.create_checkout(
            collection.amount,
            collection.currency,
            description=collection.description,
            return_url=collection.return_url,
            key=collection.id,
        )
    except StripeRefused as refusal:
        _fail(collection.id, refusal.message, context=context)
        raise _not_payable() from refusal
    return _keep(collection.id, checkout, context=context)


@service
def _keep(id: UUID, checkout: Checkout, *, context: Context) -> Collection:
    """Nobody learns a Checkout's address before this commits. So one that is not kept can never be paid."""
    collection = lock_collection(id)
    if collection.state != CollectionState.OPEN:
        raise _try_again()
    if not collection.checkout_id:
        collection.checkout_id, collection.checkout_url = checkout.id, checkout.url
        collection.save()
    return collection


@service
def _fail(id: UUID, failure: str, *, context: Context) -> None:
    unsent = Collection.objects.filter(id=id, state=CollectionState.OPEN, checkout_id="")
    unsent.update(state=CollectionState.FAILED, failure=failure, next_check_at=None)


def _not_payable() -> Refused:
    return Refused(gettext("This amount cannot be paid online. Please pay by bank transfer."), code="NOT_PAYABLE")


def _try_again() -> StripeUnavailable:
    return StripeUnavailable(gettext("The payment could not be started. Please try again in a few minutes."))
