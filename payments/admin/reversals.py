from collections.abc import Iterator

from django.contrib import admin
from django.http import HttpRequest

from core.admin.actions import Action, Success, on_record
from core.admin.base import BaseAdmin
from core.admin.columns import CREATED, code, link, money, text
from core.admin.fields import Amount, Day, NewId, Reason, today
from core.admin.tables import Table
from core.admin.totals import Total
from core.context import Context
from ledger.admin import entries_table
from payments.models import BankLink, Clawback, Payment, Reversal
from payments.services.reverse_payment import reverse_payment

_CLAWBACK = [
    link("Invoice", "invoice"),
    link("Refund", "refund"),
    link("Payment", "reversal__payment"),
    money("Amount", "invoice__total", currency="invoice__currency"),
    money("Remaining", "invoice__remaining", currency="invoice__currency"),
]


def clawbacks_table(**of: object) -> Table | None:
    clawbacks = Clawback.objects.filter(**of).select_related("invoice", "refund__account", "reversal__payment__account")
    rows = list(clawbacks.order_by("invoice__issued_on", "invoice__sequence"))
    return Table.of("Refunded, and owed again", _CLAWBACK, rows) if rows else None


@admin.register(Reversal)
class ReversalAdmin(BaseAdmin):
    list_display = [
        code("Date", "reversed_on"),
        link("Account", "payment__account"),
        link("Payment", "payment"),
        text("Reason", "reason"),
        money("Amount", "amount"),
    ]
    detail_display = [money("Bank fee", "bank_fee"), *CREATED]
    list_select_related = ["payment__account"]
    list_filter = ["reversed_on", "payment__account", "amount"]
    search_fields = ["payment__reference", "payment__account__name", "reason"]
    search_help_text = "Reference, account or reason"
    ordering = ["-reversed_on", "-id"]
    totals = [
        Total("Amount", "amount", currency="payment__account__currency"),
        Total("Bank fees", "bank_fee", currency="payment__account__currency"),
    ]
    empty_message = "If a payment bounces, open it and press Reverse."

    def tables(self, request: HttpRequest, record: Reversal) -> Iterator[Table | None]:
        yield clawbacks_table(reversal=record)
        yield entries_table(request, document_id=record.id)


@on_record(Payment)
class ReversePayment(Action):
    title = "Reverse"
    permission = "payments.add_reversal"
    explanation = (
        "For a payment that bounced or was entered in error. Its unallocated part is reversed first, then the newest "
        "allocations, whose invoices open again. Any refunded part is owed again, on a new invoice."
    )

    id = NewId()
    amount = Amount()
    reason = Reason()
    on = Day(label="Date", initial=today)

    @classmethod
    def applies_to(cls, record: Payment) -> bool:
        return not record.is_reversed

    def prepare(self) -> None:
        self.initial["amount"] = self.record.currency.exact(self.record.amount - self.record.reversed_amount)
        if self.record.via_stripe:
            self.explanation += (
                " This payment came through Stripe, and reversing it sends no money back. Chargebacks and refunds made "
                "in Stripe are reversed by themselves. To pay the customer back, use Refund credit on the account."
            )
        if BankLink.objects.filter(BankLink.CURRENT, posting__document_id=self.record.id).exists():
            self.explanation += (
                " Reversing all of it opens its bank entry again. If the money came and was only matched wrongly, "
                "press Undo on that entry instead, which keeps it in its month."
            )

    def perform(self, context: Context) -> Success:
        reversal = reverse_payment(payment_id=self.record.id, **self.cleaned_data, context=context)
        if numbers := ", ".join(reversal.clawbacks.values_list("invoice__number", flat=True)):
            return Success(f"Reversed {reversal}. What had been refunded is owed again, on {numbers}.", is_warning=True)
        return Success(f"Reversed {reversal}.")
