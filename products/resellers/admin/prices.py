from itertools import groupby, pairwise
from typing import Any
from uuid import UUID

from django.contrib import admin
from django.db.models import Aggregate, Count, Max, OuterRef, QuerySet, Subquery, UUIDField, Value
from django.db.models.functions import Coalesce
from django.http import HttpRequest
from django.utils import timezone

from accounts.models import Account
from core.admin.actions import Action, InlineResult, Success, on_list, on_record
from core.admin.base import BaseAdmin
from core.admin.columns import Column, code, count, link, row_link, text, url_of_list
from core.admin.fields import Reason
from core.admin.tables import Row, Table
from core.context import Context
from pricing.kinds import PriceStatus, name_of_price
from pricing.models import Price
from products.resellers.admin.price_fields import DatedTerms, NewVersion
from products.resellers.models import MissingPrice, Reseller
from products.resellers.services.prices import add_price, cancel_price, change_price
from products.resellers.warnings import cancelled_price_warnings, new_price_warnings


@admin.register(MissingPrice)
class MissingPriceAdmin(BaseAdmin):
    list_display = [
        text("Price of", lambda missing: name_of_price(missing.type, missing.source and missing.source.name)),
        link("Reseller", "account"),
        code("First day with no price", "day"),
        code("Last day", "last_day"),
        count("Charges", "charge_count"),
        count("Dealers", "dealer_count"),
        code("Due since", "due_on"),
    ]
    list_select_related = ["account", "source"]
    list_filter = ["account", "day"]
    search_fields = ["account__name", "source__name"]
    search_help_text = "Reseller or source"
    ordering = ["day", "id"]
    empty_message = "Nothing needs doing. A run lists here any price that it needs and cannot find."

    def get_queryset(self, request: HttpRequest) -> QuerySet[MissingPrice]:
        """Show a price once, however many charges wait for it."""
        firsts = super().get_queryset(request).filter(MissingPrice.first_of_each())
        return firsts.annotate(
            last_day=_per_price(Max("day")),
            charge_count=_per_price(Count("id")),
            dealer_count=_per_price(Count("dealer", distinct=True)),
        )


def _per_price(figure: Aggregate) -> Subquery:
    none = Value(UUID(int=0))  # Two nulls are not equal.
    rows = MissingPrice.objects.alias(of=Coalesce("source_id", none, output_field=UUIDField())).filter(
        account=OuterRef("account"),
        type=OuterRef("type"),
        of=Coalesce(OuterRef("source_id"), none, output_field=UUIDField()),
    )
    return Subquery(rows.values("account").annotate(figure=figure).values("figure"))


@on_list(Price)
@on_record(Reseller)
@on_record(MissingPrice)
class AddPrice(NewVersion):
    title = "Add a price"
    permission = "pricing.add_price"
    explanation = "A new version ends the one before it. For days that are already charged, use Backdate a price."

    reason = Reason(required=False)

    def prepare(self) -> None:
        if isinstance(self.record, MissingPrice):
            self.initial = {name: getattr(self.record, name) for name in self.field_order}
            self.initial["starts_at"] = self.record.day
        elif self.record:
            self.initial["account_id"] = self.record.id

    def find_warnings(self, context: Context) -> list[str]:
        return new_price_warnings(**self.terms(self.cleaned_data), today=context.today)

    def perform(self, context: Context) -> Success:
        price = add_price(**self.terms(self.cleaned_data), context=context)
        advice = " The next run bills the charges that needed it. You can start one now."
        return Success(f"Added {price}.{advice if isinstance(self.record, MissingPrice) else ''}", price)


class _OnScheduled(Action):
    permission = "pricing.change_price"

    @classmethod
    def applies_to(cls, record: Price) -> bool:
        return record.status(timezone.now()) == PriceStatus.SCHEDULED


@on_record(Price)
class ChangePrice(_OnScheduled, DatedTerms):
    title = "Change"
    edits = True
    locked_by = "holder"

    reason = Reason(required=False)

    def prepare(self) -> None:
        self.start_from(self.record)

    def find_warnings(self, context: Context) -> list[str]:
        price = {name: getattr(self.record, name) for name in NewVersion.field_order}
        return new_price_warnings(
            **price, **self.terms(self.cleaned_data), replaces=self.record.id, today=context.today
        )

    def perform(self, context: Context) -> Success:
        price = change_price(price_id=self.record.id, **self.terms(self.cleaned_data), context=context)
        return Success(f"Changed {price}.")


@on_record(Price)
class CancelPrice(_OnScheduled):
    title = "Cancel this price"
    explanation = "The previous version continues until its own end date."

    reason = Reason(required=False)

    def find_warnings(self, context: Context) -> list[str]:
        return cancelled_price_warnings(self.record, today=context.today)

    def perform(self, context: Context) -> Success:
        cancel_price(price_id=self.record.id, **self.cleaned_data, context=context)
        return Success(f"Cancelled {self.record}.")


def price_timelines(request: HttpRequest, account: Account) -> InlineResult:
    """Show each of a reseller's prices with its past, current and scheduled versions, in order."""
    page: Any = admin.site.get_model_admin(Price)
    listed = {column.heading: column for column in page.list_display}
    prices = list(page.get_queryset(request).filter(account=account, cancelled_at=None))
    prices.sort(key=lambda price: (bool(price.source_id), price.name, str(price.source_id), price.starts_at))
    timelines = [list(versions) for _, versions in groupby(prices, key=lambda price: (price.type, price.source_id))]
    changes = {
        new: f"{new.amount / old.amount - 1:+.1%}"
        for versions in timelines
        for old, new in pairwise(versions)
        if old.flat_amount and new.flat_amount  # Tiers have no one price to compare.
    }

    columns = [
        row_link(listed["From"]),
        listed["Through"],
        listed["Price"],
        *([listed["Tiers"]] if any(price.tier_steps for price in prices) else []),
        Column("Change", changes.get, lambda change, _: change, kind="figure"),
        listed["Status"],
    ]
    rows: list[Row] = []
    for versions in timelines:
        rows += [Row(heading=versions[0].name), *(Row.of(price, columns) for price in versions)]
    everything = f"{url_of_list(Price)}?account__id__exact={account.id}"  # With the cancelled and the corrected.
    return InlineResult(tables=[Table("Prices over time", columns, rows, url_of_all=everything)])
