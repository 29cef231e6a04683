"""What a price costs, on the forms that add, change and correct one."""

from typing import Any

from django import forms

from core.admin.actions import Action
from core.admin.fields import Amount, Lines
from pricing.kinds import PriceType
from pricing.models import Price
from pricing.tier_text import read_tiers, write_tiers
from pricing.tiers import TierMode, Tiers

_MODES = [
    (TierMode.GRADUATED.value, "Graduated: each record costs the price of its own tier"),
    (TierMode.VOLUME.value, "Volume: every record costs the price of the tier that the total reaches"),
]


class AmountOrTiers(Action):
    amount = Amount(label="Price", required=False, help_text="In the reseller's currency, with up to 4 decimals.")
    tiers = Lines(
        max_length=5000,
        required=False,
        widget=forms.Textarea(attrs={"rows": 3, "placeholder": "1000: 0.10\nabove: 0.08"}),
        help_text="In place of a price per record. One a line: its last record and its price. End with 'above: 0.08'.",
    )
    tier_mode = forms.ChoiceField(choices=_MODES, required=False)

    def start_from(self, price: Price) -> None:
        if tiers := price.tiers:
            self.initial.update({"tiers": write_tiers(tiers, currency=price.currency), "tier_mode": tiers.mode.value})
        else:
            self.initial["amount"] = price.currency.exact(price.amount)
        if price.type != PriceType.PER_RECORD:
            del self.fields["tiers"], self.fields["tier_mode"]


def with_tiers(typed: dict[str, Any]) -> dict[str, Any]:
    """Turn the two fields for tiers into the one argument that services take."""
    steps, mode = read_tiers(typed.get("tiers", "")), TierMode(typed.get("tier_mode") or TierMode.GRADUATED)
    others = {name: value for name, value in typed.items() if name != "tier_mode"}
    return others | {"tiers": Tiers(mode, steps) if steps else None}
