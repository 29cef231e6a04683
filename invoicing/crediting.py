"""Writing credit notes, and undoing write-offs. The caller holds the account's lock, and the month open."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from approvals.gate import propose
from core.money import ZERO
from core.stamp import Stamp
from events.outbox import publish
from invoicing import postings, proposals
from invoicing.lines import load_items
from invoicing.messages import credit_note_issued, invoices_paid
from invoicing.models import Credit, CreditNote, CreditNoteLine, Invoice, InvoiceLine, Recovery
from invoicing.numbering import take_numbers
from invoicing.product import credit_note_series
from invoicing.tax import Taxed
from ledger.posting import post


def left_to_credit(invoice: Invoice) -> Taxed:
    left = Taxed(invoice.subtotal, invoice.tax)
    for note in invoice.credit_notes.prefetch_related("recoveries"):
        left -= _standing(note)
    return left


def creditable(invoice: Invoice) -> Taxed:
    """A write-off gives up on a debt and does not cancel it, so what was written off is still there to credit."""
    return left_to_credit(invoice) + written_off_in(invoice.credit_notes.all())


def written_off_in(notes: Iterable[CreditNote]) -> Taxed:
    """Add up what stands of the write-offs among these notes."""
    return sum((_standing(note) for note in notes if note.is_write_off), Taxed(ZERO, ZERO))


def _standing(note: CreditNote) -> Taxed:
    standing = Taxed(note.subtotal, note.tax)
    for recovery in note.recoveries.all():
        standing -= Taxed(recovery.amount - recovery.tax, recovery.tax)
    return standing


def worth_of(invoice: Invoice, lines: Sequence[InvoiceLine], *, left: Taxed) -> Taxed:
    """Return these lines with their tax, or as much of them as is `left`."""
    net = sum((line.charge.amount for line in lines), ZERO)
    return left.part_with_net(net, rate=invoice.tax_rate, currency=invoice.currency)


def for_lines(invoice: Invoice, lines: Sequence[InvoiceLine], *, net: Decimal) -> list[CreditNoteLine]:
    """Credit `net` of these lines. One that a write-off had taken is credited as a share."""
    amounts = [line.charge.amount for line in lines]
    shares = amounts if net == sum(amounts) else invoice.currency.apportion(net, amounts)
    return [
        CreditNoteLine(
            line=None if hasattr(line, "credited_by") else line,
            type=line.charge.type,
            period=line.charge.period,
            amount=share,
        )
        for line, share in zip(lines, shares, strict=True)
    ]


def spread(invoice: Invoice, net: Decimal) -> list[CreditNoteLine]:
    """Spread a credit over the kinds of charge and the months that the invoice still earns."""
    load_items([invoice])
    earned = postings.revenue_in(invoice)
    for line in CreditNoteLine.objects.filter(note__invoice=invoice, note__is_write_off=False):
        earned[line.type, line.period] -= line.amount
    shares = invoice.currency.apportion(net, [max(amount, ZERO) for amount in earned.values()])
    return [
        CreditNoteLine(type=type, period=period, amount=share)
        for (type, period), share in zip(earned, shares, strict=True)
        if share
    ]


def write_note(
    invoice: Invoice,
    part: Taxed,
    lines: Sequence[CreditNoteLine],
    *,
    is_write_off: bool = False,
    customer_note: str = "",
    on: date,
    stamp: Stamp,
    **details: Any,
) -> CreditNote:
    """Lower what remains on the invoice. What goes beyond that becomes the account's credit."""
    was_open, excess = invoice.remaining > 0, max(part.total - invoice.remaining, ZERO)
    credit = Credit(account_id=invoice.account_id, received_on=on, amount=excess, remaining=excess, **stamp.created)
    if excess:
        credit.save(force_insert=True)

    series = credit_note_series(on)
    (sequence,) = take_numbers(series, 1)
    note = CreditNote.objects.create(
        account_id=invoice.account_id,
        invoice=invoice,
        credit=credit if excess else None,
        number=series.number(sequence),
        series=series.name,
        sequence=sequence,
        issued_on=on,
        is_write_off=is_write_off,
        customer_note=customer_note,
        subtotal=part.net,
        tax=part.tax,
        total=part.total,
        excess=excess,
        **details,
        **stamp.created,
    )
    for line in lines:
        line.note = note
    CreditNoteLine.objects.bulk_create(lines)

    invoice.credited += part.total
    invoice.credited_beyond += excess
    invoice.written_off += part.total if is_write_off else ZERO
    invoice.rebalance(on)
    invoice.save(update_fields=Invoice.BALANCE)
    post(postings.of_credit_note(note, lines), stamp=stamp)
    publish(credit_note_issued(note), *invoices_paid([invoice] if was_open and not is_write_off else []), stamp=stamp)
    propose(lambda: proposals.of_credit_note(note), stamp=stamp)
    return note


def undo_write_offs(invoice: Invoice, amount: Decimal, *, on: date, stamp: Stamp) -> None:
    """Make `amount` of what was written off owed again, newest first, so that it can be paid or credited."""
    write_offs = invoice.credit_notes.filter(is_write_off=True).prefetch_related("recoveries")
    for note in write_offs.order_by("-created_at", "-id"):
        standing = _standing(note)
        if taken := min(amount, standing.total):
            tax, day = standing.part_with_total(taken, currency=invoice.currency).tax, max(on, note.issued_on)
            recovery = Recovery.objects.create(write_off=note, amount=taken, tax=tax, recovered_on=day, **stamp.created)
            post(postings.of_recovery(recovery), stamp=stamp)
            amount -= taken
            invoice.credited -= taken
            invoice.written_off -= taken
            invoice.rebalance(day)
    invoice.save(update_fields=Invoice.BALANCE)
