"""The one way to put a mistake right: cancel its charges, and let the usual calculation charge what is really owed.

The caller holds the account's lock, and the month open.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from django.db.models import Q

from accounts.models import Account
from core.money import ZERO
from core.stamp import Stamp
from invoicing.crediting import for_lines, left_to_credit, undo_write_offs, worth_of, write_note, written_off_in
from invoicing.models import Charge, Correction, CreditNote, Invoice, InvoiceLine, Mistake
from invoicing.tax import Taxed


class _Crediting(NamedTuple):
    invoice: Invoice
    lines: Sequence[InvoiceLine]
    part: Taxed


def cancel_charges(correction: Correction, ids: Collection[UUID], *, on: date, stamp: Stamp) -> list[CreditNote]:
    """Cancel or waive charges, and credit the invoiced ones: one note an invoice, up to what it has left to credit."""
    creditings = _plan(ids)
    mark = "waived_at" if correction.mistake == Mistake.WAIVER else "cancelled_at"
    Charge.objects.filter(id__in=ids).update(correction=correction, **{mark: stamp.at})
    return [_credit(each, correction, on=on, stamp=stamp) for each in creditings]


def credit_from_cancelling(ids: Collection[UUID]) -> Decimal:
    """Return the credit that cancelling these charges would give the account."""
    return sum(
        (max(part.total - invoice.remaining - invoice.written_off, ZERO) for invoice, _, part in _plan(ids)), ZERO
    )


def _plan(ids: Collection[UUID]) -> list[_Crediting]:
    """A write-off gives up on a debt and does not cancel it, so what was written off is still there to credit."""
    lines_by_invoice = defaultdict(list)
    is_uncredited = Q(credited_by=None) | Q(credited_by__note__is_write_off=True)
    lines = InvoiceLine.objects.filter(is_uncredited, charge__in=ids, is_void=False, charge__waived_at=None)
    for line in lines.filter(charge__amount__gt=0).select_related("charge", "credited_by__note").order_by("position"):
        lines_by_invoice[line.invoice_id].append(line)

    creditings = []
    for invoice in Invoice.objects.filter(id__in=lines_by_invoice).order_by(*Invoice.OLDEST_FIRST):
        left = left_to_credit(invoice) + written_off_in(invoice.credit_notes.all())
        part = worth_of(invoice, lines_by_invoice[invoice.id], left=left)
        if part.total:
            creditings.append(_Crediting(invoice, lines_by_invoice[invoice.id], part))
    return creditings


def _credit(crediting: _Crediting, correction: Correction, *, on: date, stamp: Stamp) -> CreditNote:
    invoice, lines, part = crediting
    if replaced := _write_off_to_replace(crediting):
        undo_write_offs(invoice, replaced, on=on, stamp=stamp)
    left = left_to_credit(invoice)
    if part.net > left.net or part.tax > left.tax:  # A write-off rounded its share of the tax the other way.
        part = left.part_with_total(part.total, currency=invoice.currency)
    credited, day = for_lines(invoice, lines, net=part.net), max(on, invoice.open_since)
    return write_note(invoice, part, credited, correction=correction, reason=correction.reason, on=day, stamp=stamp)


def _write_off_to_replace(crediting: _Crediting) -> Decimal:
    """The note takes the place of a write-off of its own lines, and of any other before it makes credit.

    Left standing, the write-off would let a later payment pay for the cancelled charges.
    """
    invoice, lines, part = crediting
    named = [line for line in lines if hasattr(line, "credited_by")]
    standing = written_off_in({line.credited_by.note for line in named})
    own = min(worth_of(invoice, named, left=standing).total, part.total)
    return min(max(own, part.total - invoice.remaining), invoice.written_off)


def cancel_repriced(account: Account, ids: Collection[UUID], *, on: date, stamp: Stamp) -> None:
    correction = Correction.objects.create(
        account=account,
        mistake=Mistake.REPRICING,
        subject=f"Usage charged before {on}",
        reason="Late usage reached a cheaper tier, so its month is charged anew.",
        **stamp.created,
    )
    cancel_charges(correction, ids, on=on, stamp=stamp)
