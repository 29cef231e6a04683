from collections.abc import Iterator
from decimal import Decimal
from uuid import UUID

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from accounts.models import Account
from core.admin.actions import Action, Done, on_list, on_record
from core.admin.columns import STAMP, code, link, money, text
from core.admin.fields import Amount, Day, Lines, NewId, Pick, today
from core.admin.filters import days, one_of, picked
from core.admin.pages import Page
from core.admin.tables import Table
from core.calendar import day_of, start_of
from core.errors import Refused
from core.stamp import Stamp
from invoicing.admin.credit import allocations_table
from invoicing.models import Invoice
from payments.models import Payment, PaymentMethod
from payments.services.record_payment import record_payment

_MOST_INVOICES = 200  # Django refuses a form of more than 1,000 fields.


@admin.register(Payment)
class PaymentPage(Page):
    list_display = [
        code("Payment date", lambda payment: day_of(payment.paid_at)),
        link("Account", "account"),
        text("Method", lambda payment: payment.get_method_display()),
        text("Reference", "reference"),
        money("Amount", "amount"),
        money("Left as credit", "credit__remaining"),
    ]
    facts = [text("Receipt number", "receipt_number"), text("Notes", "notes"), *STAMP]
    joins = ["account", "credit"]
    list_filter = [picked("account"), one_of("method", dict(PaymentMethod.choices)), days("paid_at")]
    search_fields = ["reference", "receipt_number", "account__name"]
    search_help_text = "Reference, receipt number or account"
    ordering = ["-paid_at", "-id"]

    def tables(self, request: HttpRequest, record: Payment) -> Iterator[Table]:
        yield allocations_table("Invoices paid", record.credit.allocations.all())


class _PaymentForm(Action):
    title = "Record a payment"
    permission = "payments.add_payment"

    id = NewId()
    amount = Amount()
    method = forms.ChoiceField(choices=PaymentMethod.choices, initial=PaymentMethod.BANK_TRANSFER)
    paid_at = Day(label="Payment date", initial=today)
    reference = forms.CharField(max_length=100, required=False, help_text="The bank's. Each is recorded only once.")
    receipt_number = forms.CharField(max_length=100, required=False)
    notes = Lines(max_length=10_000, required=False)

    def pay(self, account_id: UUID, allocations: list[tuple[UUID, Decimal]], stamp: Stamp) -> Done:
        typed = {name: self.cleaned_data[name] for name in _PaymentForm.base_fields}
        typed["paid_at"] = None if typed["paid_at"] == stamp.today else start_of(typed["paid_at"])
        payment = record_payment(**typed, account_id=account_id, allocations=allocations, stamp=stamp)
        if payment.id != typed["id"]:
            return Done("This payment, with the same reference, was recorded before.", payment, is_warning=True)
        return Done(f"Recorded {payment}.", payment)


@on_record(Account)
class RecordPayment(_PaymentForm):
    explanation = (
        "The oldest invoices are paid first, unless you give amounts for particular ones below. "
        "What is left over becomes credit, which pays new invoices."
    )

    def prepare(self) -> None:
        currency, invoices = self.record.currency, self.record.invoices.order_by(*Invoice.OLDEST_FIRST)
        self.fields["amount"].label = f"Amount ({currency.code})"
        # An invoice that was paid since the form was shown keeps its field, or its amount would go elsewhere unseen.
        sent = [name.removeprefix("to_") for name, value in self.data.items() if value and name.isprintable()]
        self.invoices = {
            f"to_{invoice.number}": invoice
            for invoice in [*invoices.filter(remaining__gt=0)[:_MOST_INVOICES], *invoices.filter(number__in=sent)]
        }
        for name, invoice in self.invoices.items():
            label = f"To {invoice}, due {invoice.due_on}: {currency.format(invoice.remaining)} remaining"
            self.fields[name] = Amount(label=label, required=False)

    def perform(self, stamp: Stamp) -> Done:
        shares = [(invoice.id, self.cleaned_data[name]) for name, invoice in self.invoices.items()]
        return self.pay(self.record.id, [(id, amount) for id, amount in shares if amount], stamp)


@on_record(Invoice)
class PayInvoice(_PaymentForm):
    remaining = forms.DecimalField(max_digits=26, widget=forms.HiddenInput)  # As shown, so a repeat asks for the same.

    @classmethod
    def suits(cls, record: Invoice) -> bool:
        return record.remaining > 0

    def prepare(self) -> None:
        currency, remaining = self.record.currency, self.record.remaining
        self.explanation = f"{currency.format(remaining)} remains on {self.record}. Anything more becomes credit."
        self.fields["amount"].label = f"Amount ({currency.code})"
        self.initial = dict.fromkeys(["amount", "remaining"], currency.exact(remaining))

    def perform(self, stamp: Stamp) -> Done:
        if not self.cleaned_data["remaining"]:
            raise Refused(f"{self.record} is paid. Record the payment on the account's page.")
        share = min(self.cleaned_data["amount"], self.cleaned_data["remaining"])
        return self.pay(self.record.account_id, [(self.record.id, share)], stamp)


@on_list(Payment)
class ChoosePayer(Action):
    title = "Record a payment"
    permission = "payments.add_payment"
    explanation = "Choose who paid. The next page lists their open invoices."

    account_id = Pick(Payment, "account", label="Account")

    def perform(self, stamp: Stamp) -> HttpResponse:
        return redirect(RecordPayment.url(Account(id=self.cleaned_data["account_id"])))
