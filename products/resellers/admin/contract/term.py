from typing import Any

from django import forms

from core.admin.actions import on_record
from core.admin.fields import Period
from core.calendar import Month
from pricing.kinds import TermLength
from products.resellers.admin.contract.form import ContractChange, Outcome, Simulation, next_month, on_tab
from products.resellers.models import Reseller
from products.resellers.services.billing_term import set_billing_term
from products.resellers.trying.changes import with_term


@on_record(Reseller)
class SetBillingTerm(ContractChange):
    title = "Set the term"
    explanation = (
        "Subscriptions are charged to the end of each term at once, and a stop takes effect when its term ends. "
        "Usage and minimums stay monthly."
    )

    length = forms.ChoiceField(label="Term", choices=[("", ""), *((each.value, each.value) for each in TermLength)])
    from_month = Period(label="From", initial=next_month, help_text="It can start only where a term ends.")

    def save(self, **arguments: Any) -> Outcome:
        effect = set_billing_term(account_id=self.record.id, **arguments)
        return Outcome(on_tab(self.record, f"{arguments['length']} terms start in {arguments['from_month']}."), effect)

    def simulation(self, *, length: str, from_month: Month, **_: Any) -> Simulation:
        return Simulation([self.record], with_term(TermLength(length), from_month), from_month)
