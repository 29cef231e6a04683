from datetime import date
from uuid import UUID

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.response import Response

from accounts.api import filter_external_id
from accounts.serializers import TaxedCustomerSerializer
from core.api import fields, filters
from core.api.call import Call
from core.api.pagination import paginated, paginated_response
from core.api.parsing.read_only import row_if_stored, row_in_path
from core.api.responses import WarningsSerializer, detail_response, message_response, warnings_field
from core.api.views import BaseView, operation
from core.calendar import Month
from core.db.transactions import atomic
from core.errors import Refused
from core.needs_approval import NeedsApproval
from pricing.kinds import TermLength
from products.resellers.api.contract_changes import (
    ContractChangedSerializer,
    ContractChangeSerializer,
    change_arguments,
    change_response,
    contract_route,
)
from products.resellers.api.statuses import (
    DatedSerializer,
    StatusChangedSerializer,
    StatusName,
    StatusRequestSerializer,
    StatusToday,
    backdated_stop_response,
    credit_options,
)
from products.resellers.models import Grouping, Reseller, Status
from products.resellers.services.backdate_stop import backdate_reseller_stop
from products.resellers.services.billing_term import set_billing_term
from products.resellers.services.reseller_status import activate_reseller, disable_reseller
from products.resellers.services.resellers import create_reseller, update_reseller
from products.resellers.subscriptions import Started, Stopped
from products.resellers.warnings import reseller_name_warnings


class ResellerFieldsSerializer(TaxedCustomerSerializer):
    name = serializers.CharField(max_length=200, required=False)
    externalId = fields.Text(source="external_id", max_length=100, help_text="Its number in another system. Unique.")
    currency = fields.CurrencyCode(source="currency_code", max_length=3, required=False, help_text="USD by default.")
    invoiceGrouping = fields.Enum(Grouping, source="invoice_grouping", required=False)
    paymentTermsDays = serializers.IntegerField(source="payment_terms_days", required=False, help_text="30 by default.")
    sendReminders = serializers.BooleanField(source="gets_reminders", required=False)
    selfService = serializers.BooleanField(
        source="self_service", required=False, help_text="In the portal, it can change its dealers and details."
    )
    billingHold = serializers.BooleanField(source="billing_hold", required=False)


class ResellerRequestSerializer(ResellerFieldsSerializer):
    resellerId = fields.Id(source="id", required=False)
    name = serializers.CharField(max_length=200)


class ResellerChangeSerializer(ResellerFieldsSerializer, DatedSerializer):
    status = StatusName(required=False)


class ResellerDetailsSerializer(ResellerRequestSerializer):
    status = StatusToday(source="ends_on")
    scheduledDeactivationDate = fields.Day(source="ends_on", allow_null=True)
    priceListId = serializers.SerializerMethodField(help_text="The list that it is on this month.")
    billingTerm = serializers.SerializerMethodField(help_text="The one in force this month.")
    createdAt = fields.Instant(source="created_at")

    @extend_schema_field(fields.Id(allow_null=True))
    def get_priceListId(self, reseller: Reseller) -> UUID | None:
        month = Month.of(self.context["today"])
        begun = [each for each in reseller.list_memberships.all() if not each.cancelled_at and each.from_month <= month]
        return max(begun, key=lambda each: each.from_month).price_list_id if begun else None

    @extend_schema_field(fields.Enum(TermLength))
    def get_billingTerm(self, reseller: Reseller) -> str:
        month = Month.of(self.context["today"])
        begun = [each for each in reseller.billing_terms.all() if not each.cancelled_at and each.from_month <= month]
        return max(begun, key=lambda each: each.from_month).length if begun else TermLength.MONTHLY.value


class TermRequestSerializer(ContractChangeSerializer):
    billingTerm = fields.Enum(TermLength, source="length")
    fromMonth = fields.Period(source="from_month", help_text="The first month of the first such term.")


class SavedResellerSerializer(WarningsSerializer, ResellerDetailsSerializer):
    pass


class ResellerFilterSet(filters.FilterSet):
    searchKeyword = filters.KeywordFilter("name", "external_id", help_text="Part of the name or external id.")
    externalId = filters.CharFilter(max_length=100, method=filter_external_id)
    billingHold = filters.BooleanFilter("billing_hold")


_RESELLER = row_in_path(ResellerDetailsSerializer, Reseller.objects.all, account="id")


def _find(call: Call, id: UUID) -> Reseller:
    return call.find(Reseller.objects.all(), id, account="id")


def _set_status(call: Call, id: UUID, *, status: str, on: date | None = None) -> Started | Stopped:
    if status == Status.DISABLED:
        return disable_reseller(account_id=id, on=on, context=call.context)
    return activate_reseller(account_id=id, on=on, context=call.context)


@atomic
def _change(call: Call, id: UUID, *, status: str | None = None, on: date | None = None, **details: object) -> None:
    update_reseller(account_id=id, **details, context=call.context)
    try:
        if status:
            _set_status(call, id, status=status, on=on)
    except NeedsApproval:  # The approval request would hold only the status, and lose the other fields.
        message = "A stop on that day needs approval. Send it by itself, to the status route."
        raise Refused(message, field="on") from None


class ResellersView(BaseView):
    @operation(
        "accounts.read", filterset=ResellerFilterSet, returns=paginated(ResellerDetailsSerializer), allow_bound=True
    )
    def get(self, call: Call) -> Response:
        """List resellers by name."""
        resellers = Reseller.objects.order_by("name").prefetch_related("billing_terms", "list_memberships")
        resellers = call.visible(resellers, account="id")
        return paginated_response(call, resellers, ResellerDetailsSerializer)

    @operation(
        "accounts.write",
        body=ResellerRequestSerializer,
        returns=SavedResellerSerializer,
        status=201,
        read_only=[row_if_stored(ResellerDetailsSerializer, Reseller.objects.all)],
    )
    def post(self, call: Call) -> Response:
        """Add a reseller."""
        warnings = reseller_name_warnings(call.body["name"], id=call.body.get("id"))
        reseller = create_reseller(**call.body, context=call.context)
        return detail_response(call, reseller, ResellerDetailsSerializer, status=201, **warnings_field(warnings))


class OneResellerView(BaseView):
    @operation("accounts.read", returns=ResellerDetailsSerializer, allow_bound=True)
    def get(self, call: Call, id: UUID) -> Response:
        """Read a reseller."""
        return detail_response(call, _find(call, id), ResellerDetailsSerializer)

    @operation("accounts.write", body=ResellerChangeSerializer, returns=SavedResellerSerializer, read_only=[_RESELLER])
    def patch(self, call: Call, id: UUID) -> Response:
        """Change a reseller's details, terms, grouping or billing hold. Issued invoices do not change."""
        if "on" in call.body and "status" not in call.body:
            raise Refused("This dates a change of status. Give the status too, or leave this out.", field="on")
        # A reseller is Active until its last day, so repeating that status with that day must not reactivate it.
        repeats_end = "scheduledDeactivationDate" in call.read_only_keys and call.body.get("status") == Status.ACTIVE
        if repeats_end and Status.on(call.context.today, ends_on=_find(call, id).ends_on) == Status.ACTIVE:
            del call.body["status"]
        warnings = reseller_name_warnings(call.body["name"], id=id) if "name" in call.body else []
        _change(call, _find(call, id).id, **call.body)
        return detail_response(call, _find(call, id), ResellerDetailsSerializer, **warnings_field(warnings))


class ResellerStatusView(BaseView):
    @operation(
        "accounts.write",
        body=StatusRequestSerializer,
        returns=StatusChangedSerializer,
        may_need_approval=True,
        read_only=[_RESELLER],
    )
    def put(self, call: Call, id: UUID) -> Response:
        """Disable a reseller and all its dealers at the end of its billing term, or reactivate it."""
        id = _find(call, id).id
        if options := credit_options(call, call.body, status=call.body["status"]):
            ended, effect = backdate_reseller_stop(
                account_id=id, on=call.body.get("on"), context=call.context, **options
            )
            return backdated_stop_response(call, "The reseller", ended, effect, scheduledDeactivationDate=ended)
        result = _set_status(call, id, **call.body)
        ends_on = result.ends_on if isinstance(result, Stopped) else None
        return message_response(result.message, scheduledDeactivationDate=ends_on)


class ResellerTermView(BaseView):
    @contract_route(body=TermRequestSerializer, returns=ContractChangedSerializer, read_only=[_RESELLER])
    def put(self, call: Call, id: UUID) -> Response:
        """Set how many months of subscriptions a reseller pays at once.

        A change starts where a term ends, and replaces any that was set for then or later.
        """
        effect = set_billing_term(account_id=_find(call, id).id, **change_arguments(call), context=call.context)
        return change_response(effect, f"Terms are {call.body['length'].lower()} from {call.body['from_month']}")
