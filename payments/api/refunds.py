from uuid import UUID

from rest_framework import serializers
from rest_framework.response import Response

from accounts.api import ACCOUNT_CURRENCY
from core.api import fields, filters
from core.api.call import Call
from core.api.pagination import paginated, paginated_response
from core.api.parsing.read_only import InCurrencySerializer, row_in_path
from core.api.responses import DoneSerializer, message_response
from core.api.serializers import BaseSerializer, ReasonSerializer
from core.api.views import BaseView, operation
from payments.models import PaymentMethod, Refund
from payments.services.refund_credit import refund_credit
from payments.services.reverse_refund import reverse_refund


class RefundTermsSerializer(BaseSerializer):
    refundId = fields.Id(source="id", required=False)
    resellerId = fields.Id(source="account_id")
    amount = fields.Amount()
    paymentMethod = fields.Enum(PaymentMethod, source="method")
    transactionReference = fields.Text(source="reference", max_length=100)


class RefundRequestSerializer(RefundTermsSerializer):
    reason = fields.Text(max_length=1000, help_text="For finance. The customer never sees it.")
    customerNote = fields.Text(source="customer_note", max_length=1000, help_text="Shown to the customer.")
    date = fields.Day(source="on", required=False)


class RefundDetailsSerializer(RefundTermsSerializer):
    currency = serializers.CharField(source="account.currency_code")
    reason = fields.InternalText()
    customerNote = fields.TextOrNull(source="customer_note")
    date = fields.Day(source="refunded_on")
    reversedDate = fields.Day(source="reversed_on", allow_null=True)


class RefundedSerializer(DoneSerializer):
    refundId = fields.Id()


class RefundReversalRequestSerializer(ReasonSerializer):
    reversalId = fields.Id(source="id", required=False)
    date = fields.Day(source="on", required=False)


class RefundReversedSerializer(DoneSerializer):
    reversalId = fields.Id()


class RefundFilterSet(filters.FilterSet):
    resellerId = filters.IdFilter("account_id")


class RefundsView(BaseView):
    @operation("billing.read", filterset=RefundFilterSet, returns=paginated(RefundDetailsSerializer), allow_bound=True)
    def get(self, call: Call) -> Response:
        """List refunds, newest first."""
        refunds = Refund.objects.select_related("account", "reversal")
        return paginated_response(call, call.visible(refunds).order_by("-refunded_on"), RefundDetailsSerializer)

    @operation(
        "billing.write",
        body=RefundRequestSerializer,
        returns=RefundedSerializer,
        status=201,
        may_need_approval=True,
        read_only=[ACCOUNT_CURRENCY],
    )
    def post(self, call: Call) -> Response:
        """Record a refund of an account's credit, oldest credit first.

        Credit that came through Stripe needs the `paymentMethod` `CreditCard`, and Duebook then sends it to the card.
        If it came in several payments, each gets a refund of its own, and `refundId` is the first. One that Stripe
        does not make is reversed.
        """
        refund = refund_credit(**call.body, context=call.context)
        return message_response("Refund recorded", status=201, refundId=refund.id)


class ReverseRefundView(BaseView):
    @operation(
        "billing.write",
        body=RefundReversalRequestSerializer,
        returns=RefundReversedSerializer,
        read_only=[row_in_path(InCurrencySerializer, Refund.objects.all)],
    )
    def post(self, call: Call, id: UUID) -> Response:
        """Reverse a whole refund that the bank returned, or that was entered in error.

        The account gets the credit back, and the refund shows a `reversedDate`. A refund that has gone to Stripe
        cannot be reversed in this way.
        """
        reversal = reverse_refund(refund_id=id, **call.body, context=call.context)
        return message_response("Refund reversed", reversalId=reversal.id)
