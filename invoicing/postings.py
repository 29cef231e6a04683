"""The journal entry that each invoicing document posts."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from core.calendar import Month
from core.money import ZERO
from invoicing.models import Allocation, CreditNote, CreditNoteLine, Invoice, OpeningCredit, Recovery, Void
from ledger.chart import BAD_DEBT, CUSTOMER_CREDIT, OPENING_BALANCES, RECEIVABLES, TAX_PAYABLE, revenue_of
from ledger.models import EntryKind
from ledger.posting import Posting, PostingLine, credit, debit, mirror


def revenue_in(invoice: Invoice) -> dict[tuple[str, Month], Decimal]:
    """Add up an invoice's `items` by kind of charge and month of service."""
    sums: defaultdict[tuple[str, Month], Decimal] = defaultdict(lambda: ZERO)
    for line in invoice.items:
        sums[line.charge.type, line.charge.period] += line.charge.amount
    return dict(sorted(sums.items()))


def _tax_payable(invoice: Invoice, amounts: Iterable[Decimal]) -> list[PostingLine]:
    """Credit each of an invoice's taxes. An older invoice's was posted with no name, and is taken back with none."""
    names = [part["name"] for part in invoice.tax_parts or ()]
    return [
        credit(TAX_PAYABLE, amount)._replace(tax_name=name)
        for amount, name in zip(amounts, names or [""], strict=False)
    ]


def _invoice_legs(invoice: Invoice, *, is_tax_declared: bool = False) -> list[PostingLine]:
    if invoice.is_clawback:  # It replaces the credit that the refund was paid from.
        return [debit(RECEIVABLES, invoice.total), credit(CUSTOMER_CREDIT, invoice.total)]
    revenue = [credit(revenue_of(type), amount, period) for (type, period), amount in revenue_in(invoice).items()]
    taxes = _tax_payable(invoice, (row.tax_amount for row in invoice.tax_rows))
    return [
        debit(RECEIVABLES, invoice.total),
        *revenue,
        *([credit(OPENING_BALANCES, invoice.tax)] if is_tax_declared else taxes),
    ]


def of_invoice(invoice: Invoice) -> Posting:
    # An earlier system declared its own tax. What a void or a credit note later takes back is ours to reclaim.
    legs = _invoice_legs(invoice, is_tax_declared=invoice.is_brought_in)
    return Posting(
        EntryKind.INVOICE, invoice.account_id, invoice.id, invoice.issued_on, legs, invoice.number, invoice.id
    )


def of_void(void: Void) -> Posting:
    invoice = void.invoice
    legs = mirror(_invoice_legs(invoice))
    return Posting(EntryKind.VOID, invoice.account_id, void.id, void.voided_on, legs, invoice.number, invoice.id)


def of_allocation(allocation: Allocation) -> Posting:
    invoice, on = allocation.invoice, allocation.allocated_on
    legs = [debit(CUSTOMER_CREDIT, allocation.amount), credit(RECEIVABLES, allocation.amount)]
    return Posting(EntryKind.ALLOCATION, invoice.account_id, allocation.id, on, legs, invoice.number, invoice.id)


def of_credit_note(note: CreditNote, lines: Iterable[CreditNoteLine]) -> Posting:
    if note.is_write_off:
        legs = [debit(BAD_DEBT, note.subtotal)]
    else:
        legs = [debit(revenue_of(line.type), line.amount, line.period) for line in lines]
    legs += [
        *mirror(_tax_payable(note.invoice, note.tax_amounts)),
        credit(RECEIVABLES, note.total - note.excess),
        credit(CUSTOMER_CREDIT, note.excess),
    ]
    kind = EntryKind.WRITE_OFF if note.is_write_off else EntryKind.CREDIT_NOTE
    return Posting(kind, note.account_id, note.id, note.issued_on, legs, note.number, note.invoice_id)


def of_recovery(recovery: Recovery) -> Posting:
    note, on = recovery.write_off, recovery.recovered_on
    legs = [
        debit(RECEIVABLES, recovery.amount),
        credit(BAD_DEBT, recovery.amount - recovery.tax),
        *_tax_payable(note.invoice, recovery.tax_amounts),
    ]
    return Posting(EntryKind.RECOVERY, note.account_id, recovery.id, on, legs, note.number, note.invoice_id)


def of_opening_credit(opening: OpeningCredit) -> Posting:
    held = opening.credit
    legs = [debit(OPENING_BALANCES, held.amount), credit(CUSTOMER_CREDIT, held.amount)]
    return Posting(EntryKind.OPENING_CREDIT, held.account_id, opening.id, held.received_on, legs, opening.number)
