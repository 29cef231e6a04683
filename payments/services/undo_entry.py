from datetime import date
from decimal import Decimal
from uuid import UUID

from accounts.locking import lock_accounts
from approvals.gate import approvable, exempt
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from invoicing.models import Invoice, Recovery
from invoicing.services.issue_credit_note import issue_credit_note
from ledger.models import EntryKind
from ledger.posting import lock_first_open_day
from payments.bank.entries import (
    EntryDecision,
    add_links,
    cash_of,
    current_links,
    lock_entry,
    save_decisions,
    state_when_undone,
    unlink,
)
from payments.models import BankEntry, BankLink, EntryState, Payment, Reversal
from payments.services.record_payment import payment_with_reference, record_payment
from payments.services.reverse_payment import reverse_payment


@service
@approvable("bank_entry.undo", "Undo the match of a bank entry")
def undo_entry(*, entry_id: UUID, turn: int, context: Context) -> BankEntry:
    """Reopen an entry, and reverse what it recorded, dated on the original day or else the first open day.

    Postings that were only linked to it stay in the ledger, as does the reversal of a refund.
    """
    entry = lock_entry(entry_id, turn=turn)
    if entry.state == EntryState.OPEN:
        raise Refused(f"Nothing was done with the entry of {entry}, so there is nothing to undo.")
    if entry.state == EntryState.RETRACTED:
        entry.retracted_by = None
    links = current_links(entry)
    lock_accounts({each.posting.account_id for each in links if each.posting.account_id})
    made = {each.posting.kind: each for each in links}
    payment = reversal = None
    if entry.state == EntryState.RECORDED and EntryKind.PAYMENT in made:
        with exempt(when=bool(entry.retracted_by_id)):
            reversal = _reverse(entry, made.pop(EntryKind.PAYMENT).posting.document_id, context=context)
    elif entry.state == EntryState.REVERSED and EntryKind.REVERSAL in made:
        payment = _record_again(entry, made.pop(EntryKind.REVERSAL).posting.document_id, context=context)
    unlink(entry, list(made.values()) if payment or reversal else links, context=context)
    save_decisions(EntryDecision(entry, state_when_undone(entry), payment=payment, reversal=reversal), context=context)
    if reversal:  # Last, because taking a document number checks the deferred constraint on links.
        _write_off_again(reversal.payment, on=reversal.reversed_on, context=context)
    return entry


def _reverse(entry: BankEntry, payment_id: UUID, *, context: Context) -> Reversal:
    payment = Payment.objects.select_related("credit").get(id=payment_id)
    returns = BankLink.objects.filter(BankLink.STANDING, posting__document_id__in=payment.reversals.values("id"))
    if returned := returns.select_related("entry").first():
        how = "Undo that entry first" if returned.turn == returned.entry.turn else "Reverse what is left of it by hand"
        raise Refused(f"The bank returned money of this payment, in the entry of {returned.entry}. {how}.")
    reversal = reverse_payment(
        payment_id=payment.id,
        reason=f"The match of the bank entry of {entry} was undone.",
        on=lock_first_open_day(payment.credit.received_on),
        reopens_entry=False,
        context=context,
    )
    add_links(entry, cash_of(list(payment.reversals.values_list("id", flat=True))), context=context)
    return reversal


def _write_off_again(payment: Payment, *, on: date, context: Context) -> None:
    """Restore the write-offs that the payment had reversed. They were approved before, so need no new approval."""
    paid = payment.credit.allocations.values("invoice")
    recoveries = Recovery.objects.filter(write_off__invoice__in=paid, created_at=payment.created_at)
    for recovery in recoveries.select_related("write_off").order_by("id"):
        invoice = Invoice.objects.get(id=recovery.write_off.invoice_id)
        if amount := min(recovery.amount, invoice.remaining):
            with exempt():
                issue_credit_note(
                    invoice_id=invoice.id,
                    amount=invoice.currency.exact(amount),
                    is_write_off=True,
                    reason=recovery.write_off.reason,
                    on=max(on, recovery.recovered_on, invoice.open_since),
                    context=context,
                )


def _record_again(entry: BankEntry, reversal_id: UUID, *, context: Context) -> Payment:
    """Replace a wrongly reversed payment with a new one that has the same date, invoices and bank entry."""
    reversal = Reversal.objects.select_related("payment__account").get(id=reversal_id)
    old, exact = reversal.payment, reversal.currency.exact
    is_taken = payment_with_reference(old.account, old.reference)
    new = record_payment(
        account_id=old.account_id,
        amount=exact(reversal.amount),
        bank_fee=exact(reversal.bank_fee),
        method=old.method,
        paid_at=old.paid_at,
        posted_on=lock_first_open_day(reversal.reversed_on),
        allocations=_taken_back(reversal),
        reference=f"{old.reference[:80]}/{reversal.id.hex[-12:]}" if is_taken else old.reference,
        receipt_number=old.receipt_number,
        notes=old.notes,
        is_other_money=True,
        context=context,
    )
    held = BankLink.objects.filter(BankLink.STANDING, posting__document_id=old.id).select_related("entry").first()
    if reversal.amount < old.amount or (held and held.turn != held.entry.turn):
        add_links(entry, cash_of([new.id]), context=context)
        return new
    if held:
        unlink(held.entry, [held], context=context)
        add_links(held.entry, cash_of([new.id]), context=context)
    add_links(entry, cash_of([old.id]), context=context)
    return new


def _taken_back(reversal: Reversal) -> list[tuple[UUID, Decimal]]:
    """Return the amount that the reversal reopened on each invoice, capped at what is still owed."""
    undoings = reversal.payment.credit.allocations.filter(amount__lt=0, created_at=reversal.created_at)
    taken: dict[Invoice, Decimal] = {each.invoice: each.invoice.total for each in reversal.clawbacks.all()}
    for each in undoings.select_related("invoice"):
        taken[each.invoice] = taken.get(each.invoice, Decimal(0)) - each.amount
    shares, money = [], reversal.amount + reversal.bank_fee
    for invoice, amount in taken.items():
        if share := min(amount, invoice.remaining + invoice.written_off, money):
            shares.append((invoice.id, invoice.currency.exact(share)))
            money -= share
    return shares
