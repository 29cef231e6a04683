from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from uuid import UUID

from accounts.locking import lock_account
from accounts.models import Account
from approvals.gate import approvable, propose
from core.context import Context
from core.db.actor import acting
from core.db.client_ids import find_repeat
from core.db.transactions import service
from core.errors import Conflict
from core.ids import new_id
from core.money import ZERO
from payments import approval_summaries
from payments.bank.duplicates import similar_payments
from payments.models import LikelyDuplicate, Payment
from payments.payment_batch import PaymentBatch


@service
@approvable("payment.record", "Record a payment with a bank fee", dated_by="paid_at", keeps_date=True)
def record_payment(
    *,
    id: UUID | None = None,
    account_id: UUID,
    amount: Decimal,
    method: str,
    bank_fee: Decimal = ZERO,
    paid_at: datetime | None = None,
    allocations: Sequence[tuple[UUID, Decimal]] = (),
    reference: str = "",
    receipt_number: str = "",
    notes: str = "",
    posted_on: date | None = None,
    is_other_money: bool = False,
    via_stripe: bool = False,
    pays_oldest: bool = True,
    context: Context,
) -> Payment:
    """Record money received, and allocate it to the invoices named, or else the oldest. The rest stays as credit.

    `posted_on` sets the ledger date, and leaves `paid_at` unchanged. A payment that resembles one from a bank statement
    is listed as a likely duplicate, unless `is_other_money` is set. One `via_stripe` posts to card clearing, and is
    never expected at the bank. Without `pays_oldest`, a payment that names no invoice is all credit.
    """
    requested = Payment.as_requested(allocations)
    essence = {"amount": amount, "bank_fee": bank_fee, "method": method, "requested_allocations": requested}
    essence |= {"via_stripe": via_stripe}
    content = essence | {"account_id": account_id, "reference": reference}
    content |= {"receipt_number": receipt_number, "notes": notes} | ({"paid_at": paid_at} if paid_at else {})
    if repeat := find_repeat(Payment, id, content):
        return repeat

    payment = Payment(id=id or new_id(), **content | {"paid_at": paid_at or context.at}, **context.created)
    payment.account = lock_account(account_id)
    batch = PaymentBatch([payment])
    if first := batch.repeated_by(payment):
        if any(getattr(first, name) != value for name, value in essence.items()):
            raise Conflict(
                f"{reference!r} is the reference of the payment of {first}, with another amount, method or split.",
                field="reference",
                code="DUPLICATE_REFERENCE",
            )
        return first

    claims = batch.add(payment, allocations, posted_on=posted_on, pays_oldest=pays_oldest, context=context)
    alike = [] if is_other_money or via_stripe else similar_payments(payment)
    with acting(context, reason=notes):
        batch.store(context=context)
        if bank_fee:
            propose(lambda: approval_summaries.of_bank_fee(payment, claims), context=context)
        if original := next((each for each in alike if not each.is_reversed), None):
            LikelyDuplicate.objects.create(payment=payment, looks_like=original, **context.created)
    return payment


def payment_with_reference(account: Account, reference: str) -> Payment | None:
    """Return the payment that already uses this reference."""
    payment = Payment(account=account, reference=reference)
    return PaymentBatch([payment]).repeated_by(payment)
