from datetime import date
from uuid import UUID

from approvals.gate import approvable
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from invoicing.approval_summaries import VoidOutcome
from invoicing.charges.store import uninvoiced
from invoicing.corrections.deductions import deduct_held_back
from invoicing.credit_notes.limits import day_of_correction
from invoicing.invoices.issue import record_and_issue
from invoicing.invoices.lines import draft_invoices
from invoicing.models import STANDING, Charge, Invoice
from invoicing.services.rebill import rebill_invoice
from invoicing.services.void_e_invoice import credit_in_full, is_voided_by_credit
from invoicing.services.void_invoice import cancel_invoice
from invoicing.values import ChargeFacts
from products.ads.apps import AD_SPEND
from products.ads.balances import lock_ad_account
from products.ads.spend import uncharged_spend


@service
@approvable("ad_invoice.regenerate", "Regenerate an ad invoice")
def regenerate_invoice(*, account_id: UUID, start: date, end: date, context: Context) -> Invoice:
    """Void the invoices that bill a period, and issue one with all their charges and the period's unbilled spend.

    Charges keep their amounts. Rounding them again would reclaim fractions that the wallet may have spent since.
    """
    if end < start:
        raise Refused(f"The period ends on {end}, before it starts on {start}.", field="end")
    account = lock_ad_account(account_id)
    spend = Charge.objects.filter(STANDING, account=account, type=AD_SPEND)
    billed = spend.filter(service_start__lte=end, service_end__gte=start, lines__is_void=False)
    invoices = list(Invoice.objects.filter(id__in=billed.values("lines__invoice")).order_by(*Invoice.OLDEST_FIRST))
    reason = f"Regenerated for {start} to {end}."
    freed = [charge for invoice in invoices for charge in _void(invoice, reason=reason, context=context)]

    due = deduct_held_back(account, uncharged_spend(account, start=start, end=end))
    waiting = [each for each in uninvoiced(account, due) if each.service_start <= end and each.service_end >= start]
    if not (charges := list({each.id: each for each in [*waiting, *freed]}.values())):
        raise Refused(f"{account} has no charges from {start} to {end}.", code="NOTHING_TO_BILL")

    cycle = min(start, *(each.service_start for each in charges)), max(end, *(each.service_end for each in charges))
    drafts = draft_invoices(account, [charges], cycle=cycle)
    replaces = invoices[-1] if invoices else None
    return record_and_issue(account, due, drafts, on=context.today, replaces=replaces, context=context)[0]


def _void(invoice: Invoice, *, reason: str, context: Context) -> list[ChargeFacts]:
    """Return the charges for the new invoice. An e-invoice is credited, so those are copies of its own."""
    on, outcome = day_of_correction(invoice, None, context=context), VoidOutcome.REISSUED
    if not is_voided_by_credit(invoice):
        return cancel_invoice(invoice, reason=reason, outcome=outcome, on=on, context=context)
    credit_in_full(invoice, reason=reason, outcome=outcome, on=on, context=context)
    effect = rebill_invoice(invoice_id=invoice.id, reason=reason, context=context)
    return [each.line.charge for each in effect.new_charges]
