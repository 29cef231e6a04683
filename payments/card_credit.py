"""The part of an account's credit that came through Stripe, and so is refunded to the card."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from django.db.models import Sum

from accounts.models import Account
from invoicing.models import Allocation, Credit, CreditNote, Withdrawal
from payments.cards.amounts import smallest_step
from payments.cards.settings import is_on
from payments.models import CardRefund, CardRefundState, Payment


class Card(NamedTuple):
    payment: Payment
    payment_intent: str
    has_failed: bool  # A refund to it has failed, so its credit may be paid back in another way.


class Source(NamedTuple):
    """Credit that a refund may take, and the card that it goes back to."""

    credit: Credit
    amount: Decimal
    card: Card | None = None


def card_credit(account: Account, credits: Sequence[Credit]) -> list[Source]:
    """Return what is left of card payments, and then what credit notes gave back of invoices that a card paid.

    It is never more than Stripe still holds of a payment. With Stripe switched off, there is none.
    """
    payments = account.payments.filter(via_stripe=True).prefetch_related("reversals")
    if not is_on() or not payments:
        return []
    refunds = list(CardRefund.objects.filter(refund__account=account).select_related("refund"))
    failed = {each.payment_intent for each in refunds if each.state == CardRefundState.FAILED}
    standing = [each for each in refunds if not each.refund.is_reversed]
    cards, held = {}, defaultdict[str, Decimal](Decimal)
    for payment in payments:
        intent = payment.reference.partition(" ")[0]  # A dispute that was won is another payment of the same intent.
        cards[payment.credit_id] = Card(payment, intent, intent in failed)
        held[intent] += payment.amount - payment.reversed_amount
    for each in standing:
        held[each.payment_intent] -= each.refund.amount

    found, left, step = [], {each: each.remaining for each in credits}, smallest_step(account.currency)
    limits = _paid_by_card(cards, standing)
    own = [(each, cards[each.id], None) for each in credits if each.id in cards]
    for credit, card, invoice_id in [*own, *_given_back(credits, cards, limits)]:
        most = limits[invoice_id, card.payment.credit_id] if invoice_id else left[credit]
        if (amount := min(most, left[credit], held[card.payment_intent]) // step * step) > 0:
            found.append(Source(credit, account.currency.exact(amount), card))
            left[credit] -= amount
            held[card.payment_intent] -= amount
            if invoice_id:
                limits[invoice_id, card.payment.credit_id] -= amount
    return found


_ByInvoiceAndCard = dict[tuple[UUID, UUID], Decimal]  # A card is named by its payment's credit.


def _paid_by_card(cards: dict[UUID, Card], refunds: Sequence[CardRefund]) -> _ByInvoiceAndCard:
    """Return what each card paid of each invoice, less what it got back from that invoice's credit notes."""
    allocations = Allocation.objects.filter(credit__in=cards).values_list("invoice", "credit").annotate(Sum("amount"))
    paid = {(invoice, credit): amount for invoice, credit, amount in allocations.order_by("credit")}
    credit_of = {card.payment.id: id for id, card in cards.items()}
    to_card = {each.refund_id: credit_of[each.payment_id] for each in refunds}
    taken = list(Withdrawal.objects.filter(document_id__in=to_card))
    invoices = _invoices_credited([each.credit_id for each in taken])
    for each in taken:
        if each.credit_id in invoices and (key := (invoices[each.credit_id], to_card[each.document_id])) in paid:
            paid[key] -= each.amount
    return paid


def _given_back(
    credits: Sequence[Credit], cards: dict[UUID, Card], paid: _ByInvoiceAndCard
) -> Iterator[tuple[Credit, Card, UUID | None]]:
    invoices = _invoices_credited([each.id for each in credits])
    for credit in credits:
        yield from ((credit, cards[card], invoice) for invoice, card in paid if invoice == invoices.get(credit.id))


def _invoices_credited(credit_ids: Sequence[UUID]) -> dict[UUID, UUID]:
    """Return the invoice behind each credit that a credit note gave."""
    return dict(CreditNote.objects.filter(credit__in=credit_ids).values_list("credit", "invoice"))
