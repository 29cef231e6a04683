from django import forms

from core.admin.actions import Action, Success, on_list, on_record
from core.admin.fields import Amount, CustomerNote, Day, Reason, today
from core.calendar import start_of
from core.context import Context
from invoicing.covers import MAX_MONTHS
from invoicing.models import Treatment
from products.policies.models import CURRENCY, DEFAULT_TERM, Cycle, Policy, Status
from products.policies.services.change_cycle import change_cycle
from products.policies.services.change_premium import change_premium
from products.policies.services.open_policy import open_policy
from products.policies.services.policy_status import activate_policy, close_policy, suspend_policy


@on_list(Policy)
class AddPolicy(Action):
    title = "Add a policy"
    permission = "policies.add_policy"

    external_id = forms.CharField(label="Account id", max_length=100, required=False, help_text="Empty makes one.")
    customer_id = forms.CharField(label="Customer id", max_length=100)
    policy_number = forms.CharField(max_length=100)
    name = forms.CharField(label="Holder", max_length=200)
    premium = Amount()
    billing_cycle = forms.ChoiceField(choices=Cycle.choices, initial=Cycle.MONTHLY)
    effective_at = Day(label="Effective date", initial=today)
    term_months = forms.IntegerField(
        label="Term in months",
        min_value=1,
        max_value=MAX_MONTHS,
        initial=DEFAULT_TERM,
        help_text="The premium is earned evenly over them. The term and the effective date cannot be changed later.",
    )

    def perform(self, context: Context) -> Success:
        typed = self.cleaned_data
        typed["effective_at"] = start_of(typed["effective_at"])
        is_repeat = Policy.objects.filter(external_id=typed["external_id"]).exists()
        policy = open_policy(**typed, context=context)
        if is_repeat:
            return Success("This policy has that account id already. Nothing was changed.", policy, is_warning=True)
        return Success(f"Added {policy}. Activate it to invoice its premium.", policy)


class _Change(Action):
    permission = "policies.change_policy"
    offered_while: tuple[str, ...] = (Status.PENDING, Status.ACTIVE, Status.SUSPENDED)

    @classmethod
    def applies_to(cls, record: Policy) -> bool:
        return record.status in cls.offered_while


@on_record(Policy)
class ActivatePolicy(_Change):
    title = "Activate"
    explanation = "It then takes payments. The first activation invoices the premium."
    offered_while = (Status.PENDING, Status.SUSPENDED)

    def perform(self, context: Context) -> Success:
        return Success(f"{activate_policy(external_id=self.record.external_id, context=context)} is active.")


@on_record(Policy)
class ChangePremium(_Change):
    title = "Change the premium"
    edits = True
    explanation = "After activation, an increase is invoiced at once, and a decrease credits the newest invoices."

    premium = Amount()
    reason = Reason()
    customer_note = CustomerNote()
    earlier_credits = forms.ChoiceField(
        label="The earlier credit notes", choices=[("", ""), *Treatment.choices], required=False
    )
    hidden_until_needed = ("earlier_credits",)

    def prepare(self) -> None:
        self.initial = {"premium": CURRENCY.exact(self.record.premium)}

    def perform(self, context: Context) -> Success:
        id = self.record.external_id
        policy, warnings = change_premium(external_id=id, **self.cleaned_data, must_choose=True, context=context)
        sentences = [f"The premium is {CURRENCY.format(policy.premium)}.", *warnings]
        return Success(" ".join(sentences), is_warning=bool(warnings))


@on_record(Policy)
class ChangeCycle(_Change):
    title = "Change the cycle"
    edits = True
    explanation = "Other systems are told. Duebook schedules nothing by it."

    billing_cycle = forms.ChoiceField(choices=Cycle.choices)
    reason = Reason()

    def prepare(self) -> None:
        self.initial = {"billing_cycle": self.record.billing_cycle}

    def perform(self, context: Context) -> Success:
        policy = change_cycle(external_id=self.record.external_id, **self.cleaned_data, context=context)
        return Success(f"The billing cycle is {policy.billing_cycle}.")


@on_record(Policy)
class SuspendPolicy(_Change):
    title = "Suspend"
    explanation = "It takes no payments until it is activated again."
    offered_while = (Status.ACTIVE,)

    reason = Reason()

    def perform(self, context: Context) -> Success:
        policy = suspend_policy(external_id=self.record.external_id, **self.cleaned_data, context=context)
        return Success(f"{policy} is suspended.")


@on_record(Policy)
class ClosePolicy(_Change):
    title = "Close"
    explanation = "This cannot be undone, and it takes no more payments. Its open invoices stay open."

    reason = Reason()

    def perform(self, context: Context) -> Success:
        policy = close_policy(external_id=self.record.external_id, **self.cleaned_data, context=context)
        outstanding = CURRENCY.format(policy.outstanding)
        return Success(f"{policy} is closed, with {outstanding} outstanding.", is_warning=policy.outstanding > 0)
