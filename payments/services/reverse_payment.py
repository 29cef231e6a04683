from datetime import date
from decimal import Decimal
from uuid import UUID

from accounts.locking import lock_with_account
from core.errors import Refused, check_reason
from core.ids import find_repeat, new_id
from core.money import ZERO
from core.stamp import Stamp
from core.transactions import atomic
from events.outbox import publish
from invoicing.allocation import take_back, withdraw
from ledger.posting import hold_open, post
from payments import postings
from payments.messages import payment_reversed
from payments.models import Payment, Reversal


@atomic
def reverse_payment(
    *,
    id: UUID | None = None,
    payment_id: UUID,
    reason: str,
    amount: Decimal | None = None,
    on: date | None = None,
    stamp: Stamp,
) -> Reversal:
    """Reverse all or part of a payment: first what is unallocated, then its newest allocations."""
    content = {"payment_id": payment_id, "reason": reason}
    if repeat := find_repeat(Reversal, id, content | ({"amount": amount} if amount else {})):
        return repeat
    check_reason(reason)
    on = stamp.day_or_today(on)
    _, payment = lock_with_account(Payment, payment_id)
    credit = payment.credit
    if on < credit.received_on:
        raise Refused(f"{on} is before the payment. Give {credit.received_on} or a later day.", field="on")
    amount, bank_fee = _reversible(payment, amount)
    hold_open(on)

    reversal = Reversal.objects.create(
        id=id or new_id(),
        payment=payment,
        amount=amount,
        bank_fee=bank_fee,
        reversed_on=on,
        reason=reason,
        **stamp.created,
    )
    take_back(
        credit.allocations.all(), max(amount + bank_fee - credit.remaining, ZERO), on=on, reason=reason, stamp=stamp
    )
    credit.refresh_from_db()
    withdraw([credit], amount + bank_fee, document_id=reversal.id, stamp=stamp)
    if payment.reversed_amount == payment.amount:
        payment.is_reversed = True
        payment.save(update_fields=["is_reversed"])
    post(postings.of_reversal(reversal), stamp=stamp)
    publish(payment_reversed(reversal), stamp=stamp)
    return reversal


def _reversible(payment: Payment, amount: Decimal | None) -> tuple[Decimal, Decimal]:
    """Return the amount to reverse, and the bank fee that goes with it."""
    show, left = payment.currency.format, payment.amount - payment.reversed_amount
    if not left:
        raise Refused("This payment is already reversed.", code="ALREADY_REVERSED")
    amount = left if amount is None else amount
    payment.currency.check_payable(amount, field="amount")
    if amount > left:
        raise Refused(f"{show(amount)} exceeds the {show(left)} of this payment that is not reversed.", field="amount")

    bank_fee = payment.bank_fee if amount == left else ZERO
    on_the_books = sum((allocation.standing for allocation in payment.allocations), payment.credit.remaining)
    if amount + bank_fee > on_the_books:
        refunded = left + payment.bank_fee - on_the_books
        most = min(on_the_books, left - payment.currency.minor_unit)  # The very last of it would take the fee along.
        raise Refused(
            f"{show(refunded)} of this payment was refunded, and cannot be reversed. Reverse at most {show(most)}.",
            field="amount",
        )
    return amount, bank_fee
