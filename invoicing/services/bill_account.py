"""What a run does for one account, and the preview of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from uuid import UUID

from accounts.locking import lock_account, unknown_account
from accounts.models import Account, Subscription
from core.context import Context
from core.customers import check_own_account
from core.db.transactions import service, snapshot
from core.errors import Refused
from core.telemetry.tracing import note_account
from invoicing.charges.due import find_due
from invoicing.charges.store import uninvoiced
from invoicing.charges.too_large import leave_out_too_large
from invoicing.corrections.cancel_charges import credit_from_cancelling
from invoicing.invoices.issue import pay_from_credit, record_and_issue, unissued_invoices
from invoicing.invoices.lines import draft_invoices
from invoicing.models import Credit, Invoice, Outcome, Run
from invoicing.product import Due, product_of
from invoicing.runs.billing_days import check_preview_date
from invoicing.values import Draft

MOST_PREVIEWED = 150_000


@dataclass(frozen=True, kw_only=True)
class Billing:
    invoices: Sequence[Invoice] = ()
    missing_prices: Sequence[str] = ()
    too_large: Sequence[str] = ()
    is_held: bool = False

    @property
    def problems(self) -> list[str]:
        return [*self.missing_prices, *self.too_large]

    @property
    def outcome(self) -> Outcome:
        return Outcome.HELD if self.is_held else Outcome.BILLED if self.invoices else Outcome.NOTHING_DUE

    @property
    def summary(self) -> dict[str, object]:
        """The fields of a run's result."""
        return {
            "outcome": self.outcome,
            "invoice_count": len(self.invoices),
            "total": sum(invoice.total for invoice in self.invoices),
            "problems": self.problems,
        }


@service
def bill_account(*, account_id: UUID, on: date, run: Run | None = None, context: Context) -> Billing:
    """Record every charge that is due, and invoice those whose billing day has come. It is safe to repeat."""
    on = context.day_or_today(on)
    account = lock_account(account_id)
    if account.billing_hold:
        return Billing(is_held=True)
    due, drafts = _plan(account, on=on)
    invoices = record_and_issue(account, due, drafts, on=on, run=run, context=context)
    return Billing(invoices=invoices, missing_prices=due.missing_prices, too_large=due.too_large)


@snapshot()
def preview_account(*, account_id: UUID, on: date, context: Context) -> Billing:
    """Return what `bill_account` would issue, with nothing stored, no number taken and no lock.

    A customer is not told of the problems, which are finance's.
    """
    if context.bound_to:
        check_own_account(account_id=account_id, context=context)
    check_preview_date(on, today=context.today)
    if not (account := Account.objects.filter(id=account_id).first()):
        raise unknown_account(account_id)
    note_account(account.id)
    if account.billing_hold:
        return Billing(is_held=True)
    _check_size(account, on=on, today=context.today)
    due, drafts = _plan(account, on=on)
    invoices = unissued_invoices(account, drafts, on=on, context=context)
    from_repricing = Credit(account=account, received_on=on, remaining=credit_from_cancelling(due.repriced))
    pay_from_credit(account, invoices, expected=[from_repricing], on=on, context=context)
    if context.bound_to:
        return Billing(invoices=invoices)
    return Billing(invoices=invoices, missing_prices=due.missing_prices, too_large=due.too_large)


def _check_size(account: Account, *, on: date, today: date) -> None:
    """Refuse a preview too large for memory. The next run's is always allowed, since that run needs as much."""
    months = (on.year - today.year) * 12 + on.month - today.month
    if months <= 1:
        return
    count = Subscription.objects.filter(account=account).exclude(ends_on__lt=today).count()
    if count * months > MOST_PREVIEWED:
        raise Refused(
            f"{count:,} subscriptions over {months} months are too many lines for a preview: the limit is "
            f"{MOST_PREVIEWED:,}. Choose a day within {max(MOST_PREVIEWED // count, 1)} months.",
            field="on",
        )


def _plan(account: Account, *, on: date) -> tuple[Due, list[Draft]]:
    due = find_due(account, on=on, for_run=True)
    ready = [charge for charge in uninvoiced(account, due) if charge.billing_day <= on]
    groups, left_out = leave_out_too_large(account, product_of(account).group(account, ready, on=on))
    return replace(due, too_large=[*due.too_large, *left_out]), draft_invoices(account, groups)
