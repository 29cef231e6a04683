"""Putting in the books what Stripe says of a payment. Each record's id comes from Stripe's, so none is made twice."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from uuid import UUID, uuid5

from accounts.locking import lock_account
from approvals.gate import exempt
from core.calendar import day_of
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from core.money import ZERO
from invoicing.models import Invoice
from ledger.posting import lock_first_open_day, post
from payments import postings
from payments.bank.entries import lock_entries
from payments.cards.values import Conversion, Fee, Intent, Movement, Outcome
from payments.models import CardConversion, CardRefund, Collection, CollectionState, Payment, PaymentMethod, Reversal
from payments.services.card_fees import record_card_fee
from payments.services.card_refunds import fail_card_refund
from payments.services.record_payment import record_payment
from payments.services.reverse_payment import reverse_payment

SOON, HOURLY, DAILY = timedelta(minutes=2), timedelta(hours=1), timedelta(days=1)


def lock_collection(id: UUID) -> Collection:
    """Take it before the account's lock."""
    return Collection.objects.select_for_update(no_key=True).get(id=id)


@service
@exempt()
def record_intent(collection_id: UUID, intent: Intent, *, context: Context) -> None:
    """Record the fees and conversions, the payment, and what went back or returned. Finance sees what is refused."""
    collection = lock_collection(collection_id)
    if intent.outcome == Outcome.PENDING and collection.state not in (CollectionState.OPEN, CollectionState.PROCESSING):
        return  # A newer answer came first.
    if intent.movements or intent.failed_refunds:
        lock_entries()  # A reversal takes it, and it comes before the account's lock.
    lock_account(collection.account_id)
    collection.payment_intent, collection.checked_at, collection.failure = intent.id, context.at, ""
    wait = HOURLY if intent.awaits_fee else DAILY if intent.is_unsettled else None

    try:
        if intent.outcome == Outcome.PENDING:
            collection.state, wait = CollectionState.PROCESSING, HOURLY
        else:
            for fee in intent.fees:
                _record_fee(collection, fee, context=context)
            for conversion in intent.conversions:
                _record_conversion(conversion, context=context)
            for key, reason in intent.failed_refunds.items():
                if CardRefund.objects.filter(id=key).exists():  # A restored backup may lack it.
                    fail_card_refund(id=UUID(key), reason=reason, context=context)
            if intent.outcome == Outcome.SUCCEEDED or collection.payment_id:
                _record_money(collection, intent, context=context)
            else:
                collection.state, collection.failure = CollectionState.FAILED, intent.error or "The payment failed."
    except Refused as refusal:
        collection.failure, wait = f"What Stripe did with {intent.id} is not in the books. {refusal.message}", HOURLY
        if not collection.payment_id and intent.outcome == Outcome.SUCCEEDED:
            if intent.movements and not _held(collection, intent):
                collection.state, wait = CollectionState.FAILED, None
                collection.failure = f"{intent.id} could not be recorded, and was paid back in Stripe."
            elif collection.state in (CollectionState.OPEN, CollectionState.PROCESSING):
                collection.state = CollectionState.UNRECORDED
    collection.next_check_at = context.at + wait if wait else None
    collection.save()


def _record_money(collection: Collection, intent: Intent, *, context: Context) -> None:
    if intent.currency != collection.currency:
        raise collection.currency.mismatch(intent.currency.code)
    if collection.payment is None:
        at = context.at if collection.state == CollectionState.PROCESSING else intent.charged_at
        taken = Movement(intent.id, intent.received, at, "")
        collection.payment = _pay(collection, taken, reference=intent.id, context=context)
        collection.state = CollectionState.PAID

    payments, by_hand = [collection.payment], _reversed_by_hand(collection, intent, collection.payment.amount)
    for movement in intent.movements:
        capped = _capped(movement, collection.payment.amount)
        if excess := capped.amount - movement.amount:
            _record_fee(collection, Fee(f"{movement.id} excess", excess, intent.currency, movement.at), context=context)
        if movement.amount > 0:
            payments.append(_pay(collection, capped, reference=f"{intent.id} {movement.id}", context=context))
        else:
            by_hand -= _reverse(collection, payments, capped, by_hand=by_hand, context=context)

    held, booked = _held(collection, intent), sum(map(_unreversed, payments), ZERO)
    if held != booked:
        show = collection.currency.format
        raise Refused(f"Stripe holds {show(held)} of it, and the books {show(booked)}. Was it reversed by hand?")


def _capped(movement: Movement, paid: Decimal) -> Movement:
    """The exchange rate of the customer's card can make a chargeback exceed the payment. The excess is our cost."""
    return movement._replace(amount=max(-paid, min(paid, movement.amount)))


def _held(collection: Collection, intent: Intent) -> Decimal:
    """What Stripe holds of the payment, before fees and Duebook's own refunds."""
    paid = collection.payment.amount if collection.payment else intent.received
    return sum((_capped(each, paid).amount for each in intent.movements), paid)


def _unreversed(payment: Payment) -> Decimal:
    return payment.amount - payment.reversed_amount


def _pay(collection: Collection, money: Movement, *, reference: str, context: Context) -> Payment:
    """Pay what the collection's invoice, or its reissue, still needs, and keep the rest as credit."""
    id = uuid5(collection.id, money.id)
    if recorded := Payment.objects.filter(id=id).first():
        return recorded
    invoice = Invoice.objects.get(id=collection.invoice_id) if collection.invoice_id else None
    while invoice and (reissue := Invoice.objects.filter(replaces=invoice).first()):
        invoice = reissue
    share = min(money.amount, invoice.remaining + invoice.written_off) if invoice and not invoice.voided_on else ZERO
    paid_at = _not_ahead(money.at, context)
    return record_payment(
        id=id,
        account_id=collection.account_id,
        amount=money.amount,
        method=PaymentMethod.CREDIT_CARD,
        paid_at=paid_at,
        posted_on=lock_first_open_day(day_of(paid_at)),
        allocations=[(invoice.id, share)] if invoice and share else [],
        pays_oldest=invoice is None,
        reference=reference,
        notes=money.reason,
        via_stripe=True,
        context=context,
    )


def _reversed_by_hand(collection: Collection, intent: Intent, paid: Decimal) -> Decimal:
    """Return the reversals that are not accounted for by a movement which has a reversal of its own."""
    payment_ids = [uuid5(collection.id, id) for id in (intent.id, *(each.id for each in intent.movements))]
    reversals = dict(Reversal.objects.filter(payment__in=payment_ids).values_list("id", "amount"))
    recorded = [
        _capped(each, paid).amount
        for each in intent.movements
        if any(_reversal_id(collection, each, id) in reversals for id in payment_ids)
    ]
    return max(sum([*reversals.values(), *recorded], ZERO), ZERO)


def _reversal_id(collection: Collection, money: Movement, payment_id: UUID) -> UUID:
    return uuid5(collection.id, f"{money.id} {payment_id}")


def _reverse(
    collection: Collection, payments: Sequence[Payment], money: Movement, *, by_hand: Decimal, context: Context
) -> Decimal:
    """Take the money from the newest payment first. Return the part that finance had already reversed `by_hand`."""
    ids = {payment: _reversal_id(collection, money, payment.id) for payment in reversed(payments)}
    if Reversal.objects.filter(id__in=ids.values()).exists():
        return ZERO
    covered = min(by_hand, -money.amount)
    left = -money.amount - covered
    for payment, id in ids.items():
        if part := min(left, _unreversed(payment)):
            on = lock_first_open_day(max(day_of(_not_ahead(money.at, context)), payment.credit.received_on))
            reverse_payment(id=id, payment_id=payment.id, amount=part, reason=money.reason, on=on, context=context)
            left -= part
    return covered


def _record_fee(collection: Collection, fee: Fee, *, context: Context) -> None:
    """A fee is booked in the currency in which Stripe took it, so nothing is converted."""
    record_card_fee(
        reference=fee.id,
        amount=fee.amount,
        currency_code=fee.currency.code,
        account_id=collection.account_id,
        on=day_of(_not_ahead(fee.at, context)),
        context=context,
    )


def _record_conversion(conversion: Conversion, *, context: Context) -> None:
    """Move the money within card clearing to the currency that Stripe holds, on its day or the first open one."""
    new = {
        "amount": conversion.amount,
        "currency_code": conversion.currency.code,
        "settled_amount": conversion.settled_amount,
        "settled_currency_code": conversion.settled_currency.code,
        "converted_on": lock_first_open_day(day_of(_not_ahead(conversion.at, context))),
    }
    record, is_new = CardConversion.objects.get_or_create(reference=conversion.id, defaults=new | context.created)
    if is_new:
        post(*postings.of_conversion(record), context=context)


def _not_ahead(at: datetime, context: Context) -> datetime:
    """Stripe's clock may be ahead of ours."""
    return min(at, context.at)
