from django.urls import path
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.response import Response

from core.api import fields
from core.api.call import Call
from core.api.parsing.read_only import ReadOnly
from core.api.responses import DoneSerializer, detail_response, message_response
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from ledger.chart import CHART, ONE_TAX
from ledger.posting import closed_through
from ledger.services.close_month import next_to_close
from ledger.services.ledger_codes import chart_of_accounts, ledger_accounts, set_ledger_accounts


class PeriodStateSerializer(BaseSerializer):
    closedThrough = fields.Period(allow_null=True)
    nextToClose = fields.Period(allow_null=True)


@extend_schema_field(str)
class LedgerKey(fields.Enum):
    def to_internal_value(self, data: object) -> str:
        if isinstance(data, str) and data[: len(ONE_TAX)].lower() == ONE_TAX.lower():
            return ONE_TAX + serializers.CharField(max_length=50).run_validation(data[len(ONE_TAX) :])
        return super().to_internal_value(data)


class CodeRequestSerializer(BaseSerializer):
    key = LedgerKey(CHART, help_text=f"One of {', '.join(CHART)}, or `{ONE_TAX}` and the name of a tax.")
    code = serializers.CharField(max_length=50, required=False, help_text="Xero takes 10 characters at most.")
    quickbooksName = fields.Text(
        source="quickbooks_name", max_length=100, help_text="The account's name there. A subaccount is `Parent:Child`."
    )
    quickbooksCustomer = fields.Text(
        source="quickbooks_customer", max_length=100, help_text="Of `Receivables`: the customer who stands for all."
    )
    xeroTaxRate = fields.Text(
        source="xero_tax_rate",
        max_length=50,
        help_text="Of `TaxPayable`: the rate that adds no tax, for every line. If blank, it is `No VAT` with GBP at "
        "home, `BAS Excluded` with AUD, `No GST` with NZD, and otherwise `Tax Exempt`.",
    )


class LedgerAccountDetailsSerializer(CodeRequestSerializer):
    code = serializers.CharField(max_length=50)
    name = serializers.CharField()


class ChartSerializer(BaseSerializer):
    data = LedgerAccountDetailsSerializer(many=True)  # type: ignore[assignment]


_LEDGER_ACCOUNT = ReadOnly(LedgerAccountDetailsSerializer, lambda call: chart_of_accounts()[call.body["key"]])


class PeriodsView(BaseView):
    @operation("billing.read", returns=PeriodStateSerializer)
    def get(self, call: Call) -> Response:
        """Read which months are closed."""
        return detail_response(
            call, {"closedThrough": closed_through(), "nextToClose": next_to_close()}, PeriodStateSerializer
        )


class LedgerAccountsView(BaseView):
    @operation("billing.read", returns=ChartSerializer)
    def get(self, call: Call) -> Response:
        """List the chart of accounts.

        Each named tax follows, as in `TaxPayable:GST`. It has the code of `TaxPayable` until you set its own.
        """
        return detail_response(call, {"data": ledger_accounts()}, ChartSerializer)

    @operation(
        "billing.settings.manage", body=CodeRequestSerializer, returns=DoneSerializer, read_only=[_LEDGER_ACCOUNT]
    )
    def put(self, call: Call) -> Response:
        """Set what your accounting system calls a ledger account.

        What you leave out stays as it is. The export for Xero needs the `code` of each account in the entry, and that
        for QuickBooks its `quickbooksName`. Accounts may share either.
        """
        values = dict(call.body)
        set_ledger_accounts(changes={values.pop("key"): values}, context=call.context)
        return message_response("Code set")


urlpatterns = [
    path("billing/periods", PeriodsView.as_view()),
    path("billing/ledger-accounts", LedgerAccountsView.as_view()),
]
