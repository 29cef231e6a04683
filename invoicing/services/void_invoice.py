from datetime import date
from uuid import UUID

from accounts.locking import lock_with_account
from approvals.gate import approvable, propose
from core.context import Context
from core.db.transactions import service
from core.errors import Refused, check_reason
from core.money import ZERO
from events.outbox import publish
from events.services.held import discard_held
from invoicing import approval_summaries, postings
from invoicing.approval_summaries import VoidOutcome
from invoicing.charges.store import facts_of
from invoicing.credit.allocate import undo_allocations
from invoicing.credit_notes.limits import check_nothing_undone_since, day_of_correction
from invoicing.events import invoice_voided
from invoicing.invoices.issue import record_and_issue
from invoicing.invoices.lines import draft_invoices, load_items
from invoicing.mail.documents import VOIDED
from invoicing.mail.status import mails_of
from invoicing.models import STANDING, Charge, Invoice, Void
from invoicing.product import Due
from invoicing.services.rebill import rebill_invoice
from invoicing.services.void_e_invoice import credit_in_full, is_voided_by_credit, reissue_credited, voiding_note
from invoicing.values import ChargeFacts
from ledger.posting import post


@service
@approvable("invoice.void", "Void an invoice", dated_by="on")
def void_invoice(
    *,
    invoice_id: UUID,
    reason: str,
    customer_note: str = "",
    reissue: bool = False,
    rebill: bool = False,
    on: date | None = None,
    context: Context,
) -> Invoice | None:
    """Void an invoice. By default its charges are waived.

    With `reissue` they go unchanged on a new invoice, which is returned. With `rebill` the next run recalculates them.
    An e-invoice gets a credit note instead, and `reissue` recalculates its charges too.
    """
    check_reason(reason)
    if reissue and rebill:
        raise Refused("Choose either to reissue the invoice or to bill its charges again, not both.", field="rebill")
    account, invoice = lock_with_account(Invoice, invoice_id)
    if invoice.voided_on or (invoice.credited and voiding_note(invoice.id)):
        return Invoice.objects.filter(replaces=invoice).first()
    if reissue and invoice.is_brought_in:
        raise Refused(f"{invoice} is from an earlier system. Void it, and add a one-off charge.", field="reissue")
    on = day_of_correction(invoice, on, context=context)
    outcome = VoidOutcome.REISSUED if reissue else VoidOutcome.REBILLED if rebill else VoidOutcome.WAIVED
    if is_voided_by_credit(invoice):
        waived = credit_in_full(
            invoice, reason=reason, customer_note=customer_note, outcome=outcome, on=on, context=context
        )
        if rebill:
            rebill_invoice(invoice_id=invoice.id, reason=reason, context=context)
        return reissue_credited(account, invoice, waived, reason=reason, on=on, context=context) if reissue else None
    charges = cancel_invoice(
        invoice, reason=reason, customer_note=customer_note, outcome=outcome, on=on, context=context
    )
    if not reissue or not charges:
        Charge.objects.filter(id__in=[charge.id for charge in charges]).update(waived_at=context.at)
        if rebill and charges:
            rebill_invoice(invoice_id=invoice.id, reason=reason, context=context)
        return None
    drafts = draft_invoices(account, [charges], cycle=(invoice.cycle_start, invoice.cycle_end))
    return record_and_issue(account, Due(), drafts, on=on, replaces=invoice, context=context)[0]


def cancel_invoice(
    invoice: Invoice, *, reason: str, customer_note: str = "", outcome: VoidOutcome, on: date, context: Context
) -> list[ChargeFacts]:
    """Void an invoice under its account's lock, and return its charges, which the caller must bill or waive."""
    invoice.check_can_be_voided()
    if on < context.today:
        check_nothing_undone_since(invoice, on)
    propose(lambda: approval_summaries.of_void(invoice, outcome=outcome), context=context)
    charges = facts_of(Charge.objects.filter(STANDING, lines__invoice=invoice, lines__is_void=False))
    undo_allocations(invoice.allocations.all(), invoice.paid, on=on, reason=reason, context=context)
    invoice.refresh_from_db()

    void = Void.objects.create(
        invoice=invoice, voided_on=on, reason=reason, customer_note=customer_note, **context.created
    )
    invoice.voided_on, invoice.remaining, invoice.is_disputed = on, ZERO, False
    invoice.save(update_fields=["voided_on", "remaining", "is_disputed"])
    invoice.lines.update(is_void=True)
    load_items([invoice])
    post(postings.of_void(void), context=context)
    discard_held(mails_of(invoice), why=VOIDED)
    publish(invoice_voided(void), context=context)
    return charges
