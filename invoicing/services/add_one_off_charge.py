from decimal import Decimal
from uuid import UUID

from accounts.locking import lock_account
from accounts.models import Dealer
from core.calendar import Month
from core.context import Context
from core.db.client_ids import find_repeat
from core.db.transactions import service
from core.errors import Refused
from core.telemetry.metrics import CHARGES
from invoicing.charges.store import facts_of
from invoicing.covers import Covers, check_covers
from invoicing.invoices.issue import record_and_issue
from invoicing.invoices.lines import draft_invoices
from invoicing.models import Charge
from invoicing.product import Due, product_of
from invoicing.values import ChargeType, flat_charge


@service
def add_one_off_charge(
    *,
    id: UUID | None = None,
    account_id: UUID,
    dealer_id: UUID | None = None,
    description: str,
    amount: Decimal,
    covers: tuple[Month, Month] | None = None,
    invoice_now: bool = False,
    context: Context,
) -> Charge:
    """Add a charge, before tax, for the next invoice or for one of its own at once.

    `covers` is the first and the last month in which it is earned. By default that is this month.
    """
    months = Covers(*covers) if covers else None
    content = {"account_id": account_id, "dealer_id": dealer_id, "description": description, "amount": amount}
    if repeat := find_repeat(Charge, id, content | {"covers": months}):
        return repeat
    account, today = lock_account(account_id), context.today
    account.currency.check_payable(amount, field="amount")
    product_of(account).check_one_off(account, amount)
    if months:
        check_covers(months, now=Month.of(today))
    if dealer_id and not Dealer.objects.filter(id=dealer_id, account=account, cancelled_at=None).exists():
        raise Refused(f"That is not one of the dealers of {account}.", field="dealer_id")

    facts = flat_charge(
        ChargeType.ONE_OFF, description, amount, on=today, arguments=months.as_arguments if months else None
    )
    facts = facts._replace(id=id or facts.id, dealer_id=dealer_id)
    charge = Charge.objects.create(account_id=account_id, is_invoiced=False, **facts._asdict(), **context.created)
    CHARGES.record(1, product=account.kind)
    if invoice_now:
        drafts = draft_invoices(account, [facts_of(Charge.objects.filter(id=charge.id))])
        record_and_issue(account, Due(), drafts, on=today, context=context)
    return charge
