"""A reseller's totals: its usage, and what each dealer cost."""

from collections.abc import Iterator
from decimal import Decimal

from django.http import HttpResponseBase

from core.api import fields
from core.api.call import Call
from core.api.responses import json_or_file
from core.api.schema import row_serializer, table_serializer
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from core.calendar import Month
from core.tables.export.response import FILE_FORMATS, table_response
from core.tables.export.table import ExportField, ExportRow, ExportTable, ExportType
from products.resellers.costs import cost_fields, costs_table
from products.resellers.models import Reseller
from usage.totals import UsageTotals

_GROUPS = {
    "month": [ExportField("month", "Month", ExportType.CODE)],
    "dealer": [ExportField("dealerId", "Dealer id", ExportType.ID), ExportField("dealerName", "Dealer")],
    "source": [
        ExportField("sourceId", "Source id", ExportType.ID, may_be_empty=True),
        ExportField("sourceName", "Source", may_be_empty=True),
    ],
    "day": [ExportField("date", "Date", ExportType.DAY)],
}
_RECORDS = ExportField("recordCount", "Records", ExportType.NUMBER)


class TotalsQuerySerializer(BaseSerializer):
    resellerId = fields.Id(source="account_id")
    format = fields.Enum(["json", *FILE_FORMATS], default="json")


class CostsQuerySerializer(TotalsQuerySerializer):
    billingPeriod = fields.Period(source="month")


class UsageSummaryQuerySerializer(TotalsQuerySerializer):
    groupBy = fields.Enum(_GROUPS, source="group", default="month")
    startDate = fields.Day(source="start", any_year=True, required=False, help_text="The first day to include.")
    endDate = fields.Day(source="end", any_year=True, required=False, help_text="The last day to include.")
    dealerId = fields.Id(source="dealer_id", required=False)


class UsageSummarySerializer(BaseSerializer):
    data = row_serializer(  # type: ignore[assignment]
        "UsageSummaryRow", [*(field for group in _GROUPS.values() for field in group), _RECORDS], required=False
    )(many=True)


def _reseller(call: Call) -> Reseller:
    return call.find(Reseller.objects.all(), call.query["account_id"], account="id")


class CostsView(BaseView):
    returns = json_or_file(table_serializer("DealerCosts", cost_fields()))

    @operation("billing.read", query=CostsQuerySerializer, returns=returns, allow_bound=True)
    def get(self, call: Call) -> HttpResponseBase:
        """Report what each dealer cost its reseller in a month, for billing it on.

        The amounts are before tax, and add up to the month's charges that are neither cancelled nor waived, invoiced or
        not. Pooled usage is shared by records. Other charges with no dealer, such as a minimum's top-up, make up the
        last row, whose `dealerId` is null. `amount` is `setup`, `subscriptions`, `usage` and `other`, less `discount`.
        A credit note that names no line changes nothing here.
        """
        return table_response(costs_table(_reseller(call), call.query["month"]), format=call.query["format"])


class UsageSummaryView(BaseView):
    returns = json_or_file(UsageSummarySerializer)

    @operation("billing.read", query=UsageSummaryQuerySerializer, returns=returns, allow_bound=True)
    def get(self, call: Call) -> HttpResponseBase:
        """Add up a reseller's billable records by month, dealer, source or day.

        A row has `recordCount`, and the fields of its group. A group with no records has no row. `Delete` rows and
        withdrawn ones do not count, and those of a trial do. Records sent with no source come last, under null.
        Grouping by source reads every transaction of the range, so it is the slowest.
        """
        limits = {name: call.query[name] for name in ("start", "end", "dealer_id") if name in call.query}
        totals, group = UsageTotals(account_id=_reseller(call).id, **limits), call.query["group"]
        columns, rows = [*_GROUPS[group], _RECORDS], _rows(totals, group)
        table = ExportTable(title="Usage", file_name=f"usage-by-{group}", fields=columns, rows=rows)
        return table_response(table, format=call.query["format"])


def _rows(totals: UsageTotals, group: str) -> Iterator[ExportRow]:
    if group == "month":
        return ((str(Month.of(day)), Decimal(records)) for day, records in totals.by_month())
    if group == "day":
        return ((day, Decimal(records)) for day, records in totals.by_day())
    named = totals.by_dealer() if group == "dealer" else totals.by_source()
    return ((str(id) if id else None, name, Decimal(records)) for id, name, records in named)
