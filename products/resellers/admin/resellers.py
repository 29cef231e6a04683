from collections.abc import Iterator

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from accounts.admin.account_page import BaseAccountAdmin
from accounts.admin.parties import CUSTOMER_FACTS, TAX_FACTS, TaxedCustomerForm
from core.admin.actions import Action, Success, on_list, on_record
from core.admin.columns import CREATED, code, count, money, text
from core.admin.fields import Day, NewId, today
from core.admin.filters import choice_filter
from core.admin.tables import Table, related_table
from core.admin.totals import Total, sum_over
from core.context import Context
from invoicing.models import Credit, Invoice
from payments.models import Payment
from products.resellers.admin.dealers import STATUSES, external_id_field, status_column
from products.resellers.models import Grouping, MissingPrice, Reseller, Status
from products.resellers.services.reseller_status import activate_reseller, disable_reseller
from products.resellers.services.resellers import create_reseller, update_reseller
from products.resellers.warnings import reseller_name_warnings

_BALANCES = {"owing": "Owes something", "overdue": "Overdue", "credit": "Has credit"}


def _having(status: str) -> Q:
    ended = Q(ends_on__lt=today())
    return ended if status == Status.DISABLED else ~ended


def _with_balance(balance: str) -> Q:
    if balance == "credit":
        return Q(pk__in=Credit.objects.filter(remaining__gt=0).values("account"))
    unpaid = Invoice.objects.filter(remaining__gt=0)
    return Q(pk__in=(unpaid.filter(due_on__lt=today()) if balance == "overdue" else unpaid).values("account"))


@admin.register(Reseller)
class ResellerAdmin(BaseAccountAdmin):
    list_display = [
        text("Name", "name"),
        code("External id", "external_id"),
        text("Email", "email"),
        text("Billing hold", "billing_hold"),
        money("Owes", "owed"),
        money("Credit", "unspent"),
        status_column(lambda reseller: reseller.ends_on),
    ]
    detail_display = [
        code("Last day", "ends_on"),
        *CUSTOMER_FACTS,
        *TAX_FACTS,
        text("Gets reminders", "gets_reminders"),
        text("Self-service", "self_service"),
        text("Invoice grouping", "invoice_grouping"),
        count("Payment terms (days)", "payment_terms_days"),
        *CREATED,
    ]
    list_filter = [
        choice_filter("status", STATUSES, _having),
        choice_filter("balance", _BALANCES, _with_balance),
        "billing_hold",
        "currency_code",
    ]
    search_fields = ["name", "external_id", "email", "tax_id", "=id"]
    search_help_text = "Name, external id, email, tax ID or id"
    ordering = ["name", "pk"]
    totals = [Total("Owe", "owed"), Total("Credit", "unspent")]
    empty_message = "Add a reseller, then its prices, then its dealers. Or import them from files."
    primary_actions = ["Record a payment", "Onboard a dealer", "Add a price"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Reseller]:
        owed = sum_over(Invoice.objects.filter(remaining__gt=0), "remaining", account="pk")
        unspent = sum_over(Credit.objects.filter(remaining__gt=0), "remaining", account="pk")
        return super().get_queryset(request).annotate(owed=owed, unspent=unspent)

    def overview(self, request: HttpRequest, record: Reseller) -> Iterator[Table | None]:
        if record.missing_prices.exists():
            yield related_table(request, "Missing prices", MissingPrice, account=record)
        yield related_table(request, "Latest invoices", Invoice, most=5, account=record)
        yield related_table(request, "Latest payments", Payment, most=5, account=record)


class _Details(TaxedCustomerForm):
    field_order = ["name", "external_id", "currency_code"]

    external_id = external_id_field()
    currency_code = forms.CharField(label="Currency", max_length=3, initial="USD", help_text="An ISO 4217 code.")
    payment_terms_days = forms.IntegerField(label="Payment terms (days)", initial=30)
    gets_reminders = forms.BooleanField(label="Send reminders", initial=True, required=False)
    self_service = forms.BooleanField(
        label="Self-service", required=False, help_text="In the portal, it can change its dealers and details."
    )
    invoice_grouping = forms.ChoiceField(
        choices=Grouping.choices, help_text=Reseller._meta.get_field("invoice_grouping").help_text
    )
    billing_hold = forms.BooleanField(required=False, help_text="Runs skip this reseller until the hold is released.")

    def clean_currency_code(self) -> str:
        return self.cleaned_data["currency_code"].upper()

    def find_warnings(self, context: Context) -> list[str]:
        id = self.record.id if self.record else self.cleaned_data["id"]
        return reseller_name_warnings(self.cleaned_data["name"], id=id)


@on_list(Reseller)
class AddReseller(_Details):
    title = "Add a reseller"
    permission = "resellers.add_reseller"

    id = NewId()

    def perform(self, context: Context) -> Success:
        reseller = create_reseller(**self.details, context=context)
        return Success(f"Added {reseller}. Add its prices before you onboard a dealer.", reseller)


@on_record(Reseller)
class EditReseller(_Details):
    title = "Edit"
    edits = True
    permission = "resellers.change_reseller"
    explanation = "Issued invoices keep the details that they have."

    def perform(self, context: Context) -> Success:
        return Success(f"Saved {update_reseller(account_id=self.record.id, **self.details, context=context)}.")


@on_record(Reseller)
class DisableReseller(Action):
    title = "Disable"
    permission = "resellers.change_reseller"
    explanation = "The reseller and all its dealers end with the billing term of that day, which is charged in full."

    on = Day(label="Requested on", initial=today)

    @classmethod
    def applies_to(cls, record: Reseller) -> bool:
        return not record.ends_on or today() < (record.stop_on or today())

    def perform(self, context: Context) -> Success:
        stopped = disable_reseller(account_id=self.record.id, **self.cleaned_data, context=context)
        return Success(stopped.message, is_warning=True)


@on_record(Reseller)
class ActivateReseller(Action):
    title = "Activate"
    permission = "resellers.change_reseller"
    explanation = "Until its last day, this also cancels its dealers' scheduled end. Later, activate each dealer."

    on = Day(label="Requested on", initial=today)

    @classmethod
    def applies_to(cls, record: Reseller) -> bool:
        return bool(record.ends_on)

    def perform(self, context: Context) -> Success:
        started = activate_reseller(account_id=self.record.id, **self.cleaned_data, context=context)
        return Success(started.message, is_warning=started.is_repeat)
