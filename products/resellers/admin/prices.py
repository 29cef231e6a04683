from datetime import datetime
from typing import Any

from django import forms
from django.contrib import admin
from django.utils import timezone

from core.admin.actions import Action, Done, on_list, on_record
from core.admin.columns import code, link, text
from core.admin.fields import Day, NewId, Pick, today
from core.admin.filters import days, picked
from core.admin.pages import Page
from core.calendar import ONE_DAY, day_of, start_of
from core.stamp import Stamp
from pricing.admin import PRICE_TYPES
from pricing.kinds import PriceStatus, name_of_price
from pricing.models import Price
from products.resellers.admin.price_fields import AmountOrTiers, with_tiers
from products.resellers.models import MissingPrice, Reseller
from products.resellers.services.prices import add_price, cancel_price, change_price


@admin.register(MissingPrice)
class MissingPricePage(Page):
    list_display = [
        text("Price of", lambda missing: name_of_price(missing.type, missing.source and missing.source.name)),
        link("Reseller", "account"),
        link("Dealer", "dealer"),
        code("Day with no price", "day"),
        code("Due since", "due_on"),
    ]
    joins = ["account", "dealer", "source"]
    list_filter = [picked("account"), days("day")]
    search_fields = ["account__name", "dealer__name", "source__name"]
    search_help_text = "Reseller, dealer or source"
    ordering = ["day", "id"]
    empty = "Nothing needs doing. A run lists here what it found no price for."


class _Terms(AmountOrTiers):
    starts_at = Day(label="From", initial=today)
    requested_end_at = Day(label="Through", required=False, help_text="This day is included. Empty means no end.")

    def terms(self) -> dict[str, Any]:
        first, last = self.cleaned_data["starts_at"], self.cleaned_data["requested_end_at"]
        return with_tiers(self.cleaned_data) | {
            "starts_at": start_of(first),
            "requested_end_at": last and start_of(last + ONE_DAY),
        }


@on_list(Price)
@on_record(Reseller)
@on_record(MissingPrice)
class AddPrice(_Terms):
    title = "Add a price"
    permission = "pricing.add_price"
    explanation = "A new version ends the one before it. It cannot change the price of a day that is already charged."
    field_order = ["account_id", "type", "source_id"]

    id = NewId()
    account_id = Pick(Price, "account", label="Reseller")
    type = forms.ChoiceField(choices=[("", ""), *PRICE_TYPES.items()])
    source_id = Pick(
        Price, "source", label="Source", required=False, help_text="A subscription with no source is the base one."
    )

    def prepare(self) -> None:
        if isinstance(self.record, MissingPrice):
            self.initial = {name: getattr(self.record, name) for name in self.field_order}
            self.initial["starts_at"] = self.record.day
        elif self.record:
            self.initial["account_id"] = self.record.id

    def perform(self, stamp: Stamp) -> Done:
        price = add_price(**self.terms(), stamp=stamp)
        if isinstance(self.record, MissingPrice):
            return Done(f"Added {price}. What waited for it is billed by the next run, which you can start now.", price)
        return Done(f"Added {price}.", price)


class _OnScheduled(Action):
    permission = "pricing.change_price"

    @classmethod
    def suits(cls, record: Price) -> bool:
        return record.status(timezone.now()) == PriceStatus.SCHEDULED


@on_record(Price)
class ChangePrice(_OnScheduled, _Terms):
    title = "Change"

    def prepare(self) -> None:
        end = self.record.requested_end_at
        self.initial = {
            "starts_at": day_of(self.record.starts_at),
            "requested_end_at": end and day_of(end - datetime.resolution),
        }
        self.start_from(self.record)

    def perform(self, stamp: Stamp) -> Done:
        # The API can give a version a time of day, which a date that was left alone must keep.
        kept = {name: getattr(self.record, name) for name in {"starts_at", "requested_end_at"} - {*self.changed_data}}
        return Done(f"Changed {change_price(price_id=self.record.id, **self.terms() | kept, stamp=stamp)}.")


@on_record(Price)
class CancelPrice(_OnScheduled):
    title = "Cancel this price"
    explanation = "The version before it runs on, as far as its own end."

    def perform(self, stamp: Stamp) -> Done:
        cancel_price(price_id=self.record.id, stamp=stamp)
        return Done(f"Cancelled {self.record}.")
