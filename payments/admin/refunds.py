from collections.abc import Callable, Iterator

from django import forms
from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest
from django.utils import timezone

from accounts.models import Account
from core.admin.actions import Action, Success, on_record
from core.admin.base import BaseAdmin
from core.admin.columns import CREATED, badge, code, link, money, text
from core.admin.fields import Amount, CustomerNote, Day, NewId, Reason, today
from core.admin.filters import choice_filter
from core.admin.tables import Table, related_table
from core.admin.totals import Total
from core.context import Context
from core.money import ZERO
from invoicing.credit.allocate import unspent_credits
from ledger.admin import entries_table
from payments.admin.reversals import clawbacks_table
from payments.card_credit import card_credit
from payments.models import CardRefund, CardRefundState, PaymentMethod, Refund, RefundReversal
from payments.services.refund_credit import refund_credit
from payments.services.reverse_refund import reverse_refund

NEEDS_ATTENTION = "NeedsAttention"
_TONES = {"Paid": "good", "Sent": "good", "Being sent": "warning", "Reversed": "bad", "Failed": "bad"}


def _status(refund: Refund) -> str:
    return refund.card.get_state_display() if refund.via_stripe else "Reversed" if refund.is_reversed else "Paid"


def _of_card(field: str) -> Callable[[Refund], object]:
    return lambda refund: getattr(refund.card, field) if refund.via_stripe else None


@admin.register(Refund)
class RefundAdmin(BaseAdmin):
    list_display = [
        code("Date", "refunded_on"),
        link("Account", "account"),
        text("Method", lambda refund: refund.get_method_display()),
        text("Reference", "reference"),
        money("Amount", "amount"),
        badge("Status", _status, tones=_TONES),
    ]
    detail_display = [
        text("Reason", "reason"),
        text("Note to the customer", "customer_note"),
        link("To the card of", _of_card("payment")),
        text("Stripe's id", _of_card("stripe_id")),
        text("Problem", _of_card("failure")),
        *CREATED,
    ]
    list_select_related = ["account", "card__payment__account"]
    list_filter = [
        "account",
        choice_filter("method", dict(PaymentMethod.choices)),
        "is_reversed",
        choice_filter(
            "card", {NEEDS_ATTENTION: "Needs attention"}, lambda _: CardRefund.needs_attention(now=timezone.now())
        ),
        "refunded_on",
        "amount",
        "account__currency_code",
    ]
    search_fields = ["reference", "account__name"]
    search_help_text = "Reference or account"
    ordering = ["-refunded_on", "-id"]
    totals = [
        Total("Amount", "amount", currency="account__currency", only=Q(is_reversed=False)),
        Total("Reversed, not counted", "amount", currency="account__currency", only=Q(is_reversed=True)),
    ]
    empty_message = "Open an account that has credit, and press Refund credit."

    def tables(self, request: HttpRequest, record: Refund) -> Iterator[Table | None]:
        reversals = [record.reversal.id] if record.is_reversed else []
        if reversals:
            yield related_table(request, "Reversal", RefundReversal, refund=record)
        yield clawbacks_table(refund=record)
        yield entries_table(request, document_id__in=[record.id, *reversals])


@on_record(Account)
class RefundCredit(Action):
    title = "Refund credit"
    permission = "payments.add_refund"

    id = NewId()
    amount = Amount()
    method = forms.ChoiceField(choices=PaymentMethod.choices, initial=PaymentMethod.BANK_TRANSFER)
    reference = forms.CharField(max_length=100, required=False, help_text="The bank's. Each is recorded only once.")
    reason = Reason(required=False)
    customer_note = CustomerNote()
    on = Day(label="Date", initial=today)

    @classmethod
    def applies_to(cls, record: Account) -> bool:
        return record.credits.filter(remaining__gt=0).exists()

    def prepare(self) -> None:
        credits, show = unspent_credits(self.record), self.record.currency.format
        self.explanation = f"{self.record} has {show(sum((each.remaining for each in credits), ZERO))} of credit. "
        if by_card := sum((each.amount for each in card_credit(self.record, credits)), ZERO):
            self.initial["method"] = PaymentMethod.CREDIT_CARD
            self.explanation += (
                f"{show(by_card)} came through Stripe: choose Credit card, and Duebook sends it back to the card. "
                "With any other method, send the money yourself."
            )
        else:
            self.explanation += "This records a refund; send the money yourself."

    def perform(self, context: Context) -> Success:
        refund = refund_credit(account_id=self.record.id, **self.cleaned_data, context=context)
        if refund.id != self.cleaned_data["id"]:
            return Success("This refund, with the same reference, was recorded before.", refund, is_warning=True)
        if refund.via_stripe:
            amounts = " and ".join(
                refund.currency.format(each.refund.amount) for each in refund.card_parts.order_by("id")
            )
            return Success(f"Refunded {amounts}. Duebook sends it to the card: do not send it yourself.", refund)
        return Success(f"Refunded {refund}.", refund)


@admin.register(RefundReversal)
class RefundReversalAdmin(BaseAdmin):
    list_display = [
        code("Date", "reversed_on"),
        link("Account", "refund__account"),
        link("Refund", "refund"),
        text("Reason", "reason"),
        money("Amount", "refund__amount"),
    ]
    detail_display = CREATED
    list_select_related = ["refund__account"]
    list_filter = ["reversed_on", "refund__account"]
    search_fields = ["refund__reference", "refund__account__name", "reason"]
    search_help_text = "Reference, account or reason"
    ordering = ["-reversed_on", "-id"]
    totals = [Total("Amount", "refund__amount", currency="refund__account__currency")]
    empty_message = "If the bank returns a refund, open it and press Reverse."

    def tables(self, request: HttpRequest, record: RefundReversal) -> Iterator[Table | None]:
        yield entries_table(request, document_id=record.id)


@on_record(Refund)
class ReverseRefund(Action):
    title = "Reverse"
    permission = "payments.add_refundreversal"
    explanation = (
        "For a refund that the bank returned, or that was entered in error. The account has all of that credit again."
    )

    id = NewId()
    reason = Reason()
    on = Day(label="Date", initial=today)

    @classmethod
    def applies_to(cls, record: Refund) -> bool:
        return record.card.state == CardRefundState.WAITING if record.via_stripe else not record.is_reversed

    def perform(self, context: Context) -> Success:
        return Success(f"Reversed {reverse_refund(refund_id=self.record.id, **self.cleaned_data, context=context)}.")
