"""Putting right a price, a dealer, a source or usage."""

from typing import Any
from uuid import UUID

from django import forms

from accounts.models import Dealer
from core.admin.actions import on_list, on_record
from core.admin.fields import Lines
from invoicing.admin.correcting import Correcting
from invoicing.corrections import Effect
from pricing.models import Price
from products.resellers.admin.price_fields import AmountOrTiers, with_tiers
from products.resellers.services.cancel_dealer import cancel_dealer, cancel_source
from products.resellers.services.correct_price import correct_price
from products.resellers.services.withdraw_usage import withdraw_usage
from usage.models import UsageRow


@on_record(Price)
class CorrectPrice(Correcting, AmountOrTiers):
    title = "Correct"
    explanation = "For a mistyped price. The right one takes its dates, and its charges are cancelled and charged anew."

    @classmethod
    def suits(cls, record: Price) -> bool:
        return not record.cancelled_at

    def prepare(self) -> None:
        self.start_from(self.record)

    def correct(self, **arguments: Any) -> Effect:
        return correct_price(price_id=self.record.id, **with_tiers(arguments))[1]


class _AddedInError(Correcting):
    @classmethod
    def suits(cls, record: Dealer) -> bool:
        return not record.cancelled_at


@on_record(Dealer)
class CancelDealer(_AddedInError):
    title = "Cancel the dealer"
    explanation = "For a dealer that was added in error. It counts as never started, and owes nothing."

    def correct(self, **arguments: Any) -> Effect:
        return cancel_dealer(dealer_id=self.record.id, **arguments)


@on_record(Dealer)
class CancelSource(_AddedInError):
    title = "Cancel a source"
    explanation = "For a source that was added in error. Its latest start counts as never made."
    field_order = ["source_id"]

    def prepare(self) -> None:
        choices = [(str(each.source_id), str(each.source)) for each in self.record.sources]
        self.fields["source_id"] = forms.TypedChoiceField(label="Source", choices=[("", ""), *choices], coerce=UUID)
        self.order_fields(self.field_order)

    def correct(self, **arguments: Any) -> Effect:
        return cancel_source(dealer_id=self.record.id, **arguments)


@on_list(UsageRow)
@on_record(UsageRow)
class WithdrawUsage(Correcting):
    title = "Withdraw usage"
    explanation = "The rows are kept but stop counting. If they were charged, their dealer's month is charged anew."
    field_order = ["row_ids"]

    row_ids = Lines(label="Transaction ids", max_length=500_000, help_text="One a line.")

    @classmethod
    def suits(cls, record: UsageRow | None) -> bool:
        return not (record and record.withdrawn_at)

    def prepare(self) -> None:
        self.initial["row_ids"] = self.record and self.record.id

    def clean_row_ids(self) -> list[str]:
        return list(filter(None, map(str.strip, self.cleaned_data["row_ids"].split("\n"))))

    def correct(self, **arguments: Any) -> Effect:
        return withdraw_usage(**arguments)
