"""An e-invoice cannot be taken back, so voiding one credits all of it. The caller holds the account's lock."""

from collections.abc import Sequence
from datetime import date
from uuid import UUID, uuid5

from accounts.models import Account
from approvals.gate import propose
from core.calendar import Month
from core.context import Context
from invoicing import approval_summaries
from invoicing.approval_summaries import VoidOutcome
from invoicing.charges.due import find_due
from invoicing.charges.store import facts_of, uninvoiced
from invoicing.corrections.corrector import correcting
from invoicing.corrections.deductions import deduct_held_back
from invoicing.einvoices.eligibility import is_e_invoice
from invoicing.invoices.issue import record_and_issue
from invoicing.invoices.lines import draft_invoices
from invoicing.models import STANDING, Charge, CreditNote, Invoice, Mistake
from invoicing.product import Due, product_of
from invoicing.services.dispute_invoice import set_dispute
from invoicing.services.issue_credit_note import issue_credit_note
from invoicing.values import ChargeFacts, ChargeType


def is_voided_by_credit(invoice: Invoice) -> bool:
    """An e-invoice of 0.00 has nothing to credit, so it is cancelled like any other invoice."""
    return invoice.total > 0 and is_e_invoice(invoice)


def voiding_note(invoice_id: UUID) -> CreditNote | None:
    return CreditNote.objects.filter(id=_note_id(invoice_id), invoice=invoice_id).first()


def _note_id(invoice_id: UUID) -> UUID:
    """The note's id follows from the invoice's, so that a repeated void finds it."""
    return uuid5(invoice_id, "void")


def credit_in_full(
    invoice: Invoice, *, reason: str, customer_note: str = "", outcome: VoidOutcome, on: date, context: Context
) -> list[ChargeFacts]:
    """Issue the note, and return the charges that it waives."""
    invoice.check_can_be_voided()
    propose(lambda: approval_summaries.of_void(invoice, outcome=outcome), context=context)
    lines = invoice.lines.filter(charge__cancelled_at=None, charge__waived_at=None)
    charges = facts_of(Charge.objects.filter(STANDING, id__in=lines.values("charge")))
    if invoice.is_disputed:
        set_dispute(invoice_id=invoice.id, is_disputed=False, reason=reason, context=context)
    is_by_amount = invoice.credit_notes.exists()  # An undone write-off may name a line, and only one note can.
    issue_credit_note(
        id=_note_id(invoice.id),
        invoice_id=invoice.id,
        amount=invoice.total if is_by_amount else None,
        line_ids=[] if is_by_amount else list(lines.values_list("id", flat=True)),
        reason=reason,
        customer_note=customer_note,
        on=on,
        context=context,
    )
    return charges


def reissue_credited(
    account: Account, invoice: Invoice, charges: Sequence[ChargeFacts], *, reason: str, on: date, context: Context
) -> Invoice | None:
    """Rebill the waived charges, and invoice at once what replaces them. Other charges wait for their run."""
    waiting, subjects = {each.id for each in uninvoiced(account, Due())}, {each.subject for each in charges}
    with correcting(Mistake.FORGIVEN, reason=reason, context=context) as corrector:
        corrector.rebill(corrector.begin(account, subject=invoice), [each.id for each in charges])
        due = _due_again(account, charges, on=on)
        others = waiting | {each.id for each in due.charges if each.subject not in subjects}
        again = [each for each in uninvoiced(account, due) if each.id not in others]
        drafts = draft_invoices(account, [again], cycle=(invoice.cycle_start, invoice.cycle_end)) if again else []
        issued = record_and_issue(account, due, drafts, on=on, replaces=invoice, context=context)
    return issued[0] if issued else None


def _due_again(account: Account, charges: Sequence[ChargeFacts], *, on: date) -> Due:
    """Usage of a month that is still running is due only for the days that were invoiced."""
    if early := [each for each in charges if each.type == ChargeType.USAGE and each.period == Month.of(on)]:
        start, end = min(each.service_start for each in early), max(each.service_end for each in early)
        return deduct_held_back(account, product_of(account).find_due_between(account, start=start, end=end, on=on))
    return find_due(account, on=on, for_run=False)
