from django import forms

from accounts.admin.parties import CustomerForm
from core.admin.actions import Action, Success, on_list, on_record
from core.admin.fields import Amount, Day, Reason
from core.context import Context
from products.ads.models import DEFAULT_CURRENCY, AdAccount, Funding, Status
from products.ads.services.change_account import (
    set_credit_limit,
    set_details,
    set_payment_method,
    set_status,
    set_threshold,
)
from products.ads.services.open_account import open_account
from products.ads.services.regenerate_invoice import regenerate_invoice


class _Change(Action):
    permission = "ads.change_adaccount"


@on_list(AdAccount)
class OpenAdAccount(CustomerForm):
    title = "Open an ad account"
    permission = "ads.add_adaccount"
    field_order = ["name", "advertiser_id", "funding", "currency_code"]

    advertiser_id = forms.UUIDField(help_text="The id under which the ad server sends its charges.")
    funding = forms.ChoiceField(label="Payment method", choices=Funding.choices, initial=Funding.PREPAID)
    currency_code = forms.CharField(label="Currency", max_length=3, initial=DEFAULT_CURRENCY)

    def clean_currency_code(self) -> str:
        return self.cleaned_data["currency_code"].upper()

    def perform(self, context: Context) -> Success:
        account = open_account(**self.cleaned_data, context=context)
        if account.created_at != context.at:
            return Success("That advertiser already has this account, which is unchanged.", account, is_warning=True)
        return Success(f"Opened {account}.", account)


@on_record(AdAccount)
class EditAdAccount(CustomerForm, _Change):
    title = "Edit"
    edits = True
    explanation = "Issued invoices keep the details that they have."

    payment_terms_days = forms.IntegerField(label="Payment terms (days)", min_value=0, max_value=3650)
    gets_reminders = forms.BooleanField(label="Send reminders", required=False)
    self_service = forms.BooleanField(
        label="Self-service", required=False, help_text="In the portal, it can change its billing details."
    )
    billing_hold = forms.BooleanField(required=False, help_text="Runs and the threshold skip this account meanwhile.")

    def perform(self, context: Context) -> Success:
        return Success(f"Saved {set_details(account_id=self.record.id, **self.cleaned_data, context=context)}.")


@on_record(AdAccount)
class SetCreditLimit(_Change):
    title = "Set credit limit"
    permission = "ads.change_creditrequest"  # Otherwise a clerk could grant credit that needs a controller.
    edits = True
    explanation = "Zero is no credit. Below what is owed, the account refuses charges until it has paid."

    limit = Amount()

    @classmethod
    def applies_to(cls, record: AdAccount) -> bool:
        return not record.is_prepaid

    def prepare(self) -> None:
        self.initial = {"limit": self.record.currency.exact(self.record.credit_limit)}

    def perform(self, context: Context) -> Success:
        account = set_credit_limit(account_id=self.record.id, **self.cleaned_data, context=context)
        return Success(f"The credit limit is {account.currency.format(account.credit_limit)}.")


@on_record(AdAccount)
class ChangePaymentMethod(_Change):
    title = "Change payment method"
    permission = "ads.change_creditrequest"  # It can put a credit limit in force.
    edits = True
    explanation = "The account keeps what it holds or owes. Its credit limit counts only while it is not prepaid."

    funding = forms.ChoiceField(label="Payment method", choices=Funding.choices)

    def prepare(self) -> None:
        self.initial = {"funding": self.record.funding}

    def perform(self, context: Context) -> Success:
        account = set_payment_method(account_id=self.record.id, **self.cleaned_data, context=context)
        return Success(f"Saved. {account} may now spend {account.currency.format(account.available)}.")


@on_record(AdAccount)
class SetThreshold(_Change):
    title = "Set threshold"
    edits = True

    amount = Amount()
    auto_charge = forms.BooleanField(label="Invoice unbilled spend when it reaches this amount", required=False)

    def prepare(self) -> None:
        amount = self.record.threshold and self.record.currency.exact(self.record.threshold)
        self.initial = {"amount": amount, "auto_charge": self.record.charges_at_threshold}

    def perform(self, context: Context) -> Success:
        set_threshold(account_id=self.record.id, **self.cleaned_data, context=context)
        return Success("The threshold is set.")


@on_record(AdAccount)
class RegenerateInvoice(Action):
    title = "Regenerate an invoice"
    permission = "invoicing.add_void"
    explanation = "Voids the invoices that bill these days. One new invoice takes their charges and any unbilled spend."

    start = Day(label="First day")
    end = Day(label="Last day")

    def perform(self, context: Context) -> Success:
        invoice = regenerate_invoice(account_id=self.record.id, **self.cleaned_data, context=context)
        return Success(f"Issued {invoice}.", invoice)


class _StatusChange(_Change):
    status: Status

    reason = Reason()

    @classmethod
    def applies_to(cls, record: AdAccount) -> bool:
        return record.status not in (cls.status, Status.CLOSED)

    def perform(self, context: Context) -> Success:
        set_status(account_id=self.record.id, status=self.status, **self.cleaned_data, context=context)
        return Success(f"{self.record} is {self.status.lower()}.")


@on_record(AdAccount)
class SuspendAdAccount(_StatusChange):
    title = "Suspend"
    explanation = "It refuses charges until it is reactivated. What it has spent is still billed."
    status = Status.SUSPENDED


@on_record(AdAccount)
class ReactivateAdAccount(_StatusChange):
    title = "Reactivate"
    status = Status.ACTIVE


@on_record(AdAccount)
class CloseAdAccount(_StatusChange):
    title = "Close"
    explanation = "It refuses all further charges, and the advertiser cannot open another. Its spend is still billed."
    status = Status.CLOSED
