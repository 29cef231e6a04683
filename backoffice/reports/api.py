from django.http import HttpResponseBase
from django.urls import path
from rest_framework import serializers
from rest_framework.response import Response

from accounting.recurring_revenue import MOST_MONTHS
from accounts.models import Account
from backoffice.reports import ageing, balance, ec_sales, journal, mrr, revenue, statement, tax
from backoffice.reports.parts import Span
from backoffice.reports.statement_pdf import statement_pdf
from core.api import fields
from core.api.call import Call
from core.api.responses import detail_response, json_or_file
from core.api.schema import row_serializer, table_serializer
from core.api.serializers import BaseSerializer, FastSerializer
from core.api.views import BaseView, operation
from core.tables.export.response import FILE_FORMATS, table_response
from core.tables.export.writers import as_object
from ledger.models import EntryKind
from ledger.services.close_month import CLOSING_SCOPE

STATEMENT_FORMATS = (*FILE_FORMATS, "pdf")


class ReportQuerySerializer(BaseSerializer):
    format = fields.Enum(["json", *FILE_FORMATS], default="json")


class BalanceQuerySerializer(ReportQuerySerializer):
    resellerId = fields.Id(source="account_id")


class AgeingQuerySerializer(ReportQuerySerializer):
    asOf = fields.Day(source="as_of", any_year=True, required=False, help_text="By default, today.")


class SpanQuerySerializer(ReportQuerySerializer):
    startDate = fields.Day(source="start", any_year=True, help_text="The first posting date to include.")
    endDate = fields.Day(source="end", any_year=True, help_text="The last posting date to include.")


class StatementQuerySerializer(SpanQuerySerializer, BalanceQuerySerializer):
    format = fields.Enum(["json", *STATEMENT_FORMATS], default="json")


class MrrQuerySerializer(ReportQuerySerializer):
    startMonth = fields.Period(source="first")
    endMonth = fields.Period(source="last", help_text=f"Included. The range holds at most {MOST_MONTHS} months.")
    by = fields.Enum(mrr.FIELDS, aliases={"account": "reseller"}, default="currency")


class MrrRowSerializer(row_serializer("MrrFigures", mrr.FIELDS["currency"])):  # type: ignore[misc]
    accountId = fields.Id(required=False, help_text="Only with `by=reseller`.")
    name = serializers.CharField(required=False, help_text="Only with `by=reseller`.")


class MrrSerializer(BaseSerializer):
    data = MrrRowSerializer(many=True)


class StatementMovementSerializer(FastSerializer):
    date = fields.Day(source="on")
    kind = fields.Enum(EntryKind)
    reference = serializers.CharField()
    documentId = fields.Id(source="document_id")
    amount = fields.Amount(help_text="Positive if the customer owes more.")
    balance = fields.Amount(help_text="The balance after this movement.")
    customerNote = fields.TextOrNull(source="customer_note", help_text="Of a credit note, void or refund.")


class StatementDetailsSerializer(BaseSerializer):
    resellerId = fields.Id(source="account.id")
    name = serializers.CharField(source="account.name")
    currency = serializers.CharField(source="account.currency_code")
    startDate = fields.Day(source="span.start")
    endDate = fields.LastDay(source="span.end")
    openingBalance = fields.Amount(source="opening")
    movements = StatementMovementSerializer(many=True)
    closingBalance = fields.Amount(source="closing")


def _account(call: Call) -> Account:
    return call.find(Account.objects.all(), call.query["account_id"], account="id")


def _span(call: Call) -> Span:
    return Span(start=call.query["start"], end=call.query["end"])


class BalanceView(BaseView):
    returns = json_or_file(row_serializer("Balance", balance.FIELDS))

    @operation("billing.read", query=BalanceQuerySerializer, returns=returns, allow_bound=True)
    def get(self, call: Call) -> HttpResponseBase:
        """Read what an account owes now.

        `outstanding` is what remains on its invoices, and `overdue` the part of that past its due date. `credit` is
        money not yet allocated to an invoice. `netDue` is `outstanding` less `credit`, and is negative when you owe the
        customer.
        """
        found = balance.balance(_account(call), today=call.context.today)
        if call.query["format"] == "json":
            return Response(as_object(balance.FIELDS, found))
        return table_response(found.table(), format=call.query["format"])


class StatementView(BaseView):
    @operation(
        "billing.read",
        query=StatementQuerySerializer,
        returns=json_or_file(StatementDetailsSerializer, STATEMENT_FORMATS),
        allow_bound=True,
    )
    def get(self, call: Call) -> HttpResponseBase:
        """Read an account's opening balance, movements and closing balance.

        The balances are the net due. `Invoice`, `Reversal`, `Refund` and `Recovery` (an undone write-off) raise it, and
        the other kinds lower it. Allocations and clawbacks do not change it, and are not listed.
        """
        found, format = statement.statement(_account(call), span=_span(call)), call.query["format"]
        if format == "json":
            return detail_response(call, found, StatementDetailsSerializer)
        return statement_pdf(found) if format == "pdf" else table_response(found.table(format=format), format=format)


class AgeingView(BaseView):
    @operation(
        "billing.read", query=AgeingQuerySerializer, returns=json_or_file(table_serializer("Ageing", ageing.FIELDS))
    )
    def get(self, call: Call) -> HttpResponseBase:
        """Report what each account owed at the end of a day, by days past due.

        An invoice is `current` through its due date. Disputed invoices are included, and unallocated credit is not
        deducted, so `total` equals the account's receivables in the ledger.
        """
        table = ageing.ageing(as_of=call.query.get("as_of", call.context.today))
        return table_response(table, format=call.query["format"])


class RevenueView(BaseView):
    @operation(
        "billing.read", query=SpanQuerySerializer, returns=json_or_file(table_serializer("Revenue", revenue.FIELDS))
    )
    def get(self, call: Call) -> HttpResponseBase:
        """Report revenue by account, charge type and month of service.

        `amount` is before tax, and net of credit notes and voids. Write-offs do not change it.
        """
        return table_response(revenue.revenue(span=_span(call)), format=call.query["format"])


class TaxView(BaseView):
    @operation("billing.read", query=SpanQuerySerializer, returns=json_or_file(table_serializer("Tax", tax.FIELDS)))
    def get(self, call: Call) -> HttpResponseBase:
        """Report tax by name, rate and currency.

        `revenue` is what was invoiced before tax, less credit notes and voids. `writtenOff` is before tax, less undone
        write-offs. `taxableAmount` is `revenue` less `writtenOff`, and less credits on an earlier system's taxed
        invoices, which were never revenue here. `taxAmount` is the movement on tax payable, which can differ from the
        rate times the sum because each invoice rounds its own tax. Untaxed sales have a row with no rate.

        A sale with several taxes is in the row of each, so only `taxAmount` can then be added up across rows.
        """
        return table_response(tax.tax(span=_span(call)), format=call.query["format"])


class EcSalesView(BaseView):
    returns = json_or_file(table_serializer("EcSales", ec_sales.FIELDS))

    @operation("billing.read", query=SpanQuerySerializer, returns=returns)
    def get(self, call: Call) -> HttpResponseBase:
        """Report reverse-charge sales by the customer's VAT id and currency, for the EC sales list.

        `amount` is net of the credit notes and voids posted on these days, and can be negative. Write-offs do not
        change it. `taxId` is the one on the invoice, without spaces, and `country` the one that issued it.
        """
        return table_response(ec_sales.ec_sales(span=_span(call)), format=call.query["format"])


class JournalView(BaseView):
    @operation(
        "billing.read", query=SpanQuerySerializer, returns=json_or_file(table_serializer("Journal", journal.FIELDS))
    )
    def get(self, call: Call) -> HttpResponseBase:
        """Export every line of the journal, by day and entry.

        One of `debit` and `credit` is zero. `ledgerCode` is the current code, on old entries too. A completed export is
        recorded for the month's closing checklist.
        """
        by_closer = CLOSING_SCOPE in call.caller.scopes
        return journal.export_journal(
            span=_span(call), format=call.query["format"], by_closer=by_closer, context=call.context
        )


class MrrView(BaseView):
    @operation("billing.read", query=MrrQuerySerializer, returns=json_or_file(MrrSerializer))
    def get(self, call: Call) -> HttpResponseBase:
        """Report monthly recurring revenue and its movements, by month and currency, or by reseller.

        `mrr` is what the subscriptions in service on the month's last day cost for a whole month, after discounts and
        before tax. Each has the price and tier of that month's charge, so a paid-ahead term holds its price. Trials,
        setup fees, usage and minimums count nothing, and credit notes, voids and waivers change nothing. Months that an
        earlier system billed count, at the prices held here. Months to come follow the dates and prices entered so far,
        and a correction to those changes past months too, even closed ones.

        Each reseller's change from the month before is `new` if it had nothing then, `churn` if it has nothing now, and
        otherwise `expansion` or `contraction`. **`contraction` and `churn` are negative** or zero, so the four add up
        to the change in `mrr`. A dealer that moves lowers one reseller and raises the other.

        `unpriced` counts the subscriptions that have no price for the month. They are left out of the other figures.
        """
        table = mrr.mrr(first=call.query["first"], last=call.query["last"], by=call.query["by"])
        return table_response(table, format=call.query["format"])


urlpatterns = [
    path("billing/balance", BalanceView.as_view()),
    path("billing/statement", StatementView.as_view()),
    path("billing/reports/ageing", AgeingView.as_view()),
    path("billing/reports/revenue", RevenueView.as_view()),
    path("billing/reports/tax", TaxView.as_view()),
    path("billing/reports/ec-sales", EcSalesView.as_view()),
    path("billing/reports/journal", JournalView.as_view()),
    path("billing/reports/mrr", MrrView.as_view()),
]
