from datetime import date
from functools import partial
from uuid import UUID

from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.response import Response

from accounts.api import ACCOUNT_CURRENCY, filter_external_id
from accounts.models import Dealer
from core.api import fields, filters
from core.api.call import Call
from core.api.pagination import paginated, paginated_response
from core.api.parsing.read_only import row_if_stored, row_in_path
from core.api.responses import (
    DoneSerializer,
    DoneWithWarningsSerializer,
    WarningsSerializer,
    detail_response,
    message_response,
    warnings_field,
)
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from core.errors import Refused
from invoicing.api.corrections import EffectIfCorrectedSerializer
from products.resellers.api.quotes import QuotableSerializer, QuoteSerializer, quote_response
from products.resellers.api.statuses import (
    STATUS_ALIASES,
    StatusChangedSerializer,
    StatusRequestSerializer,
    StopSerializer,
    SubscriptionStatus,
    backdated_stop_response,
    credit_options,
)
from products.resellers.models import DealerStatus, Status, dealers_having
from products.resellers.quotes import quote_dealer, quote_source
from products.resellers.services.backdate_stop import backdate_dealer_stop, backdate_source_stop
from products.resellers.services.dealer_sources import add_source, remove_source
from products.resellers.services.dealer_status import activate_dealer, disable_dealer
from products.resellers.services.onboard_dealer import onboard_dealer
from products.resellers.services.update_dealer import update_dealer
from products.resellers.warnings import (
    dealer_name_warnings,
    dealer_start_warnings,
    onboarding_warnings,
    source_removal_warnings,
)


class DealerFieldsSerializer(BaseSerializer):
    name = serializers.CharField(max_length=200, required=False)
    externalId = fields.Text(source="external_id", max_length=100, help_text="Its number in another system. Unique.")
    resellerId = fields.Id(source="account_id", required=False)
    onboardedDate = fields.Day(source="onboarded_on", required=False)
    trialEndsDate = fields.Day(
        source="trial_ends_on", required=False, allow_null=True, help_text="Every day through this one is free."
    )
    billedThrough = fields.Period(source="billed_through", required=False, allow_null=True)
    usageBilledThrough = fields.Period(source="usage_billed_through", required=False, allow_null=True)


class DealerChangeSerializer(DealerFieldsSerializer):
    status = fields.Enum(DealerStatus, aliases=STATUS_ALIASES, required=False)
    scrapingSourceIds = fields.Items(source="source_ids", child=fields.Id(), required=False)


class DealerRequestSerializer(DealerFieldsSerializer, QuotableSerializer):
    dealerId = fields.Id(source="id", required=False)
    resellerId = fields.Id(source="account_id")
    name = serializers.CharField(max_length=200)
    scrapingSourceIds = fields.Items(source="source_ids", child=fields.Id(), help_text="At least one.")
    onboardedDate = fields.Day(source="on", required=False, help_text="Up to two years ahead.")
    endedDate = fields.Day(
        source="ended_on",
        required=False,
        help_text="For a dealer that is moved in: a day in its last month of service.",
    )


class DealerSourceSerializer(BaseSerializer):
    sourceId = fields.Id(source="source_id")
    name = serializers.CharField(source="source.name")
    status = SubscriptionStatus(source="*")
    addedDate = fields.Day(source="starts_on")
    scheduledRemovalDate = fields.Day(source="ends_on", allow_null=True)


class DealerDetailsSerializer(DealerFieldsSerializer):
    dealerId = fields.Id(source="id")
    status = SubscriptionStatus(source="base")
    scheduledDeactivationDate = fields.Day(source="base.ends_on", allow_null=True)
    scrapingSourceIds = serializers.SerializerMethodField(
        help_text="The sources in service today, or on its first day if that lies ahead."
    )
    sources = DealerSourceSerializer(many=True)
    setupExempt = serializers.BooleanField(source="is_setup_exempt")
    predecessorId = fields.Id(source="predecessor_id", allow_null=True, help_text="Its id before it moved here.")
    successorId = fields.Id(
        source="successor.id", allow_null=True, help_text="Its id at the reseller that it moves to."
    )
    cancelledAt = fields.Instant(source="cancelled_at", allow_null=True)
    createdAt = fields.Instant(source="created_at")

    def get_scrapingSourceIds(self, dealer: Dealer) -> list[str]:
        return [str(id) for id in _sources_in_service(dealer, self.context["today"])]


class DealerInCurrencySerializer(DealerDetailsSerializer):
    currency = fields.CurrencyCode(source="account.currency_code")


class SavedDealerSerializer(WarningsSerializer, DealerDetailsSerializer):
    pass


class DealerFilterSet(filters.FilterSet):
    resellerId = filters.IdFilter("account_id")
    status = filters.EnumFilter(names=DealerStatus, aliases=STATUS_ALIASES, method="filter_status")
    searchKeyword = filters.KeywordFilter("name", "external_id", help_text="Part of the name or external id.")
    externalId = filters.CharFilter(max_length=100, method=filter_external_id)

    def filter_status(self, dealers: QuerySet[Dealer], name: str, status: str) -> QuerySet[Dealer]:
        return dealers.filter(dealers_having(status, self.request.context.today))


class SourceAdditionSerializer(QuotableSerializer):
    sourceId = fields.Id(source="source_id")
    addedDate = fields.Day(source="on", required=False, help_text="Up to two years ahead.")


class RemovalScheduledSerializer(EffectIfCorrectedSerializer, DoneSerializer):
    scheduledRemovalDate = fields.Day()


def _sources_in_service(dealer: Dealer, today: date) -> list[UUID | None]:
    return [each.source_id for each in dealer.sources_on(max(today, dealer.onboarded_on))]


def _dealers() -> QuerySet[Dealer]:
    return Dealer.objects.select_related("successor").prefetch_related("subscriptions__source")


DEALER = row_in_path(DealerInCurrencySerializer, _dealers)
_change_operation = partial(operation, "accounts.write", allow_bound=True, read_only=[DEALER])


def _day(call: Call) -> date | None:
    return call.body.get("on") or call.query.get("on")


class DealersView(BaseView):
    @operation("accounts.read", filterset=DealerFilterSet, returns=paginated(DealerDetailsSerializer), allow_bound=True)
    def get(self, call: Call) -> Response:
        """List dealers by name."""
        return paginated_response(call, call.visible(_dealers()).order_by("name"), DealerDetailsSerializer)

    @operation(
        "accounts.write",
        body=DealerRequestSerializer,
        returns={201: SavedDealerSerializer, 200: QuoteSerializer},
        allow_bound=True,
        read_only=[ACCOUNT_CURRENCY, row_if_stored(DealerDetailsSerializer, _dealers)],
    )
    def post(self, call: Call) -> Response:
        """Onboard a dealer, which records its setup and first-month charges.

        With a trial, or a date ahead, the runs record them once they are due. A credential that is bound to an account
        needs a price for the base subscription and each source, or gets a 400 `NO_PRICE`.
        """
        is_dry_run = call.body.pop("dry_run", False)
        warnings = onboarding_warnings(**call.body, today=call.context.today)
        if is_dry_run:
            return quote_response(call, quote_dealer(**call.body, context=call.context), warnings)
        dealer = onboard_dealer(**call.body, context=call.context)
        return detail_response(
            call, call.find(_dealers(), dealer.id), DealerDetailsSerializer, status=201, **warnings_field(warnings)
        )


class OneDealerView(BaseView):
    @operation("accounts.read", returns=DealerDetailsSerializer, allow_bound=True)
    def get(self, call: Call, id: UUID) -> Response:
        """Read a dealer."""
        return detail_response(call, call.find(_dealers(), id), DealerDetailsSerializer)

    @_change_operation(body=DealerChangeSerializer, returns=SavedDealerSerializer)
    def patch(self, call: Call, id: UUID) -> Response:
        """Change a dealer's name or external id.

        Other fields may only repeat their stored values. Status and sources have their own routes.
        """
        dealer, today = call.find(_dealers(), id), call.context.today
        status, source_ids = DealerStatus.of(dealer.base, today), _sources_in_service(dealer, today)
        if call.body.pop("status", status) != status:
            raise Refused(f"Change it with PUT /dealers/{id}/status.", field="status")
        if set(call.body.pop("source_ids", source_ids)) != set(source_ids):
            raise Refused(f"Change them under /dealers/{id}/sources.", field="source_ids")
        warnings = dealer_name_warnings(call.body.get("name", dealer.name), id=id, account_id=dealer.account_id)
        update_dealer(dealer_id=id, **call.body, context=call.context)
        return detail_response(call, call.find(_dealers(), id), DealerDetailsSerializer, **warnings_field(warnings))


class DealerStatusView(BaseView):
    @_change_operation(body=StatusRequestSerializer, returns=StatusChangedSerializer, may_need_approval=True)
    def put(self, call: Call, id: UUID) -> Response:
        """Disable a dealer at the end of its billing term or trial, or reactivate it.

        `Disable` calls off a dealer that has not started, and `Active` calls off a stop.
        """
        dealer = call.find(Dealer.objects.all(), id)
        if options := credit_options(call, call.body, status=call.body["status"]):
            ends_on, effect = backdate_dealer_stop(dealer_id=dealer.id, on=_day(call), context=call.context, **options)
            return backdated_stop_response(call, "The dealer", ends_on, effect, scheduledDeactivationDate=ends_on)
        if call.body["status"] == Status.DISABLED:
            ends_on, message = disable_dealer(dealer_id=dealer.id, on=_day(call), context=call.context)
            return message_response(message, scheduledDeactivationDate=ends_on)
        started = activate_dealer(dealer_id=dealer.id, on=_day(call), context=call.context)
        return message_response(started.message, scheduledDeactivationDate=None)


class DealerSourcesView(BaseView):
    @_change_operation(body=SourceAdditionSerializer, returns={201: DoneWithWarningsSerializer, 200: QuoteSerializer})
    def post(self, call: Call, id: UUID) -> Response:
        """Add a source to a dealer and charge its first month, or cancel the source's scheduled removal.

        A credential that is bound to an account needs a price for the source, or gets a 400 `NO_PRICE`.
        """
        dealer, is_dry_run = call.find(Dealer.objects.all(), id), call.body.pop("dry_run", False)
        warnings = dealer_start_warnings(dealer, _day(call), today=call.context.today)
        if is_dry_run:
            return quote_response(call, quote_source(dealer_id=id, **call.body, context=call.context), warnings)
        started = add_source(dealer_id=id, **call.body, context=call.context)
        warnings = [] if started.is_repeat else warnings
        return message_response(started.message, status=201, **warnings_field(warnings))


_removal_operation = _change_operation(
    query=StopSerializer, body=StopSerializer, returns=RemovalScheduledSerializer, may_need_approval=True
)


def _remove_source(call: Call, id: UUID, source_id: UUID) -> Response:
    dealer = call.find(_dealers(), id)
    if options := credit_options(call, call.query | call.body):
        ends_on, effect = backdate_source_stop(
            dealer_id=dealer.id, source_id=source_id, on=_day(call), context=call.context, **options
        )
        return backdated_stop_response(call, "The source", ends_on, effect, scheduledRemovalDate=ends_on)
    warnings = source_removal_warnings(dealer, source_id)
    ends_on, message = remove_source(dealer_id=dealer.id, source_id=source_id, on=_day(call), context=call.context)
    return message_response(message, scheduledRemovalDate=ends_on, **warnings_field(warnings))


class OneDealerSourceView(BaseView):
    @_removal_operation
    def delete(self, call: Call, id: UUID, sourceId: UUID) -> Response:
        """Remove a source from a dealer at the end of its billing term or trial, or call off one that lies ahead."""
        return _remove_source(call, id, sourceId)


class DealerSourceDisablingView(BaseView):
    @_removal_operation
    def put(self, call: Call, id: UUID, sourceId: UUID) -> Response:
        """Remove a source from a dealer, for clients that send no DELETE."""
        return _remove_source(call, id, sourceId)
