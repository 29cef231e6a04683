from uuid import UUID

from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.response import Response

from accounts.api import ACCOUNT_CURRENCY
from core.api import fields, filters
from core.api.call import Call
from core.api.pagination import paginated, paginated_response
from core.api.parsing.read_only import InCurrencySerializer, row_if_stored, row_in_path
from core.api.responses import detail_response
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from invoicing.api.corrections import EffectIfCorrectedSerializer
from invoicing.values import ChargeType
from pricing.kinds import PriceType
from pricing.models import Discount
from products.resellers.api.contract_changes import (
    ContractChangeSerializer,
    change_arguments,
    contract_route,
    effect_fields,
)
from products.resellers.services.discounts import DISCOUNTED_TYPES, add_discount, end_discount


class DiscountFieldsSerializer(BaseSerializer):
    discountId = fields.Id(source="id", required=False)
    resellerId = fields.Id(source="account_id")
    name = serializers.CharField(max_length=200, help_text="Printed on each line that it lowers.")
    percent = fields.Percent(help_text="Above 0, and at most 100.")
    fromMonth = fields.Period(source="from_month")
    throughMonth = fields.Period(source="through_month", required=False, allow_null=True)
    billingTypes = fields.Items(
        source="charge_types",
        child=fields.Enum(DISCOUNTED_TYPES, aliases={PriceType.PER_RECORD: ChargeType.USAGE}),
        required=False,
        allow_null=True,
        help_text="All three by default. `PricePerRecord` is read as `UsageBasedCharges`.",
    )
    dealerId = fields.Id(source="dealer_id", required=False, allow_null=True)
    sourceId = fields.Id(source="source_id", required=False, allow_null=True)
    firstMonths = serializers.IntegerField(
        source="first_months",
        required=False,
        allow_null=True,
        help_text="Limits it to each dealer's first calendar months, from the month of its first paid day.",
    )


class DiscountRequestSerializer(ContractChangeSerializer, DiscountFieldsSerializer):
    pass


class DiscountEndRequestSerializer(ContractChangeSerializer):
    throughMonth = fields.Period(source="through_month", help_text="Its last month.")


class DiscountDetailsSerializer(DiscountFieldsSerializer):
    resellerName = serializers.CharField(source="account.name")
    createdAt = fields.Instant(source="created_at")


class SavedDiscountSerializer(EffectIfCorrectedSerializer, DiscountDetailsSerializer):
    discountId = fields.Id(source="id", allow_null=True, help_text="Null in the dry run of a new discount.")


class DiscountFilterSet(filters.FilterSet):
    resellerId = filters.IdFilter("account_id")
    dealerId = filters.IdFilter("dealer_id")
    sourceId = filters.IdFilter("source_id")


def _discounts() -> QuerySet[Discount]:
    return Discount.objects.select_related("account")


class DiscountsView(BaseView):
    @operation(
        "billing.settings.view.all",
        filterset=DiscountFilterSet,
        returns=paginated(DiscountDetailsSerializer),
        allow_bound=True,
    )
    def get(self, call: Call) -> Response:
        """List discounts, ended ones included, latest start first."""
        return paginated_response(call, call.visible(_discounts()).order_by("-from_month"), DiscountDetailsSerializer)

    @contract_route(
        body=DiscountRequestSerializer,
        returns=SavedDiscountSerializer,
        status=201,
        read_only=[ACCOUNT_CURRENCY, row_if_stored(DiscountDetailsSerializer, _discounts)],
    )
    def post(self, call: Call) -> Response:
        """Add a discount. Discounts never stack: a charge takes the largest that fits its billing period."""
        discount, effect = add_discount(**change_arguments(call), context=call.context)
        more = effect_fields(effect) | ({"discountId": None} if effect.is_dry_run else {})
        return detail_response(call, discount, DiscountDetailsSerializer, status=201, **more)


class OneDiscountView(BaseView):
    @operation("billing.settings.view.all", returns=DiscountDetailsSerializer, allow_bound=True)
    def get(self, call: Call, id: UUID) -> Response:
        """Read a discount."""
        return detail_response(call, call.find(_discounts(), id), DiscountDetailsSerializer)


class DiscountEndView(BaseView):
    @contract_route(
        body=DiscountEndRequestSerializer,
        returns=SavedDiscountSerializer,
        read_only=[row_in_path(DiscountDetailsSerializer, _discounts), row_in_path(InCurrencySerializer, _discounts)],
    )
    def put(self, call: Call, id: UUID) -> Response:
        """Set a discount's last month. To take back a mistyped one, end it before its start."""
        discount, effect = end_discount(discount_id=id, **change_arguments(call), context=call.context)
        return detail_response(call, discount, DiscountDetailsSerializer, **effect_fields(effect))
