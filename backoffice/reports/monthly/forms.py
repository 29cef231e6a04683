"""Earned revenue and the month's entry, as reports of one month with their downloads."""

from django import forms
from django.http import HttpResponseBase

from accounting.reports.month_end import FORMATS, export_month_end
from accounting.reports.prepare import prepare_month
from accounting.reports.recognition import recognition
from backoffice.closing.close import VIEWING
from backoffice.reports.forms import Report
from backoffice.reports.monthly.earned_revenue import VIEWS, revenue_table
from backoffice.reports.monthly.listing import address, last_month
from backoffice.reports.monthly.month_end import entry_table
from core.admin import fields
from core.admin.actions import InlineResult
from core.admin.columns import url_of_list
from core.admin.run_action import has_permission
from core.admin.tables import Notice, Table
from core.calendar import Month
from core.context import Context
from core.db.transactions import snapshot
from core.errors import Refused
from core.tables.export.response import table_response
from ledger.admin import SetLedgerCodes
from ledger.models import Entry, ExchangeRate
from ledger.posting import closed_through

_VENDORS = {"xero": "for Xero", "quickbooks": "for QuickBooks"}


class MonthlyReport(Report):
    template = "monthly_report"
    month = fields.Period(initial=last_month)

    def on_screen(self, month: Month) -> Table:
        raise NotImplementedError

    def download(self, month: Month, format: str, context: Context) -> HttpResponseBase:
        raise NotImplementedError

    def perform(self, context: Context) -> InlineResult | HttpResponseBase:
        """A download that is refused shows the figures again, under the reason."""
        month, refusals, tables = self.cleaned_data["month"], [], []
        prepare_month(month, context=context)
        if format := self.cleaned_data["format"]:
            try:
                return self.download(month, format, context)
            except Refused as refusal:
                refusals.append(refusal)
        with snapshot():
            closed = closed_through()
            try:
                tables.append(self.on_screen(month))
            except Refused as refusal:
                refusals = [refusal]
        buttons = [
            {"title": f"Download {_VENDORS.get(each, each.upper())}", "name": "format", "value": each}
            for each in self.formats
        ]
        has_checklist = self.user.has_perms(VIEWING) and month.first_day <= context.today
        state = {
            "is_closed": closed and month <= closed,
            "checklist": address("closing", month=month) if has_checklist else "",
            "notices": [self._notice(each) for each in refusals],
        }
        return InlineResult(tables=tables, buttons=buttons if tables else [], context=state)

    def _notice(self, refusal: Refused) -> Notice:
        if refusal.code == "MISSING_RATE":
            return Notice(refusal.message, "Go to the exchange rates", url_of_list(ExchangeRate))
        if refusal.code != "LEDGER_ACCOUNT_NOT_SET":
            return Notice(refusal.message)
        if has_permission(self.request, SetLedgerCodes):
            return Notice(refusal.message, SetLedgerCodes.title, SetLedgerCodes.url(Entry))
        return Notice(f"{refusal.message} A controller can set them.")


class EarnedRevenue(MonthlyReport):
    title = "Earned revenue"
    explanation = (
        "Earned is what was billed, less the rise in deferred, plus the rise in accrued. It is before tax, and in each "
        "account's currency. A figure leads to its accounts and their invoices."
    )
    by = forms.ChoiceField(label="View", choices=list(VIEWS.items()), initial="currency")

    def on_screen(self, month: Month) -> Table:
        return revenue_table(self.request, month, self.cleaned_data["by"])

    def download(self, month: Month, format: str, context: Context) -> HttpResponseBase:
        return table_response(recognition(month, by=self.cleaned_data["by"]), format=format)


class MonthEnd(MonthlyReport):
    title = "Month's entry"
    explanation = (
        "One balanced entry for the general ledger, in the home currency. Each ledger account's debit or credit is the "
        "sum of four causes, in which a debit is positive. A figure leads to what is behind it."
    )
    formats = FORMATS

    def on_screen(self, month: Month) -> Table:
        return entry_table(month)

    def download(self, month: Month, format: str, context: Context) -> HttpResponseBase:
        return export_month_end(month, format=format, by_closer=self.by_closer, context=context)
