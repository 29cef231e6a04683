from functools import partial
from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet, TextField
from django.db.models.functions import Cast
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.response import Response

from accounts.api import ACCOUNT_CURRENCY
from core.api import fields, filters
from core.api.call import Call, get_or_404
from core.api.pagination import PageQuerySerializer, paginated, paginated_response, rows_per_page
from core.api.parsing.read_only import InCurrencySerializer, ReadOnly, row_if_stored, row_in_body, row_in_path
from core.api.responses import (
    DoneSerializer,
    DoneWithWarningsSerializer,
    detail_response,
    message_response,
    warnings_field,
)
from core.api.serializers import BaseSerializer, OptionalReasonSerializer
from core.api.views import BaseView, operation
from core.calendar import start_of
from invoicing.api.corrections import (
    EffectIfCorrectedSerializer,
    OptionalCorrectionSerializer,
    correction_options,
    correction_response,
)
from pricing.kinds import PriceStatus, PriceType, TierScope
from pricing.loading import load_prices
from pricing.models import Price, PriceList
from pricing.tiers import Tier, TierMode, Tiers
from products.resellers.services.correct_price import apply_price_to_charged
from products.resellers.services.prices import add_price, cancel_price, change_price, check_owner
from products.resellers.warnings import cancelled_price_warnings, stored_price_warnings


class TierStepSerializer(BaseSerializer):
    upTo = serializers.IntegerField(source="up_to", max_value=10**15, allow_null=True, default=None)
    price = fields.Amount()


class PriceTermsSerializer(BaseSerializer):
    price = fields.Amount(source="amount", required=False, help_text="Give this, or `tierMode` and `tiers`.")
    tierMode = fields.Enum(TierMode, source="tier_mode", required=False)
    tiers = fields.Items(child=TierStepSerializer(), required=False)
    tierScope = fields.Enum(
        TierScope,
        source="tier_scope",
        required=False,
        help_text="`Reseller` pools all dealers' records. A new price has `Dealer`, and a changed one keeps its own.",
    )

    chargeExistingDealers = serializers.BooleanField(
        source="charge_existing_dealers",
        required=False,
        help_text="For a setup price: also charge dealers who were onboarded during it without a fee.",
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        mode, steps = attrs.pop("tier_mode", None), attrs.pop("tiers", None)
        if bool(mode) != bool(steps):
            raise serializers.ValidationError({"tiers": "Give both tierMode and tiers, or neither."})
        return attrs | ({"tiers": Tiers(TierMode(mode), tuple(Tier(**step) for step in steps))} if mode else {})


class PriceChangeSerializer(PriceTermsSerializer, OptionalReasonSerializer):
    resellerId = fields.Id(source="account_id", required=False, allow_null=True)
    priceListId = fields.Id(
        source="price_list_id", required=False, allow_null=True, help_text="In place of a reseller."
    )
    dealerId = fields.Id(source="dealer_id", required=False, allow_null=True, help_text="Beside its reseller.")
    billingConfigurationType = fields.Enum(PriceType, source="type", required=False)
    scrapingSourceId = fields.Id(source="source_id", required=False, allow_null=True)
    effectiveFrom = fields.Instant(source="starts_at")
    effectiveTo = fields.End(source="requested_end_at", required=False, allow_null=True)
    status = fields.Enum(PriceStatus, required=False, help_text="It follows from the dates. `Disabled` is refused.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs.pop("status", None) == PriceStatus.DISABLED:
            message = "A price's status follows from its dates. End it with effectiveTo, or cancel it with DELETE."
            raise serializers.ValidationError({"status": message})
        if attrs.get("charge_existing_dealers") and attrs.get("type", PriceType.SETUP) != PriceType.SETUP:
            message = "This is for a Setup price. To reach days that are charged already, send applyToCharged."
            raise serializers.ValidationError({"chargeExistingDealers": message})
        return super().validate(attrs)


class PriceRequestSerializer(OptionalCorrectionSerializer, PriceChangeSerializer):
    applyToCharged = serializers.BooleanField(
        source="apply_to_charged",
        required=False,
        help_text="Reprice the days that are already charged. Needs a `reason` and the scope `billing.write`.",
    )
    billingConfigId = fields.Id(source="id", required=False)
    billingConfigurationType = fields.Enum(PriceType, source="type")


class PriceCreatedSerializer(EffectIfCorrectedSerializer, DoneSerializer):
    billingConfigId = fields.Id(allow_null=True, help_text="Null in a dry run.")


class PriceFilterSet(filters.FilterSet):
    resellerId = filters.IdFilter("account_id")
    priceListId = filters.IdFilter("price_list_id", help_text="A list's prices are shown only with this.")
    dealerId = filters.IdFilter("dealer_id", help_text="A dealer's prices are shown only with this.")
    billingConfigurationType = filters.EnumFilter("type", names=PriceType)
    scrapingSourceId = filters.IdFilter("source_id")
    minPrice = filters.AmountFilter("amount", "gte")
    maxPrice = filters.AmountFilter("amount", "lte")
    status = filters.EnumFilter(names=PriceStatus, method="filter_status")
    effectiveFrom = filters.InstantFilter("starts_at", "gte", help_text="Starts then or later.")
    effectiveTo = filters.EndFilter("starts_at", "lt", help_text="Starts then or earlier.")
    searchKeyword = filters.CharFilter(
        method="search", help_text="Part of the reseller, source, type, status, price or a date."
    )

    def filter_status(self, prices: QuerySet[Price], name: str, status: str) -> QuerySet[Price]:
        return prices.filter(Price.having_status(status, self.request.context.at))

    def search(self, prices: QuerySet[Price], name: str, keyword: str) -> QuerySet[Price]:
        now = self.request.context.at
        texts = {f"{column}_text": Cast(column, TextField()) for column in ("amount", "starts_at", "ends_at")}
        matches = [Q(**{f"{text}__icontains": keyword}) for text in ("account__name", "source__name", "type", *texts)]
        matches += [Price.having_status(status, now) for status in PriceStatus if keyword.lower() in status.lower()]
        return prices.alias(**texts).filter(Q(*matches, _connector=Q.OR))


class PricePageQuerySerializer(PageQuerySerializer):
    rowsPerPage = rows_per_page(10)


class PriceDetailsSerializer(BaseSerializer):
    billingConfigId = fields.Id(source="id")
    resellerId = fields.Id(source="account_id", allow_null=True, help_text="Null for a list's price.")
    resellerName = serializers.CharField(source="account.name", allow_null=True)
    priceListId = fields.Id(source="price_list_id", allow_null=True)
    priceListName = serializers.CharField(source="price_list.name", allow_null=True)
    dealerId = fields.Id(source="dealer_id", allow_null=True)
    dealerName = serializers.CharField(source="dealer.name", allow_null=True)
    billingConfigurationType = fields.Enum(PriceType, source="type")
    scrapingSourceId = fields.Id(source="source_id", allow_null=True)
    sourceName = serializers.CharField(source="source.name", allow_null=True)
    price = fields.Amount(source="flat_amount", allow_null=True)
    tierMode = fields.TextOrNull(source="tier_mode")
    tiers = serializers.SerializerMethodField()
    tierScope = fields.Enum(TierScope, source="tier_scope")
    corrects = fields.Id(source="corrects_id", allow_null=True, help_text="The mistyped version that it replaces.")
    currency = fields.CurrencyCode(source="currency.code")
    status = serializers.SerializerMethodField()
    effectiveFrom = fields.Instant(source="starts_at")
    effectiveTo = fields.Instant(source="ends_at", allow_null=True)
    createdAt = fields.Instant(source="created_at")
    updatedAt = fields.Instant(source="updated_at")

    @extend_schema_field(TierStepSerializer(many=True, allow_null=True))
    def get_tiers(self, price: Price) -> list[dict[str, object]] | None:
        steps = price.tiers.steps if price.tiers else ()
        return [{"upTo": tier.up_to, "price": price.currency.exact(tier.price)} for tier in steps] or None

    def get_status(self, price: Price) -> PriceStatus:
        return price.status(self.context["now"])


def _prices() -> QuerySet[Price]:
    """Corrected versions are included, because charges refer to them. Cancelled ones are not."""
    prices = Price.objects.select_related("account", "dealer", "price_list", "source")
    return prices.filter(Q(cancelled_at=None) | Q(corrected_by__isnull=False))


def _visible_prices(call: Call) -> QuerySet[Price]:
    """A bound credential sees its own prices, its dealers', and those that its lists had while it was on them."""
    if not (account_id := call.caller.account_id):
        return _prices()
    visible = Q(account=account_id)
    for list_id, since, until in load_prices(account_id).list_spans():
        in_force = ~Q(ends_at__lte=start_of(since.first_day))
        visible |= Q(price_list=list_id) & in_force & (Q(starts_at__lt=start_of(until.first_day)) if until else Q())
    return _prices().filter(visible)


_LIST_CURRENCY = row_in_body(InCurrencySerializer, PriceList.objects.all, field="price_list_id")


def _find_owner(call: Call) -> object:
    owner = {name: call.body.get(name) for name in ("account_id", "price_list_id", "dealer_id")}
    check_owner(**owner)
    return (_LIST_CURRENCY if owner["price_list_id"] else ACCOUNT_CURRENCY).find(call)


_OWNER_CURRENCY = ReadOnly(InCurrencySerializer, _find_owner)
PRICE = row_in_path(PriceDetailsSerializer, _prices)
_NEW_PRICE = row_if_stored(PriceDetailsSerializer, _prices)
_change_operation = partial(operation, "billing.settings.manage", may_need_approval=True)


class PricesView(BaseView):
    @operation(
        "billing.settings.view.all",
        query=PricePageQuerySerializer,
        filterset=PriceFilterSet,
        returns=paginated(PriceDetailsSerializer),
        allow_bound=True,
    )
    def get(self, call: Call) -> Response:
        """List price versions, past ones included, latest start first."""
        prices = _visible_prices(call).order_by("-starts_at")
        if not call.query.get("priceListId") and not call.query.get("dealerId"):
            prices = prices.filter(price_list=None, dealer=None)
        return paginated_response(call, prices, PriceDetailsSerializer)

    @_change_operation(
        body=PriceRequestSerializer, returns=PriceCreatedSerializer, read_only=[_OWNER_CURRENCY, _NEW_PRICE]
    )
    def post(self, call: Call) -> Response:
        """Add a version of a price, which ends its owner's version before it.

        A day's price is the dealer's if it has one, else the reseller's, else that of the reseller's price list. Tiers
        and a `MinimumCommitment` run in whole months. A subscription's tiers are `Volume`.
        """
        sent, created = dict(call.body), "Billing configuration created successfully"
        if options := correction_options(call, sent, flag="apply_to_charged", name="applyToCharged"):
            price, effect = apply_price_to_charged(**sent, context=call.context, **options)
            return correction_response(effect, created, billingConfigId=None if effect.is_dry_run else price.id)
        if reason := call.body.get("reason"):
            sent["reason"] = reason
        price = add_price(**sent, context=call.context)
        warnings = stored_price_warnings(price, today=call.context.today)
        return message_response(created, billingConfigId=price.id, **warnings_field(warnings))


class OnePriceView(BaseView):
    @operation("billing.settings.view.all", returns=PriceDetailsSerializer, allow_bound=True)
    def get(self, call: Call, id: UUID) -> Response:
        """Read a price version."""
        return detail_response(call, get_or_404(_visible_prices(call), id), PriceDetailsSerializer)

    @_change_operation(body=PriceChangeSerializer, returns=DoneWithWarningsSerializer, read_only=[PRICE])
    def put(self, call: Call, id: UUID) -> Response:
        """Change a scheduled version."""
        price = change_price(price_id=id, **call.body, context=call.context)
        warnings = stored_price_warnings(price, today=call.context.today)
        return message_response("Billing configuration updated successfully", **warnings_field(warnings))

    @_change_operation(query=OptionalReasonSerializer, returns=DoneWithWarningsSerializer, read_only=[PRICE])
    def delete(self, call: Call, id: UUID) -> Response:
        """Cancel a scheduled version."""
        cancel_price(price_id=id, **call.query, context=call.context)
        warnings = cancelled_price_warnings(Price.objects.get(id=id), today=call.context.today)
        return message_response("Billing configuration cancelled successfully", **warnings_field(warnings))
