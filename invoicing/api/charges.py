from types import SimpleNamespace
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.response import Response

from core.api import fields, filters
from core.api.call import Call
from core.api.pagination import paginated, paginated_response
from core.api.parsing.read_only import row_in_path
from core.api.responses import detail_response
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from invoicing.api.invoice_serializers import BASE_QUANTITY, LIST_AMOUNT, Breakdown, DealerRecords
from invoicing.charges.explain import explain_charge
from invoicing.explanation import Step, StepKind
from invoicing.models import STANDING, Charge
from ledger.charge_types import CHARGE_TYPES


class ChargeFilterSet(filters.FilterSet):
    resellerId = filters.IdFilter("account_id")
    dealerId = filters.IdFilter("dealer_id", help_text="Pooled usage and minimum top-ups belong to no dealer.")
    billingType = filters.EnumFilter("type", names=list(CHARGE_TYPES))
    billingPeriod = filters.PeriodFilter("period")
    startDate = filters.DayFilter("service_start", "gte", help_text="The earliest start of service.")
    endDate = filters.DayFilter("service_start", "lte", help_text="The latest start of service.")
    isInvoiced = filters.BooleanFilter("is_invoiced")
    includeCancelled = filters.BooleanFilter(
        method="filter_cancelled", default=False, help_text="Includes waived charges too."
    )

    def filter_cancelled(self, charges: QuerySet[Charge], name: str, include: bool) -> QuerySet[Charge]:
        return charges if include else charges.filter(STANDING)


class ChargeDetailsSerializer(BaseSerializer):
    billingId = fields.Id(source="id")
    resellerId = fields.Id(source="account_id")
    dealerId = fields.Id(source="dealer_id", allow_null=True)
    dealerName = serializers.CharField(source="dealer.name", allow_null=True)
    billingType = fields.Enum(CHARGE_TYPES, source="type")
    billingConfigId = fields.Id(source="price_id", allow_null=True)
    sourceId = fields.Id(source="source_id", allow_null=True)
    sourceName = serializers.CharField(source="source.name", allow_null=True)
    description = serializers.CharField()
    quantity = serializers.IntegerField()
    baseQuantity = serializers.IntegerField(source="base_quantity", help_text=BASE_QUANTITY)
    unitPrice = fields.Amount(source="unit_price", allow_null=True)
    listAmount = fields.Amount(source="list_amount", help_text=LIST_AMOUNT)
    discountAmount = fields.Amount(source="discount_amount")
    discountName = fields.TextOrNull(source="discount_name")
    amount = fields.Amount()
    breakdown = Breakdown(allow_null=True)
    dealerRecords = DealerRecords(source="shares", allow_null=True)
    currency = fields.CurrencyCode(source="account.currency_code")
    billingPeriod = fields.Period(source="period")
    serviceStart = fields.Day(source="service_start")
    serviceEnd = fields.LastDay(source="service_end")
    billingDay = fields.Day(source="billing_day")
    isInvoiced = serializers.BooleanField(source="is_invoiced")
    cancelledAt = fields.Instant(source="cancelled_at", allow_null=True)
    waivedAt = fields.Instant(source="waived_at", allow_null=True)
    givenBackAmount = fields.Amount(source="given_back", help_text="Credited by a void or credit notes, before tax.")
    createdAt = fields.Instant(source="created_at")


CHARGE = row_in_path(ChargeDetailsSerializer, Charge.objects.all)


class ChargesView(BaseView):
    @operation("billing.read", filterset=ChargeFilterSet, returns=paginated(ChargeDetailsSerializer), allow_bound=True)
    def get(self, call: Call) -> Response:
        """List charges, invoiced or not, latest service first."""
        charges = Charge.objects.select_related("account", "dealer", "source")
        return paginated_response(call, call.visible(charges).order_by("-service_start"), ChargeDetailsSerializer)


class ExplanationStepSerializer(BaseSerializer):
    step = fields.Enum(StepKind, source="kind")
    description = serializers.CharField()
    quantity = serializers.IntegerField(allow_null=True)
    unitPrice = fields.Amount(source="unit_price", allow_null=True)
    amount = fields.Amount(allow_null=True, help_text="What it adds or, if negative, takes off. Null for a plain fact.")
    internalNote = fields.InternalText(source="internal_note")

    def to_representation(self, instance: Step) -> dict[str, Any]:
        explanation: Any = self.root.instance
        return super().to_representation(SimpleNamespace(**instance._asdict(), currency=explanation.currency))


class ChargeExplanationSerializer(BaseSerializer):
    billingId = fields.Id(source="charge.id")
    description = serializers.CharField(source="charge.description")
    currency = fields.CurrencyCode(source="currency.code")
    amount = fields.Amount(source="charge.amount")
    steps = ExplanationStepSerializer(many=True)


class ChargeExplanationView(BaseView):
    @operation("billing.read", returns=ChargeExplanationSerializer, allow_bound=True)
    def get(self, call: Call, id: UUID) -> Response:
        """Explain how a charge's amount came about.

        The steps name the price and whose it is, the days, the tier, what was charged before and the discount. Their
        amounts add up to the charge's. They come from what was stored with it, and nothing is worked out anew.
        """
        charge = call.find(Charge.objects.select_related("account"), id)
        return detail_response(call, explain_charge(charge), ChargeExplanationSerializer)
