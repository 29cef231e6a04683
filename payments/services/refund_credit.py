from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from uuid import UUID

from accounts.locking import lock_account
from accounts.models import Account
from approvals.gate import approvable, propose
from core.context import Context
from core.db.client_ids import find_repeat
from core.db.transactions import service
from core.errors import Conflict, Refused
from core.ids import new_id
from core.money import ZERO
from events.outbox import publish
from invoicing.credit.allocate import NewWithdrawal, unspent_credits, withdraw
from invoicing.credit.backdate import unspent_by_day
from invoicing.models import Credit
from invoicing.product import product_of
from ledger.posting import lock_open_month, post
from payments import approval_summaries, postings
from payments.card_credit import Card, Source, card_credit
from payments.cards.amounts import smallest_step
from payments.events import refund_issued
from payments.models import CardRefund, PaymentMethod, Refund


@service
@approvable("credit.refund", "Refund credit", dated_by="on")
def refund_credit(
    *,
    id: UUID | None = None,
    account_id: UUID,
    amount: Decimal,
    method: str,
    reference: str = "",
    reason: str = "",
    customer_note: str = "",
    on: date | None = None,
    context: Context,
) -> Refund:
    """Pay credit back, the oldest first.

    Credit that came through Stripe goes back to its card, and a worker sends it. Each card payment then gets a refund
    of its own, since each can fail by itself. The first is returned.
    """
    content = {"account_id": account_id, "method": method, "reference": reference}
    content |= {"reason": reason, "customer_note": customer_note}
    if repeat := find_repeat(Refund, id, content | ({"refunded_on": on} if on else {})):
        if _amount_asked(repeat) != amount:
            message = f"The refund {id} already exists with other content (amount)."
            raise Conflict(f"{message} Use a new id, or send the same content.", field="id")
        return repeat
    on = context.day_or_today(on)
    account = lock_account(account_id)
    if reference and (first := account.refunds.filter(reference=reference, is_reversed=False).first()):
        if (_amount_asked(first), first.method) != (amount, method):
            message = f"{reference!r} is the reference of the refund of {first}. Use another."
            raise Conflict(message, field="reference", code="DUPLICATE_REFERENCE")
        return first

    account.currency.check_payable(amount, field="amount")
    credits, show = unspent_credits(account), account.currency.format
    if amount > (available := sum((credit.remaining for credit in credits), ZERO)):
        message = f"{show(amount)} exceeds the {show(available)} of credit that {account} has."
        raise Refused(f"{message} Refund less, or issue a credit note first.", field="amount", code="EXCEEDS_CREDIT")
    parts = _shares(_sources(account, credits, amount, method), amount, on=on)
    product_of(account).check_refund(account, amount)
    lock_open_month(on)

    refunds: list[Refund] = []
    for card, shares in parts.items():
        refund = Refund(id=id or new_id(), refunded_on=on, via_stripe=bool(card), **content, **context.created)
        refund.account, refund.amount = account, sum(shares.values(), ZERO) if len(parts) > 1 else amount
        if refunds:
            refund.id = new_id()
            refund.reference = reference and f"{reference[:87]}/{refund.id.hex[-12:]}"
        refunds.append(refund)
        _store(refund, shares, context=context)
        if card:
            _queue(refund, card, first=refunds[0], context=context)
    return refunds[0]


def _amount_asked(refund: Refund) -> Decimal:
    parts = refund.card_parts.values_list("refund__amount", flat=True) if refund.via_stripe else ()
    return sum(parts, ZERO) or refund.amount


def _sources(account: Account, credits: Sequence[Credit], amount: Decimal, method: str) -> list[Source]:
    """Return the credit that this method may pay back. Where none came through Stripe, a card is refunded by hand."""
    by_card, show = card_credit(account, credits), account.currency.format
    if by_card and method == PaymentMethod.CREDIT_CARD:
        if amount > (most := sum((each.amount for each in by_card), ZERO)):
            message = f"Only {show(most)} of this credit came through Stripe. Refund that first, and then the rest."
            raise Refused(message, field="amount", code="EXCEEDS_CREDIT")
        return by_card
    free = {each: each.remaining for each in credits}
    for credit, share, card in by_card:
        if card and not card.has_failed:
            free[credit] -= share
    if amount > (most := sum(free.values(), ZERO)):
        reserved = show(sum((each.remaining for each in credits), ZERO) - most)
        message = (
            f"{reserved} of this credit came by card, and goes back to it. Refund that with the method CreditCard."
        )
        raise Refused(message, field="method", code="REFUND_TO_CARD")
    return [Source(*each) for each in free.items()]


def _shares(sources: Sequence[Source], amount: Decimal, *, on: date) -> dict[Card | None, dict[Credit, Decimal]]:
    """Take the amount from each credit in turn, up to its lowest unspent balance since that day."""
    credits = list({each.credit for each in sources})
    unspent = unspent_by_day(credits)
    left = {each: unspent[each.id].least_since(on) for each in credits}
    shares: defaultdict[Card | None, dict[Credit, Decimal]] = defaultdict(dict)
    for credit, most, card in sources:
        if (taken := min(amount, most, left[credit])) > 0:
            shares[card][credit] = taken
            left[credit] -= taken
            amount -= taken
    if amount:
        raise Refused(f"That credit had not arrived by {on}, or was in use since. Date the refund later.", field="on")
    return shares


def _store(refund: Refund, shares: dict[Credit, Decimal], *, context: Context) -> None:
    refund.save(force_insert=True)
    on = refund.refunded_on
    withdraw([NewWithdrawal(credit, share, on, refund.id) for credit, share in shares.items()], context=context)
    post(postings.of_refund(refund), context=context)
    publish(refund_issued(refund), context=context)
    propose(lambda: approval_summaries.of_refund(refund), context=context)


def _queue(refund: Refund, card: Card, *, first: Refund, context: Context) -> None:
    if refund.amount % (step := smallest_step(refund.currency)):
        raise Refused(f"Stripe refunds only multiples of {refund.currency.format(step)}.", field="amount")
    CardRefund.objects.create(
        refund=refund,
        first=first,
        payment=card.payment,
        payment_intent=card.payment_intent,
        next_check_at=context.at,
        **context.created,
    )
