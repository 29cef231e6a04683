from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.http import HttpRequest

from accounts.models import Account
from approvals.admin.requests import approvals_table
from core.admin.actions import Action, Success, on_list, on_record
from core.admin.base import BaseAdmin
from core.admin.columns import CREATED, code, count, link, text
from core.admin.fields import Autocomplete, NewId, Period, today
from core.admin.tables import Table
from core.calendar import Month
from core.context import Context
from pricing.models import ListMembership, PriceList
from products.resellers.admin.contract.form import ContractChange, Outcome, Simulation, next_month, on_tab
from products.resellers.admin.contract.members import memberships_since
from products.resellers.admin.price_fields import existing_dealers_field
from products.resellers.admin.prices import versions_table
from products.resellers.models import Reseller
from products.resellers.services.price_lists import create_price_list, set_price_list
from products.resellers.trying.changes import with_list

_MEMBER = [
    link("Reseller", "account"),
    code("From", "from_month"),
    code("Through", lambda membership: membership.until and membership.until.previous),
]


@admin.register(PriceList)
class PriceListAdmin(BaseAdmin):
    list_display = [text("Name", "name"), code("Currency", "currency_code"), count("Resellers", "member_count")]
    detail_display = CREATED
    list_filter = ["currency_code"]
    search_fields = ["name", "=id"]
    search_help_text = "Name or id"
    ordering = ["name", "id"]
    empty_message = "Resellers on a price list share its prices. Add a list, then its prices, then its resellers."

    def get_queryset(self, request: HttpRequest) -> QuerySet[PriceList]:
        month = Month.of(today())
        members = memberships_since(month).filter(price_list=OuterRef("pk"), from_month__lte=month).order_by()
        counted = members.values("price_list").annotate(count=Count("id")).values("count")
        return super().get_queryset(request).annotate(member_count=Coalesce(Subquery(counted), 0))

    def tables(self, request: HttpRequest, record: PriceList) -> Iterator[Table | None]:
        if request.user.has_perm("pricing.view_price"):
            yield versions_table(request, price_list=record)
        if request.user.has_perm("resellers.view_reseller"):
            members = memberships_since(Month.of(today())).filter(price_list=record).select_related("account")
            yield Table.of("Resellers", _MEMBER, members.order_by("account__name", "from_month"))
        yield approvals_table(request, record)


@on_list(PriceList)
class AddPriceList(Action):
    title = "Add a price list"
    permission = "pricing.add_price"

    id = NewId()
    name = forms.CharField(max_length=200)
    currency_code = forms.CharField(label="Currency", max_length=3, initial="USD", help_text="An ISO 4217 code.")

    def clean_currency_code(self) -> str:
        return self.cleaned_data["currency_code"].upper()

    def perform(self, context: Context) -> Success:
        price_list = create_price_list(**self.cleaned_data, context=context)
        return Success(f"Added {price_list}. Add its prices, then its resellers.", price_list)


class _Membership(ContractChange):
    explanation = "Earlier months keep their list. A reseller's own prices, and its dealers', come before the list's."
    field_order = ["account_id", "price_list_id"]

    from_month = Period(label="From", initial=next_month)
    charge_existing_dealers = existing_dealers_field()
    hidden_until_needed = ("charge_existing_dealers",)

    def simulation(self, *, from_month: Month, **typed: Any) -> Simulation:
        account = Account.objects.get(id=typed["account_id"])
        return Simulation([account], with_list(typed["price_list_id"], from_month), from_month)


@on_record(Reseller)
class SetPriceList(_Membership):
    title = "Join or leave a list"

    price_list_id = Autocomplete(
        ListMembership, "price_list", label="Price list", required=False, help_text="Empty means no list."
    )

    def clean(self) -> dict[str, Any]:
        return self.cleaned_data | {"account_id": self.record.id}

    def save(self, **arguments: Any) -> Outcome:
        where = "this price list" if arguments["price_list_id"] else "no price list"
        message = f"{self.record} is on {where} from {arguments['from_month']}."
        return Outcome(on_tab(self.record, message), set_price_list(**arguments))


@on_record(PriceList)
class AddMember(_Membership):
    title = "Add a reseller"

    account_id = Autocomplete(ListMembership, "account", label="Reseller")

    def clean(self) -> dict[str, Any]:
        return self.cleaned_data | {"price_list_id": self.record.id}

    def save(self, **arguments: Any) -> Outcome:
        message = f"The reseller is on {self.record} from {arguments['from_month']}."
        return Outcome(Success(message), set_price_list(**arguments))
