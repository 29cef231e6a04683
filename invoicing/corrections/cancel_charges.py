"""Cancelling wrong charges and crediting their invoices. The usual calculation then charges what is really owed.

The caller has locked the account and called `lock_open_month`.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from django.utils import translation
from django.utils.translation import gettext

from accounts.models import Account
from approvals.gate import exempt
from core.context import Context
from core.db.bulk import update_rows
from core.language import write_money
from core.money import ZERO
from invoicing.corrections.earlier_credits import Unexplained, record_treatment, unexplained_notes
from invoicing.credit_notes.issue import undo_write_offs, write_credit_note
from invoicing.credit_notes.limits import creditable, left_to_credit, worth_of, written_off_in
from invoicing.credit_notes.lines import for_lines
from invoicing.invoices.tax import Taxed
from invoicing.models import Charge, Correction, CreditNote, Invoice, InvoiceLine, Mistake, Treatment
from invoicing.product import Due


class PlannedCredit(NamedTuple):
    """How the cancelled lines of one invoice are credited.

    Earlier notes in `offset` count towards them, and those in `kept` do not. A new note credits `part`. `held_back` is
    the rest, which exceeds what the invoice has left to credit: see `deductions.py`.
    """

    invoice: Invoice
    lines: Sequence[InvoiceLine]
    offset: Unexplained
    kept: Unexplained
    part: Taxed
    held_back: Decimal

    @property
    def offset_beyond(self) -> Decimal:
        """The amount by which the offset notes exceed these lines."""
        return max(sum(self.offset.values(), ZERO) - _net(self.lines), ZERO)


def plan_credits(
    ids: Collection[UUID], *, is_offset: Callable[[CreditNote], bool] = lambda _: False
) -> list[PlannedCredit]:
    """Plan a credit note for each invoice of these standing charges, limited to what it has left to credit."""
    by_invoice = defaultdict(list)
    lines = InvoiceLine.objects.filter(charge__in=ids, is_void=False, charge__amount__gt=0)
    for line in lines.select_related("charge", "credited_by__note").order_by("position"):
        by_invoice[line.invoice_id].append(line)
    if not by_invoice:
        return []

    credits, earlier = [], unexplained_notes(by_invoice)
    for invoice in Invoice.objects.filter(id__in=by_invoice).order_by(*Invoice.OLDEST_FIRST):
        offset = {note: left for note, left in earlier[invoice.id].items() if is_offset(note)}
        kept = {note: left for note, left in earlier[invoice.id].items() if note not in offset}
        net = max(_net(by_invoice[invoice.id]) - sum(offset.values()), ZERO)
        part = creditable(invoice).part_with_net(net, rows=invoice.tax_rows, currency=invoice.currency)
        credits.append(PlannedCredit(invoice, by_invoice[invoice.id], offset, kept, part, net - part.net))
    return credits


def cancel_charges(
    correction: Correction,
    ids: Collection[UUID],
    credits: Sequence[PlannedCredit],
    *,
    is_waiver: bool = False,
    is_confirmed: bool,
    reasons: Sequence[str] = (),
    on: date,
    context: Context,
) -> list[CreditNote]:
    """Cancel or waive standing charges, and issue the notes that `plan_credits` planned for them.

    Unless `is_confirmed`, the earlier notes that are kept are listed for finance to review. A run's `reasons` are
    printed in place of the correction's customer note.
    """
    for credit in credits:
        in_all = sum([*credit.offset.values(), *credit.kept.values()], ZERO)
        record_treatment(correction, credit.offset, in_all, Treatment.OFFSET, context=context)
        record_treatment(correction, credit.kept, in_all, Treatment.KEEP if is_confirmed else None, context=context)
        if credit.held_back:
            _hold_back(credit)
    mark = "waived_at" if is_waiver else "cancelled_at"
    Charge.objects.filter(id__in=ids).update(correction=correction, **{mark: context.at})
    return [_credit(each, correction, reasons, on=on, context=context) for each in credits if each.part.total]


def credit_from_cancelling(ids: Collection[UUID]) -> Decimal:
    """Return the credit that cancelling these charges would give the account."""
    beyond = (each.part.total - each.invoice.remaining - each.invoice.written_off for each in plan_credits(ids))
    return sum((max(amount, ZERO) for amount in beyond), ZERO)


def _net(lines: Sequence[InvoiceLine]) -> Decimal:
    return sum((line.charge.amount for line in lines), ZERO)


def _hold_back(credit: PlannedCredit) -> None:
    charges = [line.charge for line in credit.lines]
    shares = credit.invoice.currency.apportion(credit.held_back, [charge.amount for charge in charges])
    for charge, share in zip(charges, shares, strict=True):
        charge.held_back = share
    update_rows(charges, ["held_back"])


def _credit(
    credit: PlannedCredit, correction: Correction, reasons: Sequence[str], *, on: date, context: Context
) -> CreditNote:
    invoice, lines, part = credit.invoice, credit.lines, credit.part
    if replaced := _write_off_to_replace(invoice, lines, part):
        undo_write_offs(invoice, replaced, on=on, context=context)
    left = left_to_credit(invoice)
    if part.exceeds(left):  # A write-off rounded its share of the tax the other way.
        part = left.part_with_total(part.total, currency=invoice.currency)
    credited, day = for_lines(invoice, lines, net=part.net), max(on, invoice.open_since)
    return write_credit_note(
        invoice,
        part,
        credited,
        correction=correction,
        reason=correction.reason,
        customer_note=_customer_note(credit, correction, reasons),
        on=day,
        context=context,
    )


def _customer_note(credit: PlannedCredit, correction: Correction, reasons: Sequence[str]) -> str:
    """Finance's words stay as they were typed. Duebook's own are written in the invoice's language."""
    with translation.override(credit.invoice.language or "en"):
        said = [gettext(each) for each in reasons] or [correction.customer_note]
        for note in credit.offset:
            amount = write_money(note.total, credit.invoice.currency)
            said.append(gettext("%(note)s had already credited %(amount)s.") % {"note": note, "amount": amount})
    return " ".join(said).strip()


def _write_off_to_replace(invoice: Invoice, lines: Sequence[InvoiceLine], part: Taxed) -> Decimal:
    """Return how much of the invoice's write-offs to undo, so that the new note takes their place.

    That is any write-off of the same lines, and any other if the note would otherwise become credit. A write-off left
    in place would let a later payment pay for the cancelled charges.
    """
    named = [line for line in lines if hasattr(line, "credited_by")]
    standing = written_off_in({line.credited_by.note for line in named})
    own = min(worth_of(invoice, named, left=standing).total, part.total)
    return min(max(own, part.total - invoice.remaining), invoice.written_off)


def cancel_repriced(account: Account, due: Due, *, on: date, context: Context) -> None:
    """Cancel the charges that a run replaces. A run cannot ask about earlier notes, so it keeps them for review."""
    reason = " ".join(due.reasons)
    correction = Correction.objects.create(
        account=account,
        mistake=Mistake.REPRICING,
        subject=f"Charges from before {on}",
        reason=reason,
        customer_note=reason,
        **context.created,
    )
    with exempt():
        credits = plan_credits(due.repriced)
        cancel_charges(
            correction, due.repriced, credits, is_confirmed=False, reasons=due.reasons, on=on, context=context
        )
