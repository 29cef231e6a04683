"""The fields shared by the forms that add, change and correct a price."""

from datetime import datetime
from typing import Any, ClassVar

from django import forms

from accounts.models import Dealer
from core.admin.actions import Action
from core.admin.fields import Amount, Autocomplete, Day, Multiline, NewId, today
from core.calendar import ONE_DAY, day_of, start_of
from pricing.admin import PRICE_TYPES
from pricing.kinds import PriceType, TierScope
from pricing.models import Price, PriceList
from pricing.tiers import TierMode, Tiers, read_tiers, write_tiers

_MODES = [
    (TierMode.GRADUATED.value, "Graduated: each record costs the price of its own tier"),
    (TierMode.VOLUME.value, "Volume: every record costs the price of the tier that the total reaches"),
]
_SCOPES = [
    (TierScope.DEALER.value, "Each dealer's records alone"),
    (TierScope.RESELLER.value, "The records of all the reseller's dealers together"),
]


def existing_dealers_field() -> forms.Field:
    return forms.TypedChoiceField(
        label="Dealers who were onboarded on its days with no setup fee",
        choices=[("", ""), ("yes", "Charge them this fee"), ("no", "Do not charge them")],
        coerce=lambda choice: choice == "yes",
        empty_value=None,
        required=False,
    )


class AmountOrTiers(Action):
    amount = Amount(label="Price", required=False, help_text="In its owner's currency, with up to 4 decimals.")
    tiers = Multiline(
        max_length=5000,
        required=False,
        widget=forms.Textarea(attrs={"rows": 3, "placeholder": "1000: 0.10\nabove: 0.08"}),
        help_text=(
            "In place of a price, for records or, by volume, for subscriptions. One a line: its limit and its price, "
            "which may be 0. End with 'above: 0.08'."
        ),
    )
    tier_mode = forms.ChoiceField(choices=_MODES, required=False)
    tier_scope = forms.ChoiceField(label="Tiers count", choices=_SCOPES, required=False)

    charge_existing_dealers = existing_dealers_field()
    hidden_until_needed: ClassVar[tuple[str, ...]] = ("charge_existing_dealers",)

    def start_from(self, price: Price) -> None:
        if tiers := price.tiers:
            self.initial.update({"tiers": write_tiers(tiers, currency=price.currency), "tier_mode": tiers.mode.value})
        else:
            self.initial["amount"] = price.currency.exact(price.amount)
        self.initial["tier_scope"] = price.tier_scope
        if price.type != PriceType.PER_RECORD or price.dealer_id:
            del self.fields["tier_scope"]
        if price.type not in (PriceType.PER_RECORD, PriceType.SUBSCRIPTION):
            del self.fields["tiers"], self.fields["tier_mode"]


class DatedTerms(AmountOrTiers):
    starts_at = Day(label="From", initial=today)
    requested_end_at = Day(label="Through", required=False, help_text="This day is included. Empty means no end.")

    def start_from(self, price: Price) -> None:
        super().start_from(price)
        end = price.requested_end_at
        self.initial.update(
            starts_at=day_of(price.starts_at), requested_end_at=end and day_of(end - datetime.resolution)
        )

    def terms(self, typed: dict[str, Any]) -> dict[str, Any]:
        first, last = typed["starts_at"], typed["requested_end_at"]
        dates = {"starts_at": start_of(first), "requested_end_at": last and start_of(last + ONE_DAY)}
        if isinstance(self.record, Price):  # An unedited date keeps any time of day that was set through the API.
            dates |= {name: getattr(self.record, name) for name in dates.keys() - {*self.changed_data}}
        return with_tiers(typed) | dates


class NewVersion(DatedTerms):
    field_order = ["account_id", "dealer_id", "price_list_id", "type", "source_id"]

    id = NewId()
    account_id = Autocomplete(Price, "account", label="Reseller", required=False)
    dealer_id = Autocomplete(
        Price, "dealer", label="Dealer", required=False, help_text="For a price that only this dealer pays."
    )
    price_list_id = Autocomplete(
        Price, "price_list", label="Price list", required=False, help_text="In place of a reseller."
    )
    type = forms.ChoiceField(choices=[("", ""), *PRICE_TYPES.items()])
    source_id = Autocomplete(
        Price, "source", label="Source", required=False, help_text="A subscription with no source is the base one."
    )

    def prepare(self) -> None:
        """The page that it starts from names the owner."""
        if isinstance(self.record, PriceList | Dealer):
            del self.fields["account_id"], self.fields["dealer_id"], self.fields["price_list_id"]
        elif self.record:
            del self.fields["account_id"], self.fields["price_list_id"]

    def clean(self) -> dict[str, Any]:
        owner: dict[str, Any] = dict.fromkeys(["account_id", "dealer_id", "price_list_id", "source_id"])
        owner |= self.cleaned_data
        if isinstance(self.record, PriceList):
            return owner | {"price_list_id": self.record.id}
        if isinstance(self.record, Dealer):
            return owner | {"account_id": self.record.account_id, "dealer_id": self.record.id}
        if self.record:
            return owner | {"account_id": getattr(self.record, "account_id", self.record.id)}
        if not (owner["account_id"] or owner["price_list_id"] or "account_id" in self.errors):
            self.add_error("account_id", "Choose a reseller or a price list.")
        return owner


def with_tiers(typed: dict[str, Any]) -> dict[str, Any]:
    """Turn the two fields for tiers into the one argument that services take."""
    steps, mode = read_tiers(typed.get("tiers", "")), TierMode(typed.get("tier_mode") or TierMode.GRADUATED)
    others = {name: value for name, value in typed.items() if name not in ("tier_mode", "tier_scope")}
    scope = {"tier_scope": typed["tier_scope"]} if typed.get("tier_scope") else {}
    return others | scope | {"tiers": Tiers(mode, steps) if steps else None}
