from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.response import Response

from core.api import fields
from core.api.call import Call
from core.api.serializers import BaseSerializer
from core.api.views import BaseView
from pricing.kinds import PriceType
from products.resellers.api.contract_changes import (
    ContractChangedSerializer,
    ContractChangeSerializer,
    change_arguments,
    change_response,
    contract_route,
)
from products.resellers.api.prices import PriceDetailsSerializer
from products.resellers.services.change_prices import change_prices
from products.resellers.trying.impact import Impact


class PriceChangesRequestSerializer(ContractChangeSerializer):
    priceListId = fields.Id(
        source="price_list_id", required=False, allow_null=True, help_text="Give this, or `resellerIds`."
    )
    resellerIds = fields.Items(source="account_ids", child=fields.Id(), required=False)
    percent = fields.Percent(help_text="Above -100 and below 1,000, with up to 2 decimals. A negative one lowers.")
    fromMonth = fields.Period(source="from_month")
    billingConfigurationTypes = fields.Items(
        source="types",
        child=fields.Enum(PriceType),
        allow_empty=False,
        required=False,
        help_text="By default all, the minimum included.",
    )

    def name_of(self, source: str) -> str | None:
        return super().name_of("account_ids" if source == "account_id" else source)


class ChangedPriceSerializer(PriceDetailsSerializer):
    billingConfigId = fields.Id(source="id", allow_null=True, help_text="Null in a dry run.")

    def to_representation(self, instance: Any) -> dict[str, Any]:
        return super().to_representation(instance) | ({"billingConfigId": None} if self.context["is_dry_run"] else {})


class MonthImpactSerializer(BaseSerializer):
    month = fields.Period()
    before = fields.Amount()
    after = fields.Amount()


class ImpactSerializer(BaseSerializer):
    resellerId = fields.Id(source="account.id")
    resellerName = serializers.CharField(source="account.name")
    currency = fields.CurrencyCode(source="account.currency_code")
    before = fields.Amount(help_text="The three months' total, after discounts and before tax.")
    after = fields.Amount()
    months = serializers.SerializerMethodField()
    warnings = serializers.ListField(
        child=serializers.CharField(), help_text="What the amounts leave out, such as charges that have no price."
    )

    @extend_schema_field(MonthImpactSerializer(many=True))
    def get_months(self, impact: Impact) -> list[dict[str, object]]:
        return [
            {"month": str(month), "before": before, "after": impact.after_by_month[month]}
            for month, before in impact.before_by_month.items()
        ]


class PricesChangedSerializer(ContractChangedSerializer):
    prices = ChangedPriceSerializer(many=True, help_text="The new versions.")
    impact = ImpactSerializer(many=True, required=False, help_text="Only in a dry run.")


class PriceChangesView(BaseView):
    @contract_route(body=PriceChangesRequestSerializer, returns=PricesChangedSerializer)
    def post(self, call: Call) -> Response:
        """Change a list's prices, or resellers' own, by a percentage.

        Each price in force on the month's 1st gets a new version, or none does. It is rounded half up to the minor
        unit, or for records to 4 decimals. Dealers' prices and versions that start later stay as they are, with a
        warning. A version that starts on that 1st is a 400, so a repeat changes nothing twice.

        A dry run adds `impact`: the last three whole months worked out afresh from their real dealers and usage, under
        the contract that would hold in `fromMonth`, without the change and with it.
        """
        changed, effect, impact = change_prices(**change_arguments(call), context=call.context)
        context = {**call.serializer_context, "is_dry_run": effect.is_dry_run}
        shown = {"prices": ChangedPriceSerializer([each.new for each in changed], many=True, context=context).data}
        if effect.is_dry_run:
            shown["impact"] = ImpactSerializer(impact, many=True, context=context).data
        return change_response(effect, "Prices changed", **shown)
