from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from uuid import UUID

from accounts.locking import lock_account
from core.calendar import day_of
from core.errors import Conflict, Refused
from core.ids import find_repeat, new_id
from core.stamp import Stamp
from core.transactions import atomic
from events.outbox import Message, publish
from invoicing.allocation import allocate, open_invoices, share_in_order
from invoicing.messages import invoices_paid
from invoicing.models import Credit
from invoicing.requested_shares import share_as_requested
from payments.models import Payment


@atomic
def record_payment(
    *,
    id: UUID | None = None,
    account_id: UUID,
    amount: Decimal,
    method: str,
    paid_at: datetime | None = None,
    allocations: Sequence[tuple[UUID, Decimal]] = (),
    reference: str = "",
    receipt_number: str = "",
    notes: str = "",
    stamp: Stamp,
) -> Payment:
    """Record money received, and pay the invoices named, or else the oldest. What is left stays as credit."""
    requested = sorted([str(invoice_id), f"{share.normalize():f}"] for invoice_id, share in allocations)
    essence = {"amount": amount, "method": method, "requested_allocations": requested}
    content = essence | {"account_id": account_id, "reference": reference}
    content |= {"receipt_number": receipt_number, "notes": notes} | ({"paid_at": paid_at} if paid_at else {})
    if repeat := find_repeat(Payment, id, content):
        return repeat

    account = lock_account(account_id)
    if reference and (first := Payment.objects.filter(account=account, reference=reference).first()):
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
    account.currency.check_payable(amount, field="amount")

    credit = Credit.objects.create(
        account=account, received_on=day_of(paid_at), amount=amount, remaining=amount, **stamp.created
    )
    if allocations:
        shares = share_as_requested(account, credit, allocations)
    else:
        shares = share_in_order([credit], open_invoices(account))
    payment = Payment.objects.create(
        id=id or new_id(), credit=credit, **content | {"paid_at": paid_at}, **stamp.created
    )
    allocate(shares, stamp=stamp)
    publish(_recorded(payment), *invoices_paid(share.invoice for share in shares), stamp=stamp)
    return payment


def _recorded(payment: Payment) -> Message:
    payload = {
        "paymentId": payment.id,
        "accountId": payment.account_id,
        "resellerId": payment.account_id,
        "currency": payment.currency.code,
        "totalAmount": payment.currency.exact(payment.amount),
        "paymentDate": payment.paid_at,
        "paymentMethod": payment.method,
        "transactionReference": payment.reference or None,
    }
    return Message("PaymentRecorded", payment.account_id, payload, payment.id)
