"""Sending refunds to cards. Each is in the books first, and is reversed if Stripe does not make it."""

from datetime import timedelta
from uuid import UUID

from accounts.locking import lock_account
from core.context import Context
from core.db.transactions import service
from ledger.posting import lock_first_open_day
from payments.bank.entries import lock_entries
from payments.cards import gateway
from payments.models import CardRefund, CardRefundState, Collection
from payments.services.reverse_refund import reverse_refund

RETRY_AFTER = timedelta(minutes=10)  # Longer than an attempt can take, so that two workers never send one refund.
_OVER = (CardRefundState.FAILED, CardRefundState.CANCELLED)


def send_card_refunds(*, context: Context) -> None:
    """Send the refunds that are due, until Stripe fails to answer. Call it outside any transaction."""
    due = CardRefund.objects.filter(next_check_at__lte=context.at).select_related("refund__account")
    for each in due.order_by("next_check_at", "id"):
        if not _claim(each, context=context):
            continue
        try:
            stripe_id = gateway.refund(each.payment_intent, each.refund.amount, each.refund.currency, key=each.id)
        except gateway.StripeRefused as refusal:
            fail_card_refund(id=each.id, reason=refusal.message, context=context)
        except gateway.StripeUnavailable as error:
            _note(each, failure=error.message, context=context)
            return
        else:
            _note_sent(each, stripe_id, context=context)


@service
def _claim(sending: CardRefund, *, context: Context) -> bool:
    """From here on Stripe may have it, so it can no longer be reversed by hand."""
    due = CardRefund.objects.filter(id=sending.id, next_check_at__lte=context.at)
    return bool(due.update(state=CardRefundState.SENDING, next_check_at=context.at + RETRY_AFTER))


@service
def _note(sending: CardRefund, *, context: Context, **fields: object) -> None:
    CardRefund.objects.filter(id=sending.id, state=CardRefundState.SENDING).update(**fields)


@service
def _note_sent(sending: CardRefund, stripe_id: str, *, context: Context) -> None:
    """The collection's next check learns whether the refund went through, and follows it while it is pending."""
    Collection.objects.filter(payment_intent=sending.payment_intent).update(next_check_at=context.at)
    _note(sending, state=CardRefundState.SENT, stripe_id=stripe_id, failure="", next_check_at=None, context=context)


@service
def fail_card_refund(*, id: UUID, reason: str, context: Context) -> None:
    """Reverse a refund that Stripe refused or that failed later, dated today. Doing it again changes nothing."""
    lock_entries()
    refund = CardRefund.objects.select_related("refund").get(id=id).refund
    lock_account(refund.account_id)
    live = CardRefund.objects.filter(id=id).exclude(state__in=_OVER)
    if live.update(state=CardRefundState.FAILED, failure=reason, next_check_at=None):
        on = lock_first_open_day(context.today)
        reverse_refund(refund_id=refund.id, reason=reason, on=on, reopens_entry=False, context=context)
