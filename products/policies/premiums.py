"""Putting a premium on the books, and taking it off. The caller holds the account's lock."""

from decimal import Decimal

from core.stamp import Stamp
from invoicing.crediting import left_to_credit, undo_write_offs
from invoicing.facts import ChargeType, flat_charge
from invoicing.issuing import record_and_issue
from invoicing.lines import draft_invoices
from invoicing.models import CreditNote, Invoice
from invoicing.product import Due
from invoicing.services.issue_credit_note import issue_credit_note
from products.policies.models import Policy


def invoice_premium(policy: Policy, amount: Decimal, *, what: str, stamp: Stamp) -> None:
    today = stamp.today
    charge = flat_charge(ChargeType.PREMIUM, f"{what} for policy {policy.policy_number}", amount, on=today)
    record_and_issue(policy, Due(charges=[charge]), draft_invoices(policy, [[charge]]), on=today, stamp=stamp)


def credit_premium(policy: Policy, amount: Decimal, *, reason: str, stamp: Stamp) -> list[CreditNote]:
    """Credit the invoices, newest first. The notes come to less than `amount` if finance has left less to credit.

    A note takes the place of a write-off. Beside one, it would give the holder credit for money never paid.
    """
    notes = []
    for invoice in Invoice.objects.filter(account=policy, voided_on=None).order_by(*Invoice.NEWEST_FIRST):
        if replaced := min(amount, invoice.written_off):
            undo_write_offs(invoice, replaced, on=stamp.today, stamp=stamp)
        if amount and (part := min(amount, left_to_credit(invoice).total)):
            notes.append(issue_credit_note(invoice_id=invoice.id, amount=part, reason=reason, stamp=stamp))
            amount -= part
    return notes
