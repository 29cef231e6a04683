"""Deducting what a correction could not credit from the charges that replace the cancelled ones.

An invoice with lines of 50 and 30 has a goodwill note of 60, and the 50 should have been 45. Only 20 is left to credit,
so the other 30 is stored as the cancelled charge's `held_back`, and deducted from the new charge: 45 - 30 = 15. The
correct invoice of 75, less the note, would also have left 15.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet, Sum
from django.utils.translation import gettext_noop

from accounts.models import Account
from core.db.compiled import compiled
from core.ids import new_id
from core.money import ZERO
from invoicing.charges.store import facts_of
from invoicing.corrections.cancel_charges import plan_credits
from invoicing.models import STANDING, Charge, Deduction, InvoiceLine
from invoicing.product import Due
from invoicing.values import ChargeFacts, Subject
from invoicing.wording import with_deduction, without_deduction

_REDONE = gettext_noop("Credit that an earlier correction could not give comes off these charges.")


@dataclass
class _Balance:
    """An invoice's held-back amount that is not deducted yet, and the subjects of its cancelled lines."""

    amount: Decimal = ZERO
    subjects: set[Subject] = field(default_factory=set)


def deduct_held_back(account: Account, due: Due) -> Due:
    """Return `due` with the held-back amounts deducted from its charges."""
    return _deduct(account, due, _balances(account, due.repriced)) if due.charges else due


def use_up_held_back(account: Account, due: Due) -> Due:
    """Like `deduct_held_back`, but if some is left over, also redo earlier replacement charges to deduct it from them.

    That way two corrections of one invoice give the same result in either order.
    """
    while True:
        balances = _balances(account, due.repriced)
        net = _deduct(account, due, balances)
        earlier = [each for each in _standing_replacements(account, balances) if each.id not in due.repriced]
        if not earlier:
            return net
        due = replace(
            due,
            charges=[*due.charges, *in_full(account, earlier)],
            repriced=[*due.repriced, *(each.id for each in earlier)],
            reasons=due.reasons or [_REDONE],
        )


def earlier_replacements(account: Account, due: Due) -> list[ChargeFacts]:
    """Return the standing charges to redo, because `due` is too small to absorb the held-back amount."""
    balances = _balances(account, ())
    _deduct(account, due, balances)
    return _standing_replacements(account, balances)


def deducted_from(account_id: UUID) -> dict[UUID, Decimal]:
    """Return the total deducted from each charge. Adding it back gives the charge's amount at its price."""
    return dict(Deduction.objects.filter(invoice__account=account_id).values_list("charge").annotate(Sum("amount")))


def in_full(account: Account, charges: Sequence[ChargeFacts]) -> list[ChargeFacts]:
    """Return new copies of stored charges, as they were before any deduction."""
    deducted = defaultdict(lambda: ZERO, deducted_from(account.id))
    return [before_deduction(account, each, deducted[each.id])._replace(id=new_id()) for each in charges]


def before_deduction(account: Account, charge: ChargeFacts, deducted: Decimal) -> ChargeFacts:
    """Undo `net_of`."""
    return without_deduction(charge, deducted, account.currency)._replace(amount=charge.amount + deducted)


def _balances(account: Account, repriced: Collection[UUID]) -> dict[UUID, _Balance]:
    """Return the balances by invoice, oldest first, as they will be once the `repriced` charges are cancelled."""
    balances: defaultdict[UUID, _Balance] = defaultdict(_Balance)
    for invoice_id, amount in _held_back(account):
        balances[invoice_id].amount += amount
    for credit in plan_credits(repriced) if repriced else ():
        if credit.held_back:
            balances[credit.invoice.id].amount += credit.held_back
    if not balances:
        return {}
    standing = Deduction.objects.filter(invoice__in=balances, charge__cancelled_at=None).exclude(charge__in=repriced)
    for invoice_id, amount in standing.values_list("invoice", "amount"):
        balances[invoice_id].amount -= amount
    cancelled = Q(charge__cancelled_at__isnull=False) | Q(charge__in=repriced)
    lines = InvoiceLine.objects.filter(cancelled, invoice__in=[id for id, each in balances.items() if each.amount])
    for invoice_id, *charge in lines.values_list("invoice", *(f"charge__{name}" for name in ChargeFacts._fields)):
        balances[invoice_id].subjects.add(ChargeFacts(*charge).subject)
    return balances


@compiled
def _held_back(account: Account) -> QuerySet[Any, Any]:
    held = Charge.objects.filter(account=account, held_back__gt=0, lines__is_void=False)
    return held.values_list("lines__invoice", "held_back").order_by("lines__invoice")


def left_on(account: Account, invoice_id: UUID) -> Decimal:
    """Return an invoice's held-back amount that is not deducted yet."""
    return _balances(account, ()).get(invoice_id, _Balance()).amount


def _deduct(account: Account, due: Due, balances: dict[UUID, _Balance]) -> Due:
    if not balances:
        return due
    charges, deductions = [], []
    for charge in due.charges:
        left = charge.amount
        for invoice_id, balance in balances.items():
            if charge.subject in balance.subjects and (taken := min(left, balance.amount)):
                deductions.append(Deduction(invoice_id=invoice_id, charge_id=charge.id, amount=taken))
                balance.amount -= taken
                left -= taken
        charges.append(net_of(account, charge, charge.amount - left))
    return replace(due, charges=charges, deductions=deductions)


def net_of(account: Account, charge: ChargeFacts, deducted: Decimal) -> ChargeFacts:
    return with_deduction(charge, deducted, account.currency)._replace(amount=charge.amount - deducted)


def _standing_replacements(account: Account, balances: dict[UUID, _Balance]) -> list[ChargeFacts]:
    subjects = {subject for each in balances.values() if each.amount for subject in each.subjects}
    if not subjects:
        return []
    alike = Q(
        *(
            Q(type=type, **({"period": period} if period else {}))
            for type, period in {(each.type, each.period) for each in subjects}
        ),
        _connector=Q.OR,
    )
    on_those_invoices = InvoiceLine.objects.filter(invoice__in=balances).values("charge")
    charges = Charge.objects.filter(STANDING, alike, account=account, amount__gt=0).exclude(id__in=on_those_invoices)
    return [each for each in facts_of(charges) if each.subject in subjects]
