"""What a correction did, as the API and the admin report it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from accounts.models import Account
from invoicing.charges.due import find_due
from invoicing.charges.store import uninvoiced
from invoicing.invoices.lines import draft_invoices
from invoicing.models import Correction, CreditNote, Invoice, InvoiceLine
from invoicing.product import product_of
from invoicing.runs.billing_days import billing_day_after
from invoicing.services.schedule import next_billing_day
from invoicing.values import ChargeFacts, ChargeType, DraftLine


class NewCharge(NamedTuple):
    line: DraftLine
    invoiced_on: date


class WaivedCharge(NamedTuple):
    line: DraftLine
    invoice: Invoice | None


class Upcoming(NamedTuple):
    """What an account is still to be invoiced, and the problems that block other charges."""

    charges: Sequence[ChargeFacts]
    problems: Sequence[str]

    @classmethod
    def of(cls, account: Account, *, today: date) -> "Upcoming":
        due = find_due(account, on=today, for_run=False)
        return cls(uninvoiced(account, due), due.problems)


@dataclass
class Effect:
    """What a correction did or, in a dry run, would do."""

    is_dry_run: bool
    is_change: bool = False  # Set by a correction that may reach no account, which is then not taken for a repeat.
    corrections: list[Correction] = field(default_factory=list)
    cancelled: list[DraftLine] = field(default_factory=list)
    credit_notes: list[CreditNote] = field(default_factory=list)
    new_charges: list[NewCharge] = field(default_factory=list)
    left_waived: list[WaivedCharge] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # Warnings, such as a price that is now missing.

    @property
    def warnings(self) -> list[str]:
        if not self.left_waived:
            return self.problems
        numbers = sorted({each.invoice.number for each in self.left_waived if each.invoice})
        where = f" (on {', '.join(numbers)})" if numbers else ""
        waived = f"Waived charges stay forgiven{where}. If they should be owed after all, rebill them."
        return [*self.problems, waived]

    def add_changes(self, account: Account, before: Upcoming, *, today: date) -> None:
        """List every charge and problem that the account has now and did not have before, whatever led to it."""
        after, known = Upcoming.of(account, today=today), set(map(_figures, before.charges))
        lines = as_lines(account, [each for each in after.charges if _figures(each) not in known])
        self.new_charges += _with_days(account, lines, today=today)
        self.problems += [each for each in after.problems if each not in before.problems]


def _figures(charge: ChargeFacts) -> object:
    """Identify a charge by its content, since one that is not recorded yet gets a new id in each calculation."""
    is_one_off = charge.type == ChargeType.ONE_OFF
    return charge.id if is_one_off else (charge.subject, charge.service_start, charge.quantity, charge.amount)


def as_lines(account: Account, charges: Sequence[ChargeFacts]) -> list[DraftLine]:
    return draft_invoices(account, [charges])[0].lines if charges else []


def with_invoices(account: Account, charges: Sequence[ChargeFacts]) -> list[WaivedCharge]:
    if not charges:
        return []
    lines = InvoiceLine.objects.of_charges(account, [each.id for each in charges])
    latest = dict(lines.order_by("invoice__created_at", "invoice_id").values_list("charge", "invoice"))
    invoices = Invoice.objects.in_bulk(set(latest.values()))
    return [WaivedCharge(line, invoices.get(latest.get(line.charge.id))) for line in as_lines(account, charges)]


def _with_days(account: Account, lines: Sequence[DraftLine], *, today: date) -> list[NewCharge]:
    """Pair each line with the day of the first scheduled run that will invoice it. The 15th's run skips usage."""
    product, first = product_of(account), next_billing_day(today)
    samples = {(line.charge.type, line.charge.billing_day): line.charge for line in lines}
    days = {}
    for key, charge in samples.items():
        day = first
        while day < charge.billing_day or not product.group(account, [charge], on=day):
            day = billing_day_after(day)
        days[key] = day if product.is_scheduled else today
    return [NewCharge(line, days[line.charge.type, line.charge.billing_day]) for line in lines]
