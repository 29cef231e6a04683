"""Issuing credit notes and undoing write-offs. The caller has locked the account and called `lock_open_month`."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from approvals.gate import propose
from core.context import Context
from core.money import ZERO
from events.outbox import publish
from invoicing import approval_summaries, postings
from invoicing.credit_notes.limits import net_of_recoveries
from invoicing.events import credit_note_issued, invoices_paid
from invoicing.invoices.tax import Taxed
from invoicing.models import Credit, CreditNote, CreditNoteLine, Invoice, Recovery
from invoicing.numbers.counters import take_numbers
from invoicing.product import credit_note_series
from ledger.posting import post


def write_credit_note(
    invoice: Invoice,
    part: Taxed,
    lines: Sequence[CreditNoteLine],
    *,
    is_write_off: bool = False,
    customer_note: str = "",
    on: date,
    context: Context,
    **details: Any,
) -> CreditNote:
    """Issue a note that lowers what remains on the invoice. Any excess becomes the account's credit."""
    was_open, excess = invoice.remaining > 0, max(part.total - invoice.remaining, ZERO)
    credit = Credit(account_id=invoice.account_id, received_on=on, amount=excess, remaining=excess, **context.created)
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
        tax_parts=part.tax_parts,
        total=part.total,
        excess=excess,
        **details,
        **context.created,
    )
    for line in lines:
        line.note = note
    CreditNoteLine.objects.bulk_create(lines)

    invoice.credited += part.total
    invoice.credited_beyond += excess
    invoice.written_off += part.total if is_write_off else ZERO
    invoice.rebalance(on)
    invoice.save(update_fields=Invoice.BALANCE)
    post(postings.of_credit_note(note, lines), context=context)
    publish(
        credit_note_issued(note), *invoices_paid([invoice] if was_open and not is_write_off else []), context=context
    )
    propose(lambda: approval_summaries.of_credit_note(note), context=context)
    return note


def undo_write_offs(invoice: Invoice, amount: Decimal, *, on: date, context: Context) -> None:
    """Make `amount` of what was written off owed again, newest first, so that it can be paid or credited."""
    write_offs = invoice.credit_notes.filter(is_write_off=True).prefetch_related("recoveries")
    for note in write_offs.order_by("-created_at", "-id"):
        standing = net_of_recoveries(note)
        if taken := min(amount, standing.total):
            part, day = standing.part_with_total(taken, currency=invoice.currency), max(on, note.issued_on)
            recovery = Recovery.objects.create(
                write_off=note,
                amount=taken,
                tax=part.tax,
                tax_parts=part.tax_parts,
                recovered_on=day,
                **context.created,
            )
            post(postings.of_recovery(recovery), context=context)
            amount -= taken
            invoice.credited -= taken
            invoice.written_off -= taken
            invoice.rebalance(day)
    invoice.save(update_fields=Invoice.BALANCE)
