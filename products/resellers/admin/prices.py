from itertools import groupby, pairwise
from typing import Any
from uuid import UUID

from django.contrib import admin
from django.db.models import Aggregate, Count, Max, OuterRef, QuerySet, Subquery, UUIDField, Value
from django.db.models.functions import Coalesce
from django.http import HttpRequest
from django.utils import timezone

from accounts.models import Account, Dealer
from core.admin.actions import Action, InlineResult, Success, on_list, on_record
from core.admin.base import BaseAdmin
from core.admin.columns import Column, code, count, link, row_link, text, url_of_list
from core.admin.fields import Amount, Day, Reason, today
from core.admin.tables import Row, Table
from core.calendar import Month, day_of, start_of
from core.context import Context
from pricing.kinds import PriceStatus, PriceType, TierScope, name_of_price
from pricing.models import Price, PriceList
from products.resellers.admin.contract.form import ContractChange, Outcome, Simulation, on_tab
from products.resellers.admin.contract.members import members_in
from products.resellers.admin.price_fields import DatedTerms, NewVersion
from products.resellers.models import MissingPrice, Reseller
from products.resellers.services.correct_price import apply_price_to_charged
from products.resellers.services.prices import add_price, cancel_price, change_price
from products.resellers.trying.changes import with_price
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


def _simulation(price: Price) -> Simulation:
    """A version that starts in mid-month is tried in the next, if it lasts until then."""
    day = day_of(price.starts_at)
    month, end = Month.of(day), price.requested_end_at
    if day.day > 1 and not (end and end <= start_of(month.next.first_day)):
        month = month.next
    accounts = [price.account] if price.account else members_in(price.holder_id, month)
    return Simulation(accounts, with_price(price), month)


def _unsaved(terms: dict[str, Any]) -> Price:
    fields = {name: terms[name] for name in ("id", "starts_at", "requested_end_at", *NewVersion.field_order)}
    fields |= {"amount": terms["tiers"].steps[0].price if terms["tiers"] else terms["amount"], "tiers": terms["tiers"]}
    return Price(**fields, tier_scope=terms.get("tier_scope", TierScope.DEALER))


@on_list(Price)
@on_record(Dealer)
@on_record(MissingPrice)
@on_record(PriceList)
@on_record(Reseller)
class AddPrice(ContractChange, NewVersion):
    title = "Add a price"
    explanation = (
        "A new version ends the one before it. A dealer's price comes first, then its reseller's, then a list's."
    )

    def prepare(self) -> None:
        super().prepare()
        if isinstance(self.record, MissingPrice):
            self.initial = {"type": self.record.type, "source_id": self.record.source_id, "starts_at": self.record.day}

    def find_warnings(self, context: Context) -> list[str]:
        return new_price_warnings(**self.terms(self.cleaned_data), today=context.today)

    def save(self, *, dry_run: bool, apply_to_charged: bool = False, **arguments: Any) -> Outcome:
        if apply_to_charged:
            price, effect = apply_price_to_charged(**self.terms(arguments), dry_run=dry_run)
            return Outcome(Success(f"Added {price}.", price), effect)
        price = add_price(**self.terms(arguments))
        if isinstance(self.record, Reseller):
            return Outcome(on_tab(self.record, f"Added {price}."))
        advice = " The next run bills the charges that needed it. You can start one now."
        return Outcome(Success(f"Added {price}.{advice if isinstance(self.record, MissingPrice) else ''}", price))

    def simulation(self, **typed: Any) -> Simulation:
        return _simulation(_unsaved(self.terms(typed)))


@on_record(Reseller)
class SetMinimum(AddPrice):
    title = "Set a minimum"
    explanation = "A month whose subscriptions and usage come to less, after discounts, is topped up to it."

    amount = Amount(label="Minimum a month")
    starts_at = Day(label="From", initial=lambda: Month.of(today()).next.first_day, help_text="The 1st of a month.")
    requested_end_at = Day(label="Through", required=False, help_text="The last day of a month. Empty means no end.")

    def prepare(self) -> None:
        super().prepare()
        for name in ("dealer_id", "type", "source_id", "tiers", "tier_mode", "tier_scope"):
            del self.fields[name]

    def clean(self) -> dict[str, Any]:
        return super().clean() | {"type": PriceType.MINIMUM.value}


class _OnScheduled(Action):
    permission = "pricing.change_price"

    @classmethod
    def applies_to(cls, record: Price) -> bool:
        return record.status(timezone.now()) == PriceStatus.SCHEDULED


@on_record(Price)
class ChangePrice(_OnScheduled, ContractChange, DatedTerms):
    title = "Change"
    edits = True
    locked_by = "holder"
    can_be_correction = False

    def prepare(self) -> None:
        self.start_from(self.record)

    def find_warnings(self, context: Context) -> list[str]:
        return new_price_warnings(**self._version(self.cleaned_data), replaces=self.record.id, today=context.today)

    def save(self, *, dry_run: bool, **arguments: Any) -> Outcome:
        return Outcome(Success(f"Changed {change_price(price_id=self.record.id, **self.terms(arguments))}."))

    def simulation(self, **typed: Any) -> Simulation:
        return _simulation(_unsaved(self._version(typed)))

    def _version(self, typed: dict[str, Any]) -> dict[str, Any]:
        return {name: getattr(self.record, name) for name in ("id", *NewVersion.field_order)} | self.terms(typed)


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
    return InlineResult(tables=[versions_table(request, account=account)])


def versions_table(request: HttpRequest, **holder: Account | PriceList) -> Table:
    """Show each price of a reseller or a list with its past, current and scheduled versions, in order."""
    page: Any = admin.site.get_model_admin(Price)
    listed = {column.heading: column for column in page.list_display}
    prices = list(page.get_queryset(request).filter(**holder, cancelled_at=None))
    prices.sort(
        key=lambda price: (str(price.dealer or ""), bool(price.source_id), price.name, str(price.key), price.starts_at)
    )
    timelines = [list(versions) for _, versions in groupby(prices, key=lambda price: price.key)]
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
        name, dealer = versions[0].name, versions[0].dealer
        rows += [Row(heading=f"{dealer}: {name}" if dealer else name), *(Row.of(price, columns) for price in versions)]
    everything = url_of_list(Price, **{f"{name}__id__exact": each.id for name, each in holder.items()})
    return Table("Prices over time", columns, rows, url_of_all=everything)  # That has the cancelled ones too.
