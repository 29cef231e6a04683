"""How much of an invoice can still be credited, and the days on which a credit note or a void may be dated."""

from collections.abc import Iterable, Sequence
from datetime import date

from core.context import Context
from core.errors import Refused
from core.money import ZERO
from invoicing.invoices.tax import Taxed
from invoicing.models import CreditNote, Invoice, InvoiceLine, Recovery
from ledger.posting import lock_open_month


def left_to_credit(invoice: Invoice) -> Taxed:
    left = Taxed.of(invoice.subtotal, invoice.tax_rows)
    for note in invoice.credit_notes.prefetch_related("recoveries"):
        left -= net_of_recoveries(note)
    return left


def creditable(invoice: Invoice) -> Taxed:
    """Return what can still be credited, including written-off amounts: a write-off does not cancel the debt."""
    return left_to_credit(invoice) + written_off_in(invoice.credit_notes.all())


def written_off_in(notes: Iterable[CreditNote]) -> Taxed:
    """Sum the write-offs among these notes, less their recoveries."""
    return sum((net_of_recoveries(note) for note in notes if note.is_write_off), Taxed(ZERO))


def net_of_recoveries(note: CreditNote) -> Taxed:
    standing = Taxed(note.subtotal, note.tax_amounts)
    for recovery in note.recoveries.all():
        standing -= Taxed(recovery.amount - recovery.tax, recovery.tax_amounts)
    return standing


def worth_of(invoice: Invoice, lines: Sequence[InvoiceLine], *, left: Taxed) -> Taxed:
    """Return the amount of these lines with their tax, limited to what is `left`."""
    net = sum((line.charge.amount for line in lines), ZERO)
    return left.part_with_net(net, rows=invoice.tax_rows, currency=invoice.currency)


def day_of_correction(invoice: Invoice, on: date | None, *, context: Context) -> date:
    """Validate and return the date of a credit note or a void, and lock its month open."""
    on = context.day_or_today(on)
    if on < invoice.open_since:
        what = "opened again" if invoice.reopened_on else "was issued"
        raise Refused(f"{on} is before {invoice} {what}. Give {invoice.open_since} or a later day.", field="on")
    lock_open_month(on)
    return on


def check_nothing_undone_since(invoice: Invoice, on: date) -> None:
    """Refuse to date a void before an undone allocation or a recovery, which would then reopen a void invoice."""
    undoings = invoice.allocations.filter(amount__lt=0).values_list("allocated_on", flat=True)
    recoveries = Recovery.objects.filter(write_off__invoice=invoice).values_list("recovered_on", flat=True)
    if on < (last := max(undoings.union(recoveries), default=on)):
        raise Refused(f"{on} is before {invoice} opened again. Give {last} or a later day.", field="on")
