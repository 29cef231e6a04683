from django.http import HttpResponseBase
from django.urls import path
from rest_framework import serializers

from accounting.reports import month_end, recognition
from accounting.reports.prepare import prepare_month
from core.api import fields
from core.api.call import Call
from core.api.responses import json_or_file
from core.api.schema import row_serializer
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from core.tables.export.response import FILE_FORMATS, table_response
from ledger.services.close_month import CLOSING_SCOPE


class RecognitionQuerySerializer(BaseSerializer):
    month = fields.Period()
    by = fields.Enum(recognition.FIELDS, default="currency")
    format = fields.Enum(["json", *FILE_FORMATS], default="json")


class MonthEndQuerySerializer(BaseSerializer):
    month = fields.Period()
    format = fields.Enum(["json", *month_end.FORMATS], default="json")


_ANY_FIELD = [field for each in recognition.FIELDS.values() for field in each]


class RecognitionSerializer(BaseSerializer):
    data = row_serializer("RecognitionRow", _ANY_FIELD, required=False)(many=True)  # type: ignore[assignment]


class MonthEndSerializer(BaseSerializer):
    currency = serializers.CharField(help_text="The home currency.")
    data = row_serializer("MonthEndRow", month_end.FIELDS)(many=True)  # type: ignore[assignment]


class RecognitionView(BaseView):
    returns = json_or_file(RecognitionSerializer)

    @operation("billing.read", query=RecognitionQuerySerializer, returns=returns)
    def get(self, call: Call) -> HttpResponseBase:
        """Report the revenue that a month billed and earned, before tax.

        Deferred revenue was posted by the month's end for later months of service. Accrued revenue was posted after it,
        for this or earlier months. `earned` is `billed`, less the rise in deferred, plus the rise in accrued. A closed
        month never changes, so what turns up later is earned in the first open one.

        There is a row for each currency. `by=type` splits it by `billingType`, and `by=account` also by `accountId`,
        with its `name`. `by=schedule` gives the `amount` of `deferredClosing` that each later `month` will earn.
        """
        month = call.query["month"]
        prepare_month(month, context=call.context)
        return table_response(recognition.recognition(month, by=call.query["by"]), format=call.query["format"])


class MonthEndView(BaseView):
    returns = json_or_file(MonthEndSerializer)

    @operation("billing.read", query=MonthEndQuerySerializer, returns=returns)
    def get(self, call: Call) -> HttpResponseBase:
        """Export a month as one balanced entry in the home currency.

        Each line is a ledger account's net movement, with deferral, accrual and revaluation. One of `debit` and
        `credit` is zero. A missing exchange rate is a 400 with the code `MISSING_RATE`.

        `xero` and `quickbooks` are CSV files for those systems' journal imports. They need the codes or names set at
        `/billing/ledger-accounts`, and a 400 with the code `LEDGER_ACCOUNT_NOT_SET` lists those that are lacking.

        A completed export is recorded for the month's closing checklist.
        """
        month, by_closer = call.query["month"], CLOSING_SCOPE in call.caller.scopes
        prepare_month(month, context=call.context)
        return month_end.export_month_end(month, format=call.query["format"], by_closer=by_closer, context=call.context)


urlpatterns = [
    path("billing/reports/recognition", RecognitionView.as_view()),
    path("billing/reports/month-end", MonthEndView.as_view()),
]
