from typing import Any

from django import forms
from django.template.defaultfilters import pluralize

from core.admin.actions import Success, on_list, on_record
from core.admin.columns import Column, text
from core.admin.fields import Amount, AutocompleteMultiple, Period
from core.admin.tables import Table
from pricing.admin import PRICE_TYPES
from pricing.models import Price, PriceList
from products.resellers.admin.contract.form import ContractChange, Outcome, next_month, on_tab
from products.resellers.admin.contract.timeline import amounts_of
from products.resellers.models import Reseller
from products.resellers.services.change_prices import change_prices


def _amounts(price: Price, _: object) -> str:
    return f"{amounts_of(price)} {price.currency.code}"


_CHANGED = [
    text("Owner", lambda changed: changed.old.owner),
    text("Price of", lambda changed: changed.old.name),
    Column("Old price", "old", _amounts, kind="figure"),
    Column("New price", "new", _amounts, kind="figure"),
]


@on_list(Price)
@on_record(PriceList)
@on_record(Reseller)
class RaisePrices(ContractChange):
    title = "Raise prices"
    explanation = (
        "Each price that is in force on the month's 1st gets a new version, tiers included. "
        "A list's prices are raised on the list, for all its resellers."
    )

    account_ids = AutocompleteMultiple(Price, "account", label="Resellers")
    percent = Amount(help_text="Such as 5. A negative one lowers them.")
    from_month = Period(label="From", initial=next_month)
    types = forms.MultipleChoiceField(
        label="Prices",
        choices=[(type.value, words) for type, words in PRICE_TYPES.items()],
        initial=[type.value for type in PRICE_TYPES],
        widget=forms.CheckboxSelectMultiple(attrs={"class": "due-choices"}),
    )

    def prepare(self) -> None:
        if self.record:
            del self.fields["account_ids"]

    def clean(self) -> dict[str, Any]:
        if isinstance(self.record, PriceList):
            return self.cleaned_data | {"price_list_id": self.record.id}
        return self.cleaned_data | ({"account_ids": [self.record.id]} if self.record else {})

    def save(self, **arguments: Any) -> Outcome:
        changed, effect, impacts = change_prices(**arguments)
        message = f"Changed {len(changed):,} price{pluralize(changed)} from {arguments['from_month']}."
        success = on_tab(self.record, message) if isinstance(self.record, Reseller) else Success(message)
        return Outcome(success, effect, [Table.of("New prices", _CHANGED, changed)], impacts)
