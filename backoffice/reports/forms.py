"""Each report as an admin action, with default dates and download buttons."""

from typing import ClassVar

from django import forms
from django.http import HttpRequest, HttpResponseBase

from accounts.models import Account
from backoffice.reports.ageing import ageing
from backoffice.reports.balance import balance
from backoffice.reports.ec_sales import ec_sales
from backoffice.reports.journal import export_journal, journal
from backoffice.reports.mrr import mrr
from backoffice.reports.on_screen import on_screen
from backoffice.reports.parts import Span
from backoffice.reports.revenue import revenue
from backoffice.reports.statement import statement
from backoffice.reports.statement_pdf import statement_pdf
from backoffice.reports.tax import tax
from core.admin import fields
from core.admin.actions import Action, InlineResult, on_record
from core.calendar import Month
from core.context import Context
from core.tables.export.response import FILE_FORMATS, table_response
from core.tables.export.table import ExportTable


class Report(Action):
    permission = "ledger.view_entry"
    is_read_only = True
    formats: ClassVar[tuple[str, ...]] = FILE_FORMATS
    with_totals = True
    not_totalled: ClassVar[tuple[str, ...]] = ()  # Amounts that several rows may repeat.
    most_read: ClassVar[int | None] = None
    template: ClassVar[str] = "reports"
    request: HttpRequest  # Set by the page of company-wide reports.
    by_closer = False  # Whether the user may close a month.

    def prepare(self) -> None:
        choices = [(format, format) for format in self.formats]
        unsent = forms.HiddenInput(attrs={"disabled": True})  # Only a Download button sends a format.
        self.fields["format"] = forms.ChoiceField(choices=choices, required=False, widget=unsent)
        self.data = {name: self.data.get(name) or self[name].initial for name in self.fields}

    def table(self, context: Context) -> ExportTable:
        raise NotImplementedError

    def perform(self, context: Context) -> InlineResult | HttpResponseBase:
        if format := self.cleaned_data["format"]:
            return table_response(self.table(context), format=format)
        buttons = [{"title": f"Download {each.upper()}", "name": "format", "value": each} for each in self.formats]
        return on_screen(
            self.table(context),
            with_totals=self.with_totals,
            not_totalled=self.not_totalled,
            buttons=buttons,
            most_read=self.most_read,
        )


class SpanReport(Report):
    start = fields.Day(label="First day", initial=lambda: fields.today().replace(day=1))
    end = fields.Day(label="Last day", initial=fields.today)

    @property
    def span(self) -> Span:
        return Span(start=self.cleaned_data["start"], end=self.cleaned_data["end"])


class Ageing(Report):
    title = "Ageing"
    explanation = "What each account owed at the end of a day, by days past due. Unspent credit is not deducted."
    as_of = fields.Day(initial=fields.today)

    def table(self, context: Context) -> ExportTable:
        return ageing(as_of=self.cleaned_data["as_of"])


class Revenue(SpanReport):
    title = "Revenue"
    explanation = "Revenue posted on these days, without tax, and net of credit notes and voids."

    def table(self, context: Context) -> ExportTable:
        return revenue(span=self.span)


class Tax(SpanReport):
    title = "Tax"
    explanation = "Tax posted on these days, by name and rate. A sale with several taxes is in the row of each."
    not_totalled = ("revenue", "writtenOff", "taxableAmount")

    def table(self, context: Context) -> ExportTable:
        return tax(span=self.span)


class EcSales(SpanReport):
    title = "EC sales"
    explanation = "Reverse-charge sales posted on these days, net of credit notes and voids, by the customer's VAT id."

    def table(self, context: Context) -> ExportTable:
        return ec_sales(span=self.span)


class Journal(SpanReport):
    title = "Journal"
    explanation = "Every debit and credit posted on these days, with your ledger codes."
    most_read = 1000

    def table(self, context: Context) -> ExportTable:
        return journal(span=self.span)

    def perform(self, context: Context) -> InlineResult | HttpResponseBase:
        if format := self.cleaned_data["format"]:
            return export_journal(span=self.span, format=format, by_closer=self.by_closer, context=context)
        return super().perform(context)


class RecurringRevenue(Report):
    title = "Recurring revenue"
    explanation = (
        "What the subscriptions in service on a month's last day cost for a whole month, after discounts. "
        "Each reseller's change is new, expansion, contraction or churn. Subscriptions without a price are left out."
    )
    with_totals = False
    first = fields.Period(label="First month", initial=lambda: str(Month.of(fields.today()).plus(-11)))
    last = fields.Period(label="Last month", initial=lambda: str(Month.of(fields.today())))
    by = forms.ChoiceField(choices=[("currency", "Currency"), ("reseller", "Reseller")], initial="currency")

    def table(self, context: Context) -> ExportTable:
        return mrr(first=self.cleaned_data["first"], last=self.cleaned_data["last"], by=self.cleaned_data["by"])


@on_record(Account)
class Balance(Report):
    title = "Balance"
    explanation = "Net due is what remains on the account's invoices, less its unspent credit."
    permission = "invoicing.view_invoice"
    with_totals = False

    def table(self, context: Context) -> ExportTable:
        return balance(self.record, today=context.today).table()


@on_record(Account)
class Statement(SpanReport):
    title = "Statement"
    explanation = "Everything that changed what the account owes. A negative balance is in the customer's favour."
    permission = "invoicing.view_invoice"
    formats = ("pdf", *FILE_FORMATS)
    with_totals = False
    start = fields.Day(label="First day", initial=lambda: fields.today().replace(month=1, day=1))

    def table(self, context: Context) -> ExportTable:
        return statement(self.record, span=self.span).table(format=self.cleaned_data["format"])

    def perform(self, context: Context) -> InlineResult | HttpResponseBase:
        if self.cleaned_data["format"] == "pdf":
            return statement_pdf(statement(self.record, span=self.span))
        return super().perform(context)
