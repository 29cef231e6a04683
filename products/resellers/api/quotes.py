"""The answer to a dry run of adding a dealer or a source."""

from rest_framework import serializers
from rest_framework.response import Response

from core.api import fields
from core.api.call import Call
from core.api.responses import WarningsSerializer, detail_response, warnings_field
from core.api.serializers import BaseSerializer
from products.resellers.quotes import Quote


class QuotableSerializer(BaseSerializer):
    dryRun = serializers.BooleanField(
        source="dry_run", required=False, help_text="Answer 200 with a quote. Nothing is stored or published."
    )


class QuoteItemSerializer(BaseSerializer):
    billingType = serializers.CharField(source="charge.type")
    sourceId = fields.Id(source="charge.source_id", allow_null=True)
    sourceName = fields.TextOrNull(source="source_name")
    description = serializers.CharField(source="charge.description")
    billingPeriod = fields.Period(source="charge.period")
    serviceStart = fields.Day(source="charge.service_start")
    unitPrice = fields.Amount(source="charge.unit_price")
    discountAmount = fields.Amount(source="charge.discount_amount")
    discountName = fields.TextOrNull(source="charge.discount_name")
    amount = fields.Amount(source="charge.amount")


class QuoteSerializer(WarningsSerializer):
    """Amounts are after discounts and before tax. They leave out usage, minimums and other dealers' tiers."""

    dryRun = serializers.BooleanField(default=True, help_text="Always true.")
    currency = fields.CurrencyCode(source="currency.code")
    nowAmount = fields.Amount(source="now", help_text="What the same request would charge at once.")
    nowItems = QuoteItemSerializer(source="now_lines", many=True)
    laterAmount = fields.Amount(
        source="later",
        help_text="What runs charge for the time before `monthlyFrom`: after a trial, for a day ahead, or to catch up.",
    )
    laterItems = QuoteItemSerializer(source="later_lines", many=True)
    monthlyAmount = fields.Amount(source="monthly", help_text="At the prices, tiers and discounts of `monthlyFrom`.")
    monthlyItems = QuoteItemSerializer(source="monthly_lines", many=True)
    monthlyFrom = fields.Period(source="monthly_from", help_text="The first month after the first billing term.")
    termMonths = serializers.IntegerField(source="term_months", help_text="How many months are charged at once.")
    isComplete = serializers.BooleanField(source="is_complete", help_text="False if it leaves out what has no price.")


def quote_response(call: Call, quote: Quote, warnings: list[str]) -> Response:
    return detail_response(call, quote, QuoteSerializer, **warnings_field(warnings))
