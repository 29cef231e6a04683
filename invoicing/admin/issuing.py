"""Billing one account from its own page."""

from accounts.models import Account
from core.admin.actions import Action, Done, Shown, on_record
from core.admin.fields import Day, today
from core.calendar import Month
from core.stamp import Stamp
from invoicing.admin.lines import lines_table
from invoicing.billing_days import day_to_preview
from invoicing.services.bill_account import preview_account
from invoicing.services.invoice_range import invoice_range


@on_record(Account)
class Preview(Action):
    title = "Preview next invoice"
    permission = "invoicing.view_invoice"
    explanation = "What a run would issue, with the usage received so far. Nothing is stored."
    only_reads = True

    on = Day(label="Date of the run", required=False, help_text="Leave it empty for the next billing day.")

    def perform(self, stamp: Stamp) -> Shown:
        on = day_to_preview(self.cleaned_data["on"], today=stamp.today)
        billing = preview_account(account_id=self.record.id, on=on, stamp=stamp)
        warnings = list(billing.problems)
        if billing.is_held:
            warnings.append(f"{self.record} is on billing hold, so a run would skip it.")
        elif not billing.invoices:
            warnings.append(f"A run on {on} would issue no invoice.")
        tables = [lines_table(f"Invoice of {on}, due {invoice.due_on}", invoice) for invoice in billing.invoices]
        return Shown(warnings=warnings, tables=tables)


@on_record(Account)
class InvoiceNow(Action):
    title = "Invoice now"
    permission = "invoicing.add_invoice"
    explanation = (
        "Issues one invoice with every uninvoiced charge whose service starts, or whose billing day falls, in the "
        "range. An issued invoice cannot be changed."
    )

    start = Day(label="From", initial=lambda: Month.of(today()).first_day)
    end = Day(label="Through", initial=today)
    on = Day(label="Invoice date", initial=today)

    def perform(self, stamp: Stamp) -> Done:
        invoice = invoice_range(account_id=self.record.id, **self.cleaned_data, stamp=stamp)
        return Done(f"Issued {invoice}.", invoice)
