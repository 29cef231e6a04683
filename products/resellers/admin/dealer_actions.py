from uuid import UUID

from django import forms

from accounts.models import Dealer, Subscription
from core.admin.actions import Action, Success, on_list, on_record
from core.admin.fields import Autocomplete, AutocompleteMultiple, Day, NewId, Period, today
from core.calendar import Month
from core.context import Context
from products.resellers.admin.dealers import external_id_field
from products.resellers.models import Reseller
from products.resellers.services.call_off import call_off_dealer
from products.resellers.services.dealer_sources import add_source, remove_source
from products.resellers.services.dealer_status import activate_dealer, disable_dealer
from products.resellers.services.onboard_dealer import onboard_dealer
from products.resellers.services.update_dealer import DETAILS, update_dealer
from products.resellers.warnings import (
    dealer_name_warnings,
    dealer_start_warnings,
    onboarding_warnings,
    source_removal_warnings,
)


class OnDealer(Action):
    field_order = ["source_id", "on"]

    @classmethod
    def applies_to(cls, record: Dealer) -> bool:
        return not record.cancelled_at


class OnSource(OnDealer):
    def prepare(self) -> None:
        choices = [("", ""), *((str(each.source_id), str(each.source)) for each in self.record.sources)]
        self.fields["source_id"] = forms.TypedChoiceField(label="Source", choices=choices, coerce=UUID)
        self.order_fields(self.field_order)


@on_list(Dealer)
@on_record(Reseller)
class OnboardDealer(Action):
    title = "Onboard a dealer"
    permission = "accounts.add_dealer"
    explanation = "The setup fee and first term are charged once due. With no setup price that day, there is no fee."

    id = NewId()
    account_id = Autocomplete(Dealer, "account", label="Reseller")
    name = forms.CharField(max_length=200)
    external_id = external_id_field()
    source_ids = AutocompleteMultiple(Subscription, "source", label="Sources")
    on = Day(label="Onboarded on", initial=today, help_text="Up to two years ahead.")
    trial_ends_on = Day(label="Trial through", required=False, help_text="Every day through this one is free.")
    ended_on = Day(label="Ended on", required=False, help_text="If it has left: a day in its last month of service.")
    billed_through = Period(required=False, help_text="The last month of subscriptions that an earlier system billed.")
    usage_billed_through = Period(required=False, help_text="The last month of usage that an earlier system billed.")

    def prepare(self) -> None:
        self.initial["account_id"] = self.record and self.record.id

    def find_warnings(self, context: Context) -> list[str]:
        return onboarding_warnings(**self.cleaned_data, today=context.today)

    def perform(self, context: Context) -> Success:
        dealer = onboard_dealer(**self.cleaned_data, context=context)
        return Success(f"Onboarded {dealer}.", dealer)


@on_record(Dealer)
class RenameDealer(Action):
    title = "Edit"
    edits = True
    locked_by = "account"
    permission = "accounts.change_dealer"
    explanation = "Issued invoices keep the old name and external id."

    name = forms.CharField(max_length=200)
    external_id = external_id_field()

    def prepare(self) -> None:
        self.initial = {name: getattr(self.record, name) for name in DETAILS}

    def find_warnings(self, context: Context) -> list[str]:
        return dealer_name_warnings(self.cleaned_data["name"], id=self.record.id, account_id=self.record.account_id)

    def perform(self, context: Context) -> Success:
        update_dealer(dealer_id=self.record.id, **self.cleaned_data, context=context)
        return Success("Saved the dealer.")


class _DatedChange(OnDealer):
    permission = "accounts.change_dealer"

    on = Day(label="Requested on", initial=today)


@on_record(Dealer)
class AddDealerSource(_DatedChange):
    title = "Add a source"
    explanation = (
        "The rest of the billing term is charged from that day. For a source that is ending, this cancels its removal."
    )

    source_id = Autocomplete(Subscription, "source", label="Source")

    def find_warnings(self, context: Context) -> list[str]:
        return dealer_start_warnings(self.record, self.cleaned_data["on"], today=context.today)

    def perform(self, context: Context) -> Success:
        started = add_source(dealer_id=self.record.id, **self.cleaned_data, context=context)
        return Success(started.message, is_warning=started.is_repeat)


@on_record(Dealer)
class RemoveDealerSource(_DatedChange, OnSource):
    title = "Remove a source"
    explanation = (
        "The source ends with the billing term or trial of that day, and a term is charged in full. "
        "One that has not started is called off."
    )

    def find_warnings(self, context: Context) -> list[str]:
        return source_removal_warnings(self.record, self.cleaned_data["source_id"])

    def perform(self, context: Context) -> Success:
        stopped = remove_source(dealer_id=self.record.id, **self.cleaned_data, context=context)
        return Success(stopped.message, is_warning=True)


@on_record(Dealer)
class DisableDealer(_DatedChange):
    title = "Disable"
    explanation = (
        "The dealer and its sources end with the billing term or trial of that day. A term is charged in full."
    )

    @classmethod
    def applies_to(cls, record: Dealer) -> bool:
        return not record.cancelled_at and not record.base.is_stopped_by(Month.of(today()).last_day, stop_on=today())

    def perform(self, context: Context) -> Success:
        stopped = disable_dealer(dealer_id=self.record.id, **self.cleaned_data, context=context)
        return Success(stopped.message, is_warning=True)


@on_record(Dealer)
class CallOffDealer(OnDealer):
    title = "Call off"
    permission = "accounts.change_dealer"
    explanation = "The dealer will not start, and owes nothing. Other systems never hear of it."

    @classmethod
    def applies_to(cls, record: Dealer) -> bool:
        return not record.cancelled_at and today() < record.onboarded_on

    def perform(self, context: Context) -> Success:
        return Success(call_off_dealer(dealer_id=self.record.id, context=context))


@on_record(Dealer)
class ActivateDealer(_DatedChange):
    title = "Activate"
    explanation = "Until its last day, this cancels the scheduled end. Later, it restarts with no setup fee."

    @classmethod
    def applies_to(cls, record: Dealer) -> bool:
        return bool(record.base.ends_on) and not record.cancelled_at

    def perform(self, context: Context) -> Success:
        started = activate_dealer(dealer_id=self.record.id, **self.cleaned_data, context=context)
        return Success(started.message, is_warning=started.is_repeat)
