"""Explaining a stored charge: its product's steps up to the list amount, and then what came off it."""

from collections.abc import Iterator

from django.utils.translation import gettext, pgettext

from core.calendar import day_of
from core.money import ZERO
from invoicing.corrections.deductions import before_deduction
from invoicing.covers import Covers
from invoicing.explanation import Explanation, Step, StepKind, discount_steps
from invoicing.models import Charge
from invoicing.product import product_of


def explain_charge(charge: Charge) -> Explanation:
    account, facts = charge.account, charge.facts
    deductions = list(charge.deductions.order_by("id").values_list("invoice__number", "amount"))
    in_full = before_deduction(account, facts, sum((amount for _, amount in deductions), ZERO))
    credited = gettext("Credited before, on %(number)s")
    steps = [
        *product_of(account).explain(account, in_full),
        *discount_steps(in_full, account.currency),
        *(Step(StepKind.CREDITED_BEFORE, credited % {"number": number}, -amount) for number, amount in deductions),
        *_covers(charge),
        *_state(charge),
    ]
    return Explanation(facts, account.currency, steps)


def months_covered(charge: Charge) -> Covers | None:
    product = product_of(charge.account)
    if charge.type == product.spread_type:
        return product.covered_months([charge.account_id])[charge.account_id]
    return charge.covers


def _covers(charge: Charge) -> Iterator[Step]:
    if covers := months_covered(charge):
        months = pgettext("months", "%(first)s to %(last)s") % covers._asdict() if covers.length > 1 else covers.first
        yield Step(StepKind.COVERS, gettext("Covers %(months)s") % {"months": months})


def _state(charge: Charge) -> Iterator[Step]:
    reason = charge.correction.reason if charge.correction else None
    if charge.cancelled_at:
        yield Step(StepKind.STATE, f"Cancelled on {day_of(charge.cancelled_at)}", internal_note=reason)
    elif charge.waived_at:
        yield Step(StepKind.STATE, f"Waived on {day_of(charge.waived_at)}", internal_note=reason)
