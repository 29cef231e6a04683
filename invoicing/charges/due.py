"""What an account's product says is due, and how much a change lowers what is not invoiced yet."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal

from accounts.models import Account
from approvals.gate import count, counts_money, propose
from core.calendar import Month
from core.context import Context
from core.money import ZERO
from invoicing import approval_summaries
from invoicing.charges.store import uninvoiced
from invoicing.corrections.deductions import use_up_held_back
from invoicing.invoices.tax import with_tax
from invoicing.product import Due, product_of


def find_due(account: Account, *, on: date, for_run: bool) -> Due:
    """Return what is owed on a day and not yet recorded, after deductions. It stores nothing."""
    product = product_of(account)
    due = product.find_due(account, on=on, for_run=for_run)
    return due if product.nets_credits else use_up_held_back(account, due)


def unbilled(account: Account, *, today: date) -> Decimal:
    """Return what is still to be invoiced up to this month, with tax, including its usage and months paid ahead."""
    month = Month.of(today)
    charges = uninvoiced(account, find_due(account, on=month.next.first_day, for_run=False))
    net = sum((each.amount for each in charges if (each.due_on or each.period.first_day) <= month.last_day), ZERO)
    return with_tax(net, account)


@contextmanager
def counting_unbilled(account: Account, subject: object, *, when: bool, context: Context) -> Iterator[None]:
    """Count what a change takes off the locked account's unbilled charges towards the approval limit.

    No ledger entry shows that amount. `when` is false if it need not count: in a dry run, or for a change that touches
    only future days.
    """
    before = unbilled(account, today=context.today) if when and counts_money() else None
    name = str(subject)  # As it was before the change.
    yield
    if before is not None and (after := unbilled(account, today=context.today)) < before:
        count(account.id, before - after, context=context)
        propose(lambda: approval_summaries.of_unbilled(account, name, before=before, after=after), context=context)
