from collections.abc import Iterator
from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from rest_framework import serializers
from rest_framework.response import Response

from core.api import fields
from core.api.call import Call
from core.api.pagination import MAX_ROWS
from core.api.parsing.read_only import ReadOnly
from core.api.responses import detail_response
from core.api.serializers import BaseSerializer, FastSerializer
from core.exact_json import LazyList
from invoicing.covers import MAX_MONTHS
from invoicing.models import Treatment
from products.policies.api.base import IN_DOLLARS, BasePolicyView, operation
from products.policies.balances import find_policy, with_balances
from products.policies.models import Cycle, Policy, Status
from products.policies.services.change_cycle import change_cycle
from products.policies.services.change_premium import change_premium
from products.policies.services.open_policy import open_policy
from products.policies.services.policy_status import activate_policy, close_policy, suspend_policy


class CycleName(fields.Enum):
    """By name only: clients' own enums count from 0 or from 1, so a number could be misread."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(Cycle.values, **kwargs)
        self.spellings = {name.lower(): name for name in Cycle.values}


class NewPolicyAccountSerializer(BaseSerializer):
    accountId = fields.Text(
        source="external_id",
        max_length=100,
        help_text="By default, a new GUID. It may contain a slash, but not end in one or in a route's last word.",
    )
    customerId = serializers.CharField(source="customer_id", max_length=100)
    policyNumber = serializers.CharField(source="policy_number", max_length=100)
    policyHolderName = serializers.CharField(source="name", max_length=200)
    currentPremiumOwed = fields.Amount(source="premium", decimals=2)
    billingCycle = CycleName(source="billing_cycle")
    effectiveDate = fields.Instant(source="effective_at", help_text="At most 90 days ago.")
    termMonths = serializers.IntegerField(
        source="term_months",
        min_value=1,
        max_value=MAX_MONTHS,
        required=False,
        help_text="The premium is earned evenly over this many months, from that of `effectiveDate`. By default, 12. "
        "It cannot be changed later.",
    )


class PolicyAccountSerializer(FastSerializer):
    accountId = serializers.CharField(source="external_id")
    customerId = serializers.CharField(source="customer_id")
    policyNumber = serializers.CharField(source="policy_number")
    policyHolderName = serializers.CharField(source="name")
    status = fields.Enum(Status.values)
    currentPremiumOwed = fields.Amount(source="premium")
    totalPaid = fields.Amount(
        source="total_paid", help_text="Payments, also to an earlier system, less reversals and refunds."
    )
    outstandingBalance = fields.Amount(
        source="outstanding", help_text="The premium less `totalPaid`, and less what was credited, voided or waived."
    )
    billingCycle = CycleName(source="billing_cycle")
    effectiveDate = fields.Instant(source="effective_at")
    termMonths = serializers.IntegerField(source="term_months")
    createdUtc = fields.Instant(source="created_at")
    updatedUtc = fields.Instant(source="updated_at")
    ledgerAccountId = fields.Id(source="id", help_text="Its `resellerId` on the shared `/billing` routes.")


class ChangedPolicyAccountSerializer(PolicyAccountSerializer):
    message = serializers.CharField()


class ChangedPremiumSerializer(ChangedPolicyAccountSerializer):
    warnings = serializers.ListField(child=serializers.CharField())


class PolicyPagingSerializer(BaseSerializer):
    pageNumber = serializers.IntegerField(source="page", min_value=1, max_value=2**31 - 1, required=False)
    rowsPerPage = serializers.IntegerField(source="rows", min_value=1, required=False, help_text="At most 500.")


class NewPremiumSerializer(BaseSerializer):
    newPremiumOwed = fields.Amount(source="premium", decimals=2)
    changeReason = fields.Text(source="reason", max_length=1000)
    customerNote = fields.Text(source="customer_note", max_length=1000, help_text="Printed on a decrease's notes.")
    earlierCredits = fields.Enum(
        Treatment,
        source="earlier_credits",
        required=False,
        help_text="Whether finance's credit notes were for this decrease (`Offset`) or for something else (`Keep`).",
    )


class NewCycleSerializer(BaseSerializer):
    newBillingCycle = CycleName(source="billing_cycle")
    changeReason = fields.Text(source="reason", max_length=1000)


class SuspensionSerializer(BaseSerializer):
    suspensionReason = fields.Text(source="reason", max_length=1000)


class ClosureSerializer(BaseSerializer):
    closureReason = fields.Text(source="reason", max_length=1000)


_POLICY = ReadOnly(PolicyAccountSerializer, lambda call, accountId: find_policy(with_balances(), accountId))
_change_operation = partial(
    operation, "policies.write", returns=ChangedPolicyAccountSerializer, read_only=[_POLICY, IN_DOLLARS]
)


def _changed_response(message: str, policy: Policy, *, status: int = 200, **more: object) -> Response:
    account = PolicyAccountSerializer(with_balances().get(id=policy.id)).data
    return Response({"message": message, **account, **more}, status)


def _in_batches(policies: QuerySet[Policy]) -> Iterator[Policy]:
    batch = list(policies[:MAX_ROWS])
    while batch:
        yield from batch
        batch = list(policies.filter(pk__gt=batch[-1].pk)[:MAX_ROWS]) if len(batch) == MAX_ROWS else []


class PolicyAccountsView(BasePolicyView):
    @operation(
        "policies.read", query=PolicyPagingSerializer, returns=PolicyAccountSerializer(many=True), allow_bound=True
    )
    def get(self, call: Call) -> HttpResponseBase:
        """List policy accounts, oldest first.

        The response is a plain array of all of them, unless you ask for a page.
        """
        policies = call.visible(with_balances(), account="pk").order_by("pk")
        if call.query:
            size = min(call.query.get("rows", 50), MAX_ROWS)
            skipped = (call.query.get("page", 1) - 1) * size
            return Response(PolicyAccountSerializer(policies[skipped : skipped + size], many=True).data)
        return Response(LazyList(_in_batches(policies), PolicyAccountSerializer().to_representation))

    @_change_operation(body=NewPolicyAccountSerializer, status=201, read_only=[IN_DOLLARS])
    def post(self, call: Call) -> Response:
        """Open a policy's account.

        It starts as Pending. If the `accountId` exists, that account is returned with 201, and nothing changes.
        """
        policy = open_policy(**call.body, context=call.context)
        return _changed_response("Account successfully created", policy, status=201)


class OnePolicyAccountView(BasePolicyView):
    @operation("policies.read", returns=PolicyAccountSerializer, allow_bound=True)
    def get(self, call: Call, accountId: str) -> Response:
        """Read a policy's account."""
        policy = find_policy(call.visible(with_balances(), account="pk"), accountId)
        return detail_response(call, policy, PolicyAccountSerializer)


class PolicyPremiumView(BasePolicyView):
    @_change_operation(body=NewPremiumSerializer, returns=ChangedPremiumSerializer, may_need_approval=True)
    def put(self, call: Call, accountId: str) -> Response:
        """Change the premium.

        After activation, an increase is invoiced and a decrease is credited. Without `earlierCredits`, finance's
        earlier credit notes are kept, and listed for finance to confirm or offset.
        """
        policy, warnings = change_premium(external_id=accountId, **call.body, context=call.context)
        return _changed_response("Premium successfully updated", policy, warnings=warnings)


class PolicyCycleView(BasePolicyView):
    @_change_operation(body=NewCycleSerializer)
    def put(self, call: Call, accountId: str) -> Response:
        """Change the billing cycle."""
        policy = change_cycle(external_id=accountId, **call.body, context=call.context)
        return _changed_response("Billing cycle successfully updated", policy)


class PolicyActivationView(BasePolicyView):
    @_change_operation()
    def post(self, call: Call, accountId: str) -> Response:
        """Activate a pending or suspended account.

        The first activation invoices the premium.
        """
        policy = activate_policy(external_id=accountId, context=call.context)
        return _changed_response("Account successfully activated", policy)


class PolicySuspensionView(BasePolicyView):
    @_change_operation(body=SuspensionSerializer)
    def post(self, call: Call, accountId: str) -> Response:
        """Suspend an active account, so that it takes no payments."""
        policy = suspend_policy(external_id=accountId, **call.body, context=call.context)
        return _changed_response("Account successfully suspended", policy)


class PolicyClosureView(BasePolicyView):
    @_change_operation(body=ClosureSerializer)
    def post(self, call: Call, accountId: str) -> Response:
        """Close an account permanently. Its open invoices stay open."""
        policy = close_policy(external_id=accountId, **call.body, context=call.context)
        return _changed_response("Account successfully closed", policy)
