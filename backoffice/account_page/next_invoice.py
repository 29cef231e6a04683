"""What the next run would bill an account, in a few rows however many dealers it has."""

from collections import defaultdict
from decimal import Decimal
from types import SimpleNamespace

from django.http import HttpRequest
from django.utils.text import capfirst

from accounts.models import Account
from core.admin.actions import InlineResult
from core.admin.columns import code, count, money, text
from core.admin.tables import Row, Table
from core.calendar import Month
from core.context import Context, EntryPoint
from invoicing.admin.account_actions import Preview
from invoicing.models import Invoice
from invoicing.services.bill_account import preview_account
from invoicing.services.schedule import next_billing_day
from ledger.charge_types import CHARGE_TYPES

MOST_PROBLEMS = 5
_COLUMNS = [text("Charges", "label"), code("Period", "period"), count("Lines", "lines"), money("Amount", "amount")]


def next_invoice(request: HttpRequest, account: Account) -> InlineResult:
    context = Context.now(request.user.get_username(), EntryPoint.ADMIN)
    on = next_billing_day(context.today)
    billing = preview_account(account_id=account.id, on=on, context=context)
    warnings = list(billing.problems[:MOST_PROBLEMS])
    if more := len(billing.problems) - len(warnings):
        warnings.append(f"And {more:,} more, which the full preview lists.")
    if billing.is_held:
        warnings.append(f"{account} is on billing hold, so the run on {on} will skip it.")
    elif not billing.invoices:
        warnings.append(f"As things stand, the run on {on} will issue no invoice.")
    buttons = [{"title": "Full preview", "url": Preview.url(account)}]
    return InlineResult(warnings=warnings, tables=[_summary(invoice) for invoice in billing.invoices], buttons=buttons)


def _summary(invoice: Invoice) -> Table:
    amounts: dict[tuple[Month, str], list[Decimal]] = defaultdict(list)
    for line in invoice.items:
        amounts[line.charge.period, CHARGE_TYPES[line.charge.type].label].append(line.charge.amount)
    currency = invoice.currency
    groups = [
        SimpleNamespace(label=capfirst(label), period=period, lines=len(each), amount=sum(each), currency=currency)
        for (period, label), each in sorted(amounts.items())
    ]
    totals = [(row.name or "Tax", row.tax_amount) for row in invoice.tax_rows if row.tax_amount]
    totals.append(("Total", invoice.total))
    if invoice.paid:
        totals += [("Paid from credit", invoice.paid), ("To pay", invoice.remaining)]
    rows = [Row.of(group, _COLUMNS) for group in groups]
    rows += [Row(heading=heading, total=currency.format(amount)) for heading, amount in totals]
    return Table(f"Invoice of {invoice.issued_on}, due {invoice.due_on}", _COLUMNS, rows)
