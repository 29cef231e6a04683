"""Checking, invoicing and crediting premiums. The caller holds the account's lock."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from core.context import Context
from core.errors import Refused
from core.money import ZERO
from invoicing.charges.store import record_due
from invoicing.corrections.deductions import net_of
from invoicing.corrections.earlier_credits import record_treatment
from invoicing.credit_notes.issue import undo_write_offs, write_credit_note
from invoicing.credit_notes.lines import spread
from invoicing.invoices.issue import record_and_issue
from invoicing.invoices.lines import draft_invoices
from invoicing.invoices.tax import Taxed
from invoicing.models import Correction, CreditNote, Treatment
from invoicing.product import Due
from invoicing.values import flat_charge
from products.policies.apps import PREMIUM
from products.policies.models import CURRENCY, Policy, PremiumChange, Reduction
from products.policies.shares import PremiumShare, shares_of, unbilled


def check_premium(premium: Decimal) -> None:
    if premium < 0:
        message = f"The premium cannot be negative, and {premium:f} is. Give zero or more."
        raise Refused(message, field="premium", code="NEGATIVE_PREMIUM")
    if premium:
        CURRENCY.check_payable(premium, field="premium")


def invoice_premium(policy: Policy, added: Decimal, *, wording: str, context: Context) -> None:
    """Invoice what was just `added` to the premium, less what earlier decreases could not credit."""
    if (owed := unbilled(policy.premium, shares_of(policy))) > 0:
        charge = flat_charge(PREMIUM, policy.policy_number, added, on=context.today, wording=wording)
        charge = net_of(policy, charge, added - owed)
        drafts = draft_invoices(policy, [[charge]])
        record_and_issue(policy, Due(charges=[charge]), drafts, on=context.today, context=context)


def forgive_again(change: PremiumChange) -> None:
    """Apply an increase first to earlier reductions of forgiven invoices. That part is not billed."""
    forgiven = [(each, each.reduced) for each in reversed(shares_of(change.policy)) if each.is_forgiven]
    Reduction.objects.bulk_create(
        Reduction(change=change, charge=share.charge, amount=-part)
        for share, part in _fill(forgiven, change.new - change.old)
    )


def charge_again(policy: Policy, *, wording: str, context: Context) -> None:
    """Record a charge for what is owed after finance undoes a credit or a waiver."""
    if (owed := unbilled(policy.premium, shares_of(policy))) > 0:
        charge = flat_charge(PREMIUM, policy.policy_number, owed, on=context.today, wording=wording)
        record_due(policy, Due(charges=[charge]), context=context)


Parts = list[tuple[PremiumShare, Decimal]]


class Decrease(NamedTuple):
    forgiven: Parts  # The parts on forgiven invoices, which are not credited again.
    noted: Parts  # The parts that finance's earlier credit notes may already cover.
    credited: Parts

    @property
    def earlier_notes(self) -> list[CreditNote]:
        return [note for share, _ in self.noted for note in share.notes]


def plan_decrease(shares: Sequence[PremiumShare], *, old: Decimal, new: Decimal, treatment: str | None) -> Decrease:
    """Spread a decrease over the invoices, newest first. What one invoice cannot absorb is credited on the next.

    A premium is a single amount, so finance's credit note on any of its invoices may have been for this decrease.
    """
    reached = _fill([(each, each.billed + each.given_up) for each in shares], -unbilled(new, shares))
    forgiven = _fill([(each, part) for each, part in reached if each.is_forgiven], old - new)
    rest = old - new - _total(forgiven)
    noted = _fill([(each, each.given_up) for each in shares if not each.is_forgiven], rest)
    if treatment == Treatment.OFFSET:
        rest -= _total(noted)
    return Decrease(forgiven, noted, _fill([(each, each.billed) for each in shares], rest))


def _fill(rooms: Parts, amount: Decimal) -> Parts:
    """Spread `amount` over the shares in order, each up to its limit."""
    parts = []
    for share, room in rooms:
        if (part := min(amount, room)) > 0:
            parts.append((share, part))
            amount -= part
    return parts


def _total(parts: Parts) -> Decimal:
    return sum((part for _, part in parts), ZERO)


def credit_premium(
    correction: Correction, decrease: Decrease, *, treatment: str | None, context: Context
) -> list[CreditNote]:
    for share, part in decrease.noted:
        record_treatment(correction, share.notes, part, treatment, context=context)
    return [_credit(correction, share, part, context=context) for share, part in decrease.credited]


def _credit(correction: Correction, share: PremiumShare, amount: Decimal, *, context: Context) -> CreditNote:
    """Issue a credit note, reversing any write-off first. Keeping both would credit money that was never paid."""
    invoice = share.invoice
    if replaced := min(amount, invoice.written_off):
        undo_write_offs(invoice, replaced, on=context.today, context=context)
    return write_credit_note(
        invoice,
        Taxed(amount),
        spread(invoice, amount),
        correction=correction,
        reason=correction.reason,
        customer_note=correction.customer_note,
        on=max(context.today, invoice.open_since),
        context=context,
    )
