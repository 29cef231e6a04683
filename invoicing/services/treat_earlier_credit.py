"""Confirming or offsetting a credit note that a correction kept."""

from decimal import Decimal
from uuid import UUID

from django.db.models import Sum

from accounts.locking import lock_with_account
from accounts.models import Account
from core.context import Context
from core.db.transactions import service
from core.errors import Conflict, Refused
from core.money import ZERO
from invoicing.charges.store import record_due
from invoicing.charges.wordings import CreditedTwice
from invoicing.corrections.deductions import left_on, net_of
from invoicing.corrections.earlier_credits import unexplained_notes
from invoicing.invoices.issue import invoice_if_unscheduled
from invoicing.models import CreditNote, Deduction, EarlierCredit, Treatment
from invoicing.product import Due, product_of
from invoicing.values import ChargeType, flat_charge


@service
def treat_earlier_credit(*, id: UUID, treatment: str, reason: str = "", context: Context) -> EarlierCredit:
    """Keep or offset an earlier note. The correction's note is issued, so an offset charges the overlap back."""
    account, earlier = lock_with_account(EarlierCredit, id, account="note__account_id")
    if earlier.treatment == treatment:
        return earlier
    if earlier.treatment == Treatment.OFFSET:
        raise Conflict(f"{earlier.note} was offset already. To give that amount after all, issue a credit note.")
    if treatment == Treatment.OFFSET:
        earlier.offset = given_twice(earlier)
        if not earlier.offset:
            raise Refused("Other offsets have used up this note or this correction. Choose Keep.", field="treatment")
    earlier.treatment, earlier.decided_at, earlier.decided_by = treatment, context.at, context.by
    earlier.save(update_fields=["treatment", "offset", "decided_at", "decided_by"])
    if earlier.offset:
        charge_back(account, earlier.note, earlier.offset, context=context)
        invoice_if_unscheduled(account, context=context)
    return earlier


def given_twice(earlier: EarlierCredit) -> Decimal:
    """Return the amount that an offset would charge back, before tax."""
    note = earlier.note
    of_invoice = earlier.correction.earlier_credits.filter(note__invoice=note.invoice_id)
    left_of_correction = earlier.corrected - of_invoice.aggregate(sum=Sum("offset", default=ZERO))["sum"]
    return min(left_of_correction, unexplained_notes([note.invoice_id])[note.invoice_id].get(note, ZERO))


def charge_back(account: Account, note: CreditNote, amount: Decimal, *, context: Context) -> None:
    """Charge back an amount that was credited twice. Any held-back amount was never credited, so it is deducted."""
    if (product := product_of(account)).nets_credits:
        product.reopen(account, [], context=context)
        return
    numbers = {"invoice": note.invoice.number, "note": note.number}
    charge = flat_charge(ChargeType.ONE_OFF, "", amount, on=context.today, wording=CreditedTwice.key, arguments=numbers)
    unused = min(amount, left_on(account, note.invoice_id))
    if amount > unused:
        product.check_offset(account, amount - unused)
    deductions = [Deduction(invoice_id=note.invoice_id, charge_id=charge.id, amount=unused)] if unused else []
    record_due(account, Due(charges=[net_of(account, charge, unused)], deductions=deductions), context=context)
