from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from uuid import UUID

from accounts.locking import lock_account
from accounts.models import Account
from core.calendar import day_of
from core.errors import Conflict, Refused
from core.ids import find_repeat, new_id
from core.money import ZERO
from core.stamp import Stamp
from core.transactions import atomic
from events.outbox import publish
from invoicing.allocation import allocate, oldest_first
from invoicing.claims import as_requested
from invoicing.models import Credit
from invoicing.product import product_of
from ledger.posting import hold_first_open, hold_open, post
from payments import postings
from payments.messages import payment_recorded
from payments.models import Payment


@atomic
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
    may_post_later: bool = False,
    stamp: Stamp,
) -> Payment:
    """Record money received, and pay the invoices named, or else the oldest. What is left stays as credit.

    With `may_post_later`, a payment dated in a closed month keeps its date, and posts on the first open day.
    """
    requested = sorted([str(invoice_id), f"{share.normalize():f}"] for invoice_id, share in allocations)
    essence = {"amount": amount, "bank_fee": bank_fee, "method": method, "requested_allocations": requested}
    content = essence | {"account_id": account_id, "reference": reference}
    content |= {"receipt_number": receipt_number, "notes": notes} | ({"paid_at": paid_at} if paid_at else {})
    if repeat := find_repeat(Payment, id, content):
        return repeat

    account = lock_account(account_id)
    product = product_of(account)
    if first := holder_of(account, reference):
        if any(getattr(first, name) != value for name, value in essence.items()):
            raise Conflict(
                f"{reference!r} is the reference of the payment of {first}, with another amount, method or split.",
                field="reference",
                code="DUPLICATE_REFERENCE",
            )
        return first

    paid_at = paid_at or stamp.at
    if paid_at > stamp.at:
        raise Refused(f"{paid_at:%Y-%m-%d %H:%M:%S} UTC is in the future.", field="paid_at")
    product.check_payment(account, amount + bank_fee)
    account.currency.check_payable(amount, field="amount")
    if bank_fee:
        account.currency.check_payable(bank_fee, field="bank_fee")
    on, money = day_of(paid_at), amount + bank_fee
    claims = as_requested(account, allocations, money=money) if allocations else oldest_first(account, money)
    if may_post_later:
        on = hold_first_open(on)
    else:
        hold_open(on, field="paid_at")

    credit = Credit.objects.create(account=account, received_on=on, amount=money, remaining=money, **stamp.created)
    payment = Payment.objects.create(
        id=id or new_id(), credit=credit, **content | {"paid_at": paid_at}, **stamp.created
    )
    post(postings.of_payment(payment), stamp=stamp)
    publish(payment_recorded(payment), stamp=stamp)
    allocate([credit], claims, on=on, stamp=stamp)
    product.announce_payment(account, money, reference=reference, stamp=stamp)
    return payment


def holder_of(account: Account, reference: str) -> Payment | None:
    """Return the payment that has taken a reference."""
    payments = Payment.objects.filter(account=account, reference=reference)
    if product_of(account).frees_references:
        payments = payments.filter(is_reversed=False)
    return payments.first() if reference else None
