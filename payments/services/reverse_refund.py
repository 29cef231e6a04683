from datetime import date
from uuid import UUID

from accounts.locking import lock_with_account
from core.context import Context
from core.db.client_ids import find_repeat
from core.db.transactions import service
from core.errors import Refused, check_reason
from core.ids import new_id
from events.outbox import publish
from invoicing.credit.allocate import NewWithdrawal, withdraw
from invoicing.models import Withdrawal
from ledger.posting import lock_open_month, post
from payments import postings
from payments.bank.entries import lock_entries, reopen_entry_of
from payments.clawbacks import settle_clawback
from payments.events import refund_reversed
from payments.models import CardRefund, CardRefundState, Refund, RefundReversal


@service
def reverse_refund(
    *,
    id: UUID | None = None,
    refund_id: UUID,
    reason: str,
    on: date | None = None,
    reopens_entry: bool = True,
    context: Context,
) -> RefundReversal:
    """Reverse a whole refund. Its money goes back to the credits that it came from, or pays its clawbacks."""
    content = {"refund_id": refund_id, "reason": reason}
    if repeat := find_repeat(RefundReversal, id, content | ({"reversed_on": on} if on else {})):
        return repeat
    check_reason(reason)
    on = context.day_or_today(on)
    lock_entries()
    account, refund = lock_with_account(Refund, refund_id)
    if refund.is_reversed:
        raise Refused("This refund is already reversed.", code="ALREADY_REVERSED")
    if on < refund.refunded_on:
        raise Refused(f"{on} is before the refund. Give {refund.refunded_on} or a later day.", field="on")
    if refund.via_stripe:
        _stop_sending(refund)
    lock_open_month(on)

    reversal = RefundReversal.objects.create(
        id=id or new_id(), refund=refund, reversed_on=on, reason=reason, **context.created
    )
    refund.is_reversed = True
    refund.save(update_fields=["is_reversed"])
    if reopens_entry:
        reopen_entry_of(refund.id, because=f"Its refund was reversed on {on}: {reason}", context=context)
    withdrawals = Withdrawal.objects.filter(credit__account=account, document_id=refund.id).select_related("credit")
    taken = {withdrawal.credit: withdrawal.amount for withdrawal in withdrawals}
    clawbacks = refund.clawbacks.select_related("invoice", "reversal__payment__credit")
    for clawback in clawbacks.order_by("created_at", "id"):
        taken[clawback.reversal.payment.credit] -= clawback.invoice.total
        settle_clawback(clawback, on=on, context=context)
    withdraw([NewWithdrawal(credit, -left, on, reversal.id) for credit, left in taken.items() if left], context=context)
    post(postings.of_refund_reversal(reversal), context=context)
    publish(refund_reversed(reversal), context=context)
    return reversal


def _stop_sending(refund: Refund) -> None:
    """Once Stripe may have a refund, only its word that the refund failed gives the credit back."""
    sending = CardRefund.objects.filter(refund=refund)
    stopped = sending.filter(state=CardRefundState.WAITING).update(state=CardRefundState.CANCELLED, next_check_at=None)
    if not stopped and not sending.filter(state=CardRefundState.FAILED).exists():
        message = "This refund has gone to Stripe, and cannot be taken back. If it fails there, Duebook reverses it."
        raise Refused(message, code="ALREADY_SENT")
