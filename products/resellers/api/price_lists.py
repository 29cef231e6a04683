from uuid import UUID

from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.response import Response

from core.api import fields, filters
from core.api.call import Call, get_or_404
from core.api.pagination import paginated, paginated_response
from core.api.parsing.read_only import InCurrencySerializer, row_if_stored, row_in_path
from core.api.responses import detail_response
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from pricing.models import ListMembership, PriceList
from products.resellers.api.contract_changes import (
    ContractChangedSerializer,
    ContractChangeSerializer,
    change_arguments,
    change_response,
)
from products.resellers.models import Reseller
from products.resellers.services.price_lists import create_price_list, set_price_list


class PriceListRequestSerializer(BaseSerializer):
    priceListId = fields.Id(source="id", required=False)
    name = serializers.CharField(max_length=200)
    currency = fields.CurrencyCode(source="currency_code", max_length=3)


class PriceListDetailsSerializer(PriceListRequestSerializer):
    createdAt = fields.Instant(source="created_at")


class PriceListFilterSet(filters.FilterSet):
    searchKeyword = filters.KeywordFilter("name", help_text="Part of the name.")
    currency = filters.CurrencyFilter("currency_code")


class ListMembershipRequestSerializer(ContractChangeSerializer):
    priceListId = fields.Id(source="price_list_id", allow_null=True, help_text="Null takes the reseller off its list.")
    fromMonth = fields.Period(source="from_month")
    chargeExistingDealers = serializers.BooleanField(
        source="charge_existing_dealers",
        required=False,
        help_text="Whether the list's setup price also reaches dealers who were onboarded since then without a fee.",
    )


def _visible_lists(call: Call) -> QuerySet[PriceList]:
    if not call.is_bound:
        return PriceList.objects.all()
    memberships = call.visible(ListMembership.objects.filter(cancelled_at=None))
    return PriceList.objects.filter(id__in=memberships.values("price_list"))


class PriceListsView(BaseView):
    @operation(
        "billing.settings.view.all",
        filterset=PriceListFilterSet,
        returns=paginated(PriceListDetailsSerializer),
        allow_bound=True,
    )
    def get(self, call: Call) -> Response:
        """List price lists by name."""
        return paginated_response(call, _visible_lists(call).order_by("name"), PriceListDetailsSerializer)

    @operation(
        "billing.settings.manage",
        body=PriceListRequestSerializer,
        returns=PriceListDetailsSerializer,
        status=201,
        read_only=[row_if_stored(PriceListDetailsSerializer, PriceList.objects.all)],
    )
    def post(self, call: Call) -> Response:
        """Add a price list.

        Give it prices with `POST /billing/configuration`.
        """
        price_list = create_price_list(**call.body, context=call.context)
        return detail_response(call, price_list, PriceListDetailsSerializer, status=201)


class OnePriceListView(BaseView):
    @operation("billing.settings.view.all", returns=PriceListDetailsSerializer, allow_bound=True)
    def get(self, call: Call, id: UUID) -> Response:
        """Read a price list."""
        return detail_response(call, get_or_404(_visible_lists(call), id), PriceListDetailsSerializer)


class ResellerPriceListView(BaseView):
    @operation(
        "billing.settings.manage",
        body=ListMembershipRequestSerializer,
        returns=ContractChangedSerializer,
        may_need_approval=True,
        read_only=[row_in_path(InCurrencySerializer, Reseller.objects.all, account="id")],
    )
    def put(self, call: Call, id: UUID) -> Response:
        """Put a reseller on a price list, or on none, from a month on.

        Earlier months keep their list, and whatever was set for later months is replaced. The currencies must agree.
        """
        reseller = call.find(Reseller.objects.all(), id, account="id")
        effect = set_price_list(account_id=reseller.id, **change_arguments(call), context=call.context)
        on_what = "this" if call.body["price_list_id"] else "no"
        return change_response(effect, f"{reseller} is on {on_what} price list from {call.body['from_month']}")
