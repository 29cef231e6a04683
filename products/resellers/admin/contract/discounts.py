from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import F, Q
from django.http import HttpRequest

from accounts.models import Account
from approvals.admin.requests import approvals_table
from core.admin.actions import Success, on_list, on_record
from core.admin.base import BaseAdmin
from core.admin.columns import CREATED, Column, badge, code, count, link, text
from core.admin.fields import Amount, Autocomplete, NewId, Period, today
from core.admin.filters import choice_filter
from core.admin.tables import Table
from core.calendar import Month
from pricing.kinds import PriceStatus
from pricing.models import Discount
from products.resellers.admin.contract.form import ContractChange, Outcome, Simulation, next_month, on_tab
from products.resellers.billing.discounts import DiscountRule
from products.resellers.models import Reseller
from products.resellers.services.discounts import add_discount, end_discount
from products.resellers.summary.sentences import DISCOUNTED, discounted, percent_off
from products.resellers.trying.changes import with_discount, with_discount_ended


def _status(discount: Discount) -> str:
    month = Month.of(today())
    if discount.through_month and discount.through_month < max(month, discount.from_month):
        return PriceStatus.DISABLED.value
    return (PriceStatus.SCHEDULED if month < discount.from_month else PriceStatus.ACTIVE).value


def _having(status: str) -> Q:
    month = Month.of(today())
    ended = Q(through_month__lt=month) | Q(through_month__lt=F("from_month"))
    if status == PriceStatus.DISABLED:
        return ended
    return ~ended & (Q(from_month__gt=month) if status == PriceStatus.SCHEDULED else Q(from_month__lte=month))


@admin.register(Discount)
class DiscountAdmin(BaseAdmin):
    list_display = [
        text("Name", "name"),
        link("Reseller", "account"),
        Column("Percent", "percent", lambda _, discount: percent_off(discount), kind="figure"),
        text("Off", lambda discount: discounted(discount).capitalize()),
        link("Dealer", "dealer"),
        code("From", "from_month"),
        code("Through", "through_month"),
        badge("Status", _status, tones={"Active": "good", "Scheduled": "warning"}),
    ]
    detail_display = [link("Source", "source"), count("Each dealer's first months", "first_months"), *CREATED]
    list_select_related = ["account", "dealer", "source"]
    list_filter = ["account", "dealer", "source", choice_filter("status", {s: s.value for s in PriceStatus}, _having)]
    search_fields = ["name", "account__name", "dealer__name", "=id"]
    search_help_text = "Name, reseller, dealer or id"
    ordering = ["-from_month", "-id"]
    empty_message = "A discount takes a percentage off a reseller's charges. Add one here, or on its Contract tab."

    def tables(self, request: HttpRequest, record: Discount) -> list[Table | None]:
        return [approvals_table(request, record)]


@on_list(Discount)
@on_record(Reseller)
class AddDiscount(ContractChange):
    title = "Add a discount"
    explanation = "Discounts never stack: a charge takes the largest that fits."

    id = NewId()
    account_id = Autocomplete(Discount, "account", label="Reseller")
    name = forms.CharField(max_length=200, help_text="Printed on each line that it lowers.")
    percent = Amount(decimal_places=2)
    from_month = Period(label="From", initial=next_month)
    through_month = Period(label="Through", required=False, help_text="This month is included. Empty means no end.")
    charge_types = forms.MultipleChoiceField(
        label="Off",
        choices=[(str(type), words.capitalize()) for type, words in DISCOUNTED.items()],
        initial=list(map(str, DISCOUNTED)),
        widget=forms.CheckboxSelectMultiple(attrs={"class": "due-choices"}),
    )
    dealer_id = Autocomplete(Discount, "dealer", label="Only for the dealer", required=False)
    source_id = Autocomplete(Discount, "source", label="Only for the source", required=False)
    first_months = forms.IntegerField(
        label="Only each dealer's first months", required=False, help_text="How many, from that of its first paid day."
    )

    def prepare(self) -> None:
        if self.record:
            del self.fields["account_id"]

    def clean(self) -> dict[str, Any]:
        return self.cleaned_data | ({"account_id": self.record.id} if self.record else {})

    def save(self, **arguments: Any) -> Outcome:
        discount, effect = add_discount(**arguments)
        added = f"Added {discount}."
        return Outcome(on_tab(self.record, added) if self.record else Success(added, discount), effect)

    def simulation(self, **typed: Any) -> Simulation:
        rule = DiscountRule(*(typed[name] for name in DiscountRule._fields))
        return Simulation([Account.objects.get(id=typed["account_id"])], with_discount(rule), rule.from_month)


@on_record(Discount)
class EndDiscount(ContractChange):
    title = "End this discount"

    through_month = Period(label="Its last month", initial=lambda: str(Month.of(today())))

    def save(self, **arguments: Any) -> Outcome:
        discount, effect = end_discount(discount_id=self.record.id, **arguments)
        return Outcome(Success(f"{discount} ends with {discount.through_month}."), effect)

    def simulation(self, *, through_month: Month, **_: Any) -> Simulation:
        """Compare the first month that differs, whether the end comes sooner than it did or later."""
        first = max(min(through_month, self.record.through_month or through_month).next, self.record.from_month)
        return Simulation([self.record.account], with_discount_ended(self.record, through_month), first)
