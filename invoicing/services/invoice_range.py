from collections.abc import Sequence
from datetime import date
from uuid import UUID

from accounts.locking import lock_account
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from invoicing.charges.store import uninvoiced
from invoicing.charges.too_large import leave_out_too_large
from invoicing.corrections.deductions import deduct_held_back
from invoicing.invoices.issue import record_and_issue
from invoicing.invoices.lines import draft_invoices
from invoicing.models import Invoice
from invoicing.product import product_of
from invoicing.values import ChargeFacts
from ledger.charge_types import CHARGE_TYPES


@service
def invoice_range(*, account_id: UUID, start: date, end: date, on: date | None = None, context: Context) -> Invoice:
    """Record what is due, then put on one invoice each due charge that starts, or is billed, in the range."""
    on = context.day_or_today(on)
    if end < start:
        raise Refused(f"The range ends on {end}, before it starts on {start}.", field="end")
    account = lock_account(account_id)

    due = deduct_held_back(account, product_of(account).find_due_between(account, start=start, end=end, on=on))
    charges = [
        charge
        for charge in uninvoiced(account, due)
        if charge.due_from <= on and (_is_between(charge, start, end) or charge.id in due.in_range)
    ]
    groups, left_out = leave_out_too_large(account, [charges] if charges else [])
    if not groups:
        none = f"No uninvoiced charge that is due by {on} starts or is billed in that range."
        reason = [*left_out, *due.problems, none][0]
        raise Refused(f"There is nothing to bill {account} from {start} to {end}. {reason}", code="NOTHING_TO_BILL")

    drafts = draft_invoices(account, groups, cycle=_cycle(groups[0], start=start, end=end))
    return record_and_issue(account, due, drafts, on=on, context=context)[0]


def _is_between(charge: ChargeFacts, start: date, end: date) -> bool:
    return any(day and start <= day <= end for day in (charge.service_start, charge.billing_day, charge.due_on))


def _cycle(charges: Sequence[ChargeFacts], *, start: date, end: date) -> tuple[date, date]:
    """Ads and messages are billed in arrears, so a range of May can bill April, and nothing of May."""
    if any(CHARGE_TYPES[charge.type].sets_cycle for charge in charges):
        return min(charge.service_start for charge in charges), max(charge.service_end for charge in charges)
    return start, end
