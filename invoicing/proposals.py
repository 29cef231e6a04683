"""Credit notes and voids, as an approver sees them."""

from datetime import date
from enum import Enum

from approvals.changes import Change, backdating
from invoicing.models import CreditNote, Invoice


class Fate(Enum):
    """What becomes of a voided invoice's charges."""

    WAIVED = "Are never billed"
    REISSUED = "Go on a new invoice"
    REBILLED = "Are worked out again by a run"


def of_credit_note(note: CreditNote, *, today: date) -> Change:
    show, correction = note.currency.format, note.correction
    return Change(
        table="Write-offs" if note.is_write_off else "Credit notes",
        record_id=note.id,
        account=note.invoice.account,
        money=(note.currency, note.total),
        terms={
            "Invoice": note.invoice.number,
            **({"Corrects": correction.subject} if correction else {}),
            "Invoice total": show(note.invoice.total),
            "Amount": show(note.total),
            "Becomes credit": show(note.excess),
        },
        notes=backdating(note.issued_on, today=today),
    )


def of_void(invoice: Invoice, *, fate: Fate, on: date, today: date) -> Change:
    """Describe an invoice that is about to be voided."""
    return Change(
        table="Invoices to void",
        record_id=invoice.id,
        account=invoice.account,
        money=(invoice.currency, invoice.total),
        terms={
            "Invoice": invoice.number,
            "Amount": invoice.currency.format(invoice.total),
            "Becomes credit": invoice.currency.format(invoice.paid),
            "Its charges": fate.value,
        },
        notes=backdating(on, today=today),
    )
