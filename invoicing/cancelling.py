"""The one way to put a mistake right: cancel its charges, and let the usual calculation charge what is really owed.

The caller holds the account's lock, and the month open.
"""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from uuid import UUID

from django.db.models import Q

from accounts.models import Account
from core.stamp import Stamp
from invoicing.crediting import for_lines, left_to_credit, write_note
from invoicing.models import Charge, Correction, CreditNote, Invoice, InvoiceLine, Mistake, Recovery


def cancel_charges(correction: Correction, ids: Collection[UUID], *, on: date, stamp: Stamp) -> list[CreditNote]:
    """Cancel or waive charges, and credit the invoiced ones: one note an invoice, up to what it has left to credit."""
    lines_by_invoice = defaultdict(list)
    # A line that was written off, and then paid after all, has not been credited.
    is_uncredited = Q(credited_by=None) | Q(credited_by__note__in=Recovery.objects.values("write_off"))
    lines = InvoiceLine.objects.filter(is_uncredited, charge__in=ids, is_void=False, charge__waived_at=None)
    for line in lines.filter(charge__amount__gt=0).select_related("charge", "credited_by").order_by("position"):
        lines_by_invoice[line.invoice_id].append(line)

    mark = "waived_at" if correction.mistake == Mistake.WAIVER else "cancelled_at"
    Charge.objects.filter(id__in=ids).update(correction=correction, **{mark: stamp.at})

    notes = []
    for invoice in Invoice.objects.filter(id__in=lines_by_invoice).order_by(*Invoice.OLDEST_FIRST):
        part, credited = for_lines(invoice, lines_by_invoice[invoice.id], left=left_to_credit(invoice))
        if part.total:
            day = max(on, invoice.open_since)
            notes.append(
                write_note(
                    invoice, part, credited, correction=correction, reason=correction.reason, on=day, stamp=stamp
                )
            )
    return notes


def cancel_repriced(account: Account, ids: Collection[UUID], *, on: date, stamp: Stamp) -> None:
    correction = Correction.objects.create(
        account=account,
        mistake=Mistake.REPRICING,
        subject=f"Usage charged before {on}",
        reason="Late usage reached a cheaper tier, so its month is charged anew.",
        **stamp.created,
    )
    cancel_charges(correction, ids, on=on, stamp=stamp)
