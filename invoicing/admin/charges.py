from collections.abc import Iterator
from typing import Any
from uuid import UUID

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from accounts.models import Account, Dealer
from core.admin.actions import Action, Success, on_record
from core.admin.base import BaseAdmin
from core.admin.changelist import is_for_one_customer
from core.admin.columns import CREATED, badge, code, link, money, text
from core.admin.fields import Amount, NewId, Period
from core.admin.filters import choice_filter
from core.admin.tables import Table
from core.admin.totals import Total
from core.context import Context
from core.errors import Refused
from core.text import printable
from invoicing.admin.corrections.form import CorrectionAction
from invoicing.admin.descriptions import with_sentences
from invoicing.admin.explanation import explanation_table
from invoicing.admin.lines import quantity_column
from invoicing.charges.explain import months_covered
from invoicing.corrections.effect import Effect
from invoicing.covers import MAX_MONTHS
from invoicing.models import STANDING, Charge, CreditNote, Invoice, InvoiceLine
from invoicing.services.add_one_off_charge import add_one_off_charge
from invoicing.services.waive_charge import waive_charge
from invoicing.values import ChargeType
from ledger.charge_types import CHARGE_TYPES

_MANY_DEALERS = 500
_DESCRIPTION = text("Description", "description")
_DESCRIPTION.admin_order_field = "text"  # `get_search_results` sorts by the whole sentence instead.
_TYPES = {name: each.title for name, each in CHARGE_TYPES.items()}


def _status(charge: Charge) -> str:
    if charge.cancelled_at or charge.waived_at:
        return "Cancelled" if charge.cancelled_at else "Waived"
    return "Invoiced" if charge.is_invoiced else "Waiting"


_HAVING = {
    "Waiting": STANDING & Q(is_invoiced=False),
    "Invoiced": STANDING & Q(is_invoiced=True),
    "Waived": Q(cancelled_at=None, waived_at__isnull=False),
    "Cancelled": Q(cancelled_at__isnull=False),
}


def _line(charge: Charge) -> InvoiceLine | None:
    """Return the charge's invoice line, or else its last void one. Void lines are not indexed by charge."""
    if not charge.is_invoiced:
        return None
    void = Invoice.objects.filter(account=charge.account_id, voided_on__isnull=False).values_list("id", flat=True)
    return charge.lines.filter(is_void=False).first() or charge.lines.filter(invoice__in=list(void)).last()


def _invoice(charge: Charge) -> Invoice | None:
    return line.invoice if (line := _line(charge)) else None


def _credit_note(charge: Charge) -> CreditNote | None:
    return CreditNote.objects.filter(lines__line=line).first() if (line := _line(charge)) else None


@admin.register(Charge)
class ChargeAdmin(BaseAdmin):
    list_display = [
        _DESCRIPTION,
        link("Account", "account"),
        link("Dealer", "dealer"),
        code("Period", "period"),
        code("Billing day", "billing_day"),
        money("Amount", "amount"),
        badge("Status", _status, tones={"Invoiced": "good", "Waiting": "warning"}),
    ]
    detail_display = [
        link("Invoice", _invoice),
        link("Credit note", _credit_note),
        link("Correction", "correction"),
        text("Service", lambda charge: f"{charge.service_start} to {charge.service_end}"),
        text("Covers", lambda charge: str(months_covered(charge) or "")),
        quantity_column(lambda charge: charge),
        money("Unit price", "unit_price"),
        link("Price", "price"),
        link("Source", "source"),
        *CREATED,
    ]
    list_select_related = ["account", "dealer"]
    list_filter = [
        "account",
        "dealer",
        choice_filter("type", _TYPES),
        choice_filter("status", {s: s for s in _HAVING}, _HAVING.__getitem__),
        "billing_day",
        "service_start",
        "account__currency_code",
    ]
    search_fields = ["sentence", "dealer__name", "account__name"]
    search_help_text = "Dealer, account or a one-off charge's description"
    ordering = ["-id"]  # An id starts with its time, and a further index would slow every run.
    is_long = True
    totals = [
        Total("Amount", "amount", currency="account__currency", only=STANDING),
        Total("Waived or cancelled, not counted", "amount", currency="account__currency", only=~STANDING),
    ]
    empty_message = "Onboard a dealer, or add a one-off charge on an account's page."

    def tables(self, request: HttpRequest, record: Charge) -> Iterator[Table]:
        yield explanation_table(record)

    def search_conditions(self, request: HttpRequest) -> dict[str, Q]:
        """A million descriptions are too slow to search. Across accounts, search only those of one-off charges."""
        return {} if is_for_one_customer(request) else {"sentence": Q(type=ChargeType.ONE_OFF)}

    def get_search_results(self, request: HttpRequest, queryset: QuerySet[Any], search_term: str) -> Any:
        sorted_as: dict[Any, Any] = {"text": "sentence", "-text": "-sentence"}
        ordering = [sorted_as.get(each, each) for each in queryset.query.order_by]
        if search_term or ordering != list(queryset.query.order_by):
            searched = queryset.filter(*self.search_conditions(request).values())
            queryset = with_sentences(queryset, among=searched).order_by(*ordering)
        return super().get_search_results(request, queryset, search_term)

    def get_ordering(self, request: HttpRequest) -> list[str]:
        """Sort search results by billing day. Sorted by id, PostgreSQL scans every newer charge to find old ones.

        If very many dealers match, keep the id order: the scan is then short, and sorting their charges is slow.
        """
        if not (typed := printable(request.GET.get("q", "")).strip()):
            return self.ordering
        dealers = Dealer.objects.filter(Q(name__icontains=typed) | Q(account__name__icontains=typed))
        return self.ordering if dealers[_MANY_DEALERS:].exists() else ["-billing_day", "-id"]


@on_record(Account)
class AddOneOffCharge(Action):
    title = "Add a one-off charge"
    permission = "invoicing.add_charge"
    field_order = ["description", "amount", "dealer_id"]

    id = NewId()
    description = forms.CharField(max_length=500, help_text="As the invoice will show it.")
    amount = Amount()
    first_month = Period(
        label="First month covered", required=False, help_text="Leave both months empty to earn it all in this month."
    )
    last_month = Period(
        label="Last month covered",
        required=False,
        help_text=f"It is billed whole, and earned evenly over these months: at most {MAX_MONTHS}.",
    )
    invoice_now = forms.BooleanField(
        required=False, help_text="Issue an invoice for it alone. Otherwise it goes on the next one."
    )

    def prepare(self) -> None:
        self.fields["amount"].label = f"Amount before tax ({self.record.currency.code})"
        if dealers := self.record.dealers.filter(cancelled_at=None).order_by("name").values_list("id", "name"):
            self.fields["dealer_id"] = forms.TypedChoiceField(
                label="Dealer", choices=[("", ""), *dealers], coerce=UUID, empty_value=None, required=False
            )
        self.order_fields(self.field_order)

    def perform(self, context: Context) -> Success:
        typed = dict(self.cleaned_data)
        first, last = typed.pop("first_month"), typed.pop("last_month")
        if bool(first) != bool(last):
            message = "Give both the first and the last month, or neither."
            raise Refused(message, field="last_month" if first else "first_month")
        covers = (first, last) if first else None
        charge = add_one_off_charge(account_id=self.record.id, **typed, covers=covers, context=context)
        if invoice := Invoice.objects.filter(lines__charge=charge, lines__is_void=False).first():
            return Success(f"The charge is on {invoice}.", invoice)
        return Success("The charge will be on the next invoice.", charge)


@on_record(Charge)
class WaiveCharge(CorrectionAction):
    title = "Waive"
    explanation = "The charge is forgiven: credited if it was invoiced, and not charged again unless you rebill it."

    @classmethod
    def applies_to(cls, record: Charge) -> bool:
        return not record.cancelled_at and not record.waived_at and record.type != ChargeType.CLAWBACK

    def correct(self, **arguments: Any) -> Effect:
        return waive_charge(charge_id=self.record.id, **arguments)
