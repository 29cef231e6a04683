"""The current approval rule, and its history."""

import re
from decimal import Decimal

from django import forms
from django.contrib import admin

from approvals.models import Rule
from approvals.services.set_rule import set_rule
from core.admin.actions import Action, Success, on_list
from core.admin.base import BaseAdmin
from core.admin.columns import code, text
from core.admin.fields import Multiline, Reason
from core.context import Context
from core.money import Currency

_LIMIT = re.compile(r"([A-Z]{3})[:\s]+(\d{1,15}(?:\.\d{1,4})?)", re.ASCII)


def _limits_as_text(rule: Rule) -> str:
    if not rule.for_money or not rule.limits:
        return "Yes, of any amount" if rule.for_money else "No"
    limits = [f"Above {Currency(each).format(rule.limit(each))}" for each in sorted(rule.limits)]
    return "\n".join([*limits, "Any amount in another currency"])


@admin.register(Rule)
class RuleAdmin(BaseAdmin):
    list_display = [
        code("In force from", "created_at"),
        text("Prices wait", "for_prices"),
        text("Money given away waits", _limits_as_text),
        text("Set by", "created_by"),
        text("Reason", "reason"),
    ]
    search_fields = ["created_by", "reason"]
    search_help_text = "Person or reason"
    ordering = ["-number"]
    empty_message = "Nothing needs approval. To have a second person approve prices or money given back, set the rule."


@on_list(Rule)
class SetRule(Action):
    title = "Set the rule"
    edits = True
    permission = "approvals.change_rule"
    explanation = "Nobody approves their own request, so make sure that a second person can."

    for_prices = forms.BooleanField(required=False, label="Prices need approval")
    for_money = forms.BooleanField(
        required=False,
        label="Lowering a debt without cash, or paying cash out, needs approval",
        help_text="So does a change to the company's bank details.",
    )
    limits = Multiline(
        required=False,
        label="Only above",
        help_text="For each account over 7 days. One currency a line, such as USD 500. In any other, all amounts wait.",
    )
    reason = Reason()

    def prepare(self) -> None:
        rule = Rule.in_force()
        limits = "\n".join(f"{currency} {limit}" for currency, limit in sorted(rule.limits.items()))
        self.initial = {"for_prices": rule.for_prices, "for_money": rule.for_money, "limits": limits}

    def clean_limits(self) -> dict[str, Decimal]:
        limits = {}
        for line in filter(None, map(str.strip, self.cleaned_data["limits"].splitlines())):
            if not (match := _LIMIT.fullmatch(line.upper())):
                raise forms.ValidationError(f"{line!r} is not a limit. Write 'USD 1500', with no thousands separator.")
            if match[1] in limits:
                raise forms.ValidationError(f"{match[1]} is listed twice. Keep one line.")
            limits[match[1]] = Decimal(match[2])
        return limits

    def perform(self, context: Context) -> Success:
        set_rule(**self.cleaned_data, context=context)
        return Success("The rule is in force.")
