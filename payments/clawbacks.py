"""Invoicing a refund that was paid out of a payment which is later reversed. The caller holds the account's lock.

The invoice replaces the payment as the source of the refund. Its amount is put back into the payment's credit, so that
the reversal can withdraw it.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from accounts.models import Account
from accounts.parties import TaxTreatment
from accounts.taxes import set_taxes
from core.context import Context
from core.ids import new_id
from invoicing.credit.allocate import NewWithdrawal, allocate
from invoicing.credit.daily_balance import DailyBalance
from invoicing.invoices.issue import record_and_issue
from invoicing.invoices.lines import draft_invoices
from invoicing.models import Credit
from invoicing.product import Due
from invoicing.values import ChargeType, flat_charge
from payments.models import Clawback, Payment, Refund, Reversal
from payments.wordings import RefundOwedAgain


class UncoveredRefund(NamedTuple):
    refund: Refund
    amount: Decimal
    on: date
    invoice_id: UUID


def uncovered_refunds(payment: Payment, amount: Decimal, *, on: date) -> list[UncoveredRefund]:
    """Return the parts of refunds that the payment no longer covers once `amount` of it is reversed.

    Each part is owed from the first day on which withdrawals from the payment's credit exceed that credit.
    """
    credit = payment.credit
    withdrawals = list(credit.withdrawals.all())
    left = DailyBalance([(credit.received_on, credit.amount), (on, -amount)])
    refunded: dict[UUID, Decimal] = {}
    for each in withdrawals:
        left.add(each.withdrawn_on, -each.amount)
        refunded[each.document_id] = each.amount
    if left.least_since(on) >= 0:
        return []
    for id, total in Clawback.objects.filter(reversal__payment=payment).values_list("refund", "invoice__total"):
        refunded[id] -= total

    # Reversed refunds come first, because they leave the customer nothing to pay.
    refunds = Refund.objects.filter(id__in=refunded).select_related("reversal")
    refunds = refunds.order_by("-is_reversed", "-refunded_on", "-created_at", "-id")
    owed = []
    for day in sorted({on} | {each.withdrawn_on for each in withdrawals if each.withdrawn_on > on}):
        for refund in refunds:
            back_on = refund.reversed_on or date.max
            if refund.refunded_on <= day < back_on and (part := min(-left.on(day), refunded[refund.id])) > 0:
                owed.append(UncoveredRefund(refund, part, day, new_id()))
                refunded[refund.id] -= part
                left.add(day, part)
                if refund.is_reversed:
                    left.add(back_on, -part)
    return owed


def clawback_withdrawals(credit: Credit, owed: Sequence[UncoveredRefund]) -> Iterator[NewWithdrawal]:
    """Return the owed amounts to the payment's credit. If the refund was reversed, withdraw them again on that day."""
    for refund, amount, on, invoice_id in owed:
        yield NewWithdrawal(credit, -amount, on, invoice_id)
        if refund.is_reversed:
            yield NewWithdrawal(credit, amount, refund.reversal.reversed_on, refund.reversal.id)


def claw_back(account: Account, reversal: Reversal, owed: UncoveredRefund, *, context: Context) -> None:
    """Issue the invoice for an amount that `clawback_withdrawals` returned to the credit."""
    untaxed = copy(account)
    set_taxes(untaxed, taxes=[])
    untaxed.tax_treatment, untaxed.tax_note = TaxTreatment.STANDARD, ""  # It is no sale, so no treatment applies.
    about = {
        "refunded_on": str(owed.refund.refunded_on),
        "paid": account.currency.exact(reversal.payment.amount),
        "currency": account.currency.code,
        "paid_on": str(reversal.payment.paid_at.date()),
    }
    charge = flat_charge(ChargeType.CLAWBACK, "", owed.amount, on=owed.on, wording=RefundOwedAgain.key, arguments=about)
    drafts = draft_invoices(account, [[charge]])
    (invoice,) = record_and_issue(
        untaxed, Due(charges=[charge]), drafts, on=owed.on, id=owed.invoice_id, is_clawback=True, context=context
    )
    clawback = Clawback.objects.create(reversal=reversal, refund=owed.refund, invoice=invoice, **context.created)
    if back_on := owed.refund.reversed_on:
        settle_clawback(clawback, on=back_on, context=context)


def settle_clawback(clawback: Clawback, *, on: date, context: Context) -> None:
    """Pay a clawback invoice from its refund's reversal. If it is already paid, the money stays as credit."""
    invoice = clawback.invoice
    clawback.credit = Credit.objects.create(
        account_id=invoice.account_id, received_on=on, amount=invoice.total, remaining=invoice.total, **context.created
    )
    clawback.save(update_fields=["credit"])
    if payable := invoice.remaining + invoice.written_off:
        allocate([clawback.credit], {invoice: payable}, on=on, context=context)
