from typing import Any

from django import forms

from accounts.models import Dealer
from core.admin.actions import on_list, on_record
from core.admin.fields import Day, Multiline, Period
from core.calendar import Month
from invoicing.admin.corrections.form import CorrectionAction
from invoicing.corrections.effect import Effect
from pricing.models import Price, PriceList
from products.resellers.admin.dealer_actions import OnDealer, OnSource
from products.resellers.admin.price_fields import DatedTerms, NewVersion
from products.resellers.models import Reseller
from products.resellers.services.backdate_stop import backdate_dealer_stop, backdate_reseller_stop, backdate_source_stop
from products.resellers.services.cancel_dealer import cancel_dealer, cancel_source
from products.resellers.services.correct_dates import CORRECTABLE, correct_dealer, correct_source
from products.resellers.services.correct_price import apply_price_to_charged, correct_price
from products.resellers.services.withdraw_usage import withdraw_usage
from usage.models import UsageRow


@on_record(Price)
class CorrectPrice(CorrectionAction, DatedTerms):
    title = "Correct"
    edits = True
    locked_by = "holder"
    field_order = ["amount", "tiers", "tier_mode", "tier_scope", "starts_at", "requested_end_at"]
    explanation = (
        "For a price or dates that were mistyped. Its charges are cancelled and charged anew. For a new price that "
        "applied from a later day, use Backdate a price on its reseller or list."
    )

    @classmethod
    def applies_to(cls, record: Price) -> bool:
        return not record.cancelled_at

    def prepare(self) -> None:
        self.start_from(self.record)

    def correct(self, **arguments: Any) -> Effect:
        terms = self.terms(arguments)
        dates = {name: terms.pop(name) for name in ("starts_at", "requested_end_at")}
        return correct_price(price_id=self.record.id, dates=dates, **terms)[1]


@on_list(Price)
@on_record(PriceList)
@on_record(Reseller)
class BackdatePrice(CorrectionAction, NewVersion):
    title = "Backdate a price"
    field_order = [*NewVersion.field_order, *CorrectPrice.field_order]
    explanation = "For a price that applied to days that are already charged. They are cancelled and charged anew."

    def correct(self, **arguments: Any) -> Effect:
        return apply_price_to_charged(**self.terms(arguments))[1]


@on_record(Dealer)
class CorrectDealer(CorrectionAction, OnDealer):
    title = "Correct the dates"
    edits = True
    locked_by = "account"
    explanation = "The months that differ are cancelled or charged. Its first sources get the same start date."
    field_order = list(CORRECTABLE)

    onboarded_on = Day(label="Onboarded on")
    trial_ends_on = Day(label="Trial through", required=False, help_text="Every day through this one is free.")
    billed_through = Period(required=False, help_text="The last month of subscriptions that an earlier system billed.")
    usage_billed_through = Period(required=False, help_text="The last month of usage that an earlier system billed.")
    is_setup_exempt = forms.BooleanField(label="Pays no setup fee", required=False)

    def prepare(self) -> None:
        values = {name: getattr(self.record, name) for name in CORRECTABLE}
        self.initial = {name: each.first_day if isinstance(each, Month) else each for name, each in values.items()}

    def correct(self, **arguments: Any) -> Effect:
        right = {name: arguments.pop(name) for name in CORRECTABLE}
        return correct_dealer(dealer_id=self.record.id, right=right, **arguments)


@on_record(Dealer)
class CorrectSource(CorrectionAction, OnSource):
    title = "Correct a source's date"
    explanation = "The months that differ are cancelled or charged."

    on = Day(label="Added on")

    def correct(self, **arguments: Any) -> Effect:
        return correct_source(dealer_id=self.record.id, **arguments)


class _LateStop(CorrectionAction):
    title = "Disable, and credit later months"
    explanation = (
        "For a stop that was entered late, or not at all. The months after the term of the request are credited."
    )
    field_order = ["source_id", "on"]

    on = Day(label="Requested on")


@on_record(Dealer)
class BackdateDealerStop(_LateStop, OnDealer):
    def correct(self, **arguments: Any) -> Effect:
        return backdate_dealer_stop(dealer_id=self.record.id, **arguments)[1]


@on_record(Dealer)
class BackdateSourceStop(_LateStop, OnSource):
    title = "Remove a source, and credit later months"

    def correct(self, **arguments: Any) -> Effect:
        return backdate_source_stop(dealer_id=self.record.id, **arguments)[1]


@on_record(Reseller)
class BackdateResellerStop(_LateStop):
    def correct(self, **arguments: Any) -> Effect:
        return backdate_reseller_stop(account_id=self.record.id, **arguments)[1]


@on_record(Dealer)
class CancelDealer(CorrectionAction, OnDealer):
    title = "Cancel the dealer"
    explanation = (
        "For a dealer that was added in error. It counts as never started, and owes nothing, not even for its usage. "
        "If only its dates are wrong, correct those instead."
    )

    def correct(self, **arguments: Any) -> Effect:
        return cancel_dealer(dealer_id=self.record.id, **arguments)


@on_record(Dealer)
class CancelSource(CorrectionAction, OnSource):
    title = "Cancel a source"
    explanation = "For a source that was added in error. Its latest subscription counts as never started."

    def correct(self, **arguments: Any) -> Effect:
        return cancel_source(dealer_id=self.record.id, **arguments)


@on_list(UsageRow)
@on_record(UsageRow)
class WithdrawUsage(CorrectionAction):
    title = "Withdraw usage"
    explanation = "The rows are kept but stop counting. If they were charged, their dealer's month is charged anew."
    field_order = ["row_ids"]

    row_ids = Multiline(label="Transaction ids", max_length=500_000, help_text="One a line.")

    @classmethod
    def applies_to(cls, record: UsageRow | None) -> bool:
        return not (record and record.withdrawn_at)

    def prepare(self) -> None:
        self.initial["row_ids"] = self.record and self.record.id

    def clean_row_ids(self) -> list[str]:
        return list(filter(None, map(str.strip, self.cleaned_data["row_ids"].split("\n"))))

    def correct(self, **arguments: Any) -> Effect:
        return withdraw_usage(**arguments)
