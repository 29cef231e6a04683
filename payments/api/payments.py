from uuid import UUID

from django.db.models import Q, QuerySet
from rest_framework import serializers
from rest_framework.response import Response

from accounts.api import ACCOUNT_CURRENCY
from core.api import fields, filters
from core.api.call import Call
from core.api.pagination import paginated, paginated_response
from core.api.parsing.read_only import row_in_path
from core.api.responses import DoneSerializer, WarningsSerializer, detail_response, message_response, warnings_field
from core.api.serializers import BaseSerializer, ReasonSerializer
from core.api.views import BaseView, operation
from invoicing.api.allocations import InvoicePaymentSerializer
from payments.bank.duplicates import describe_duplicate
from payments.models import LikelyDuplicate, Payment, PaymentMethod, PaymentStatus
from payments.services.record_payment import record_payment
from payments.services.reverse_payment import reverse_payment


class PaymentRequestSerializer(BaseSerializer):
    paymentId = fields.Id(source="id", required=False)
    resellerId = fields.Id(source="account_id")
    totalAmount = fields.Amount(source="amount")
    paymentMethod = fields.Enum(PaymentMethod, source="method")
    bankFee = fields.Amount(source="bank_fee", required=False, help_text="What the bank kept, on top of `totalAmount`.")
    paymentDate = fields.Instant(source="paid_at", required=False)
    invoicePayments = fields.Items(source="allocations", child=InvoicePaymentSerializer(), required=False)
    transactionReference = fields.Text(source="reference", max_length=100, help_text="Counts once for each account.")
    receiptNo = fields.Text(source="receipt_number", max_length=100)
    notes = fields.Text(max_length=10_000)


class PaymentRecordedSerializer(DoneSerializer, WarningsSerializer):
    paymentId = fields.Id()


class ReversalRequestSerializer(ReasonSerializer):
    reversalId = fields.Id(source="id", required=False)
    amount = fields.Amount(required=False, help_text="All of it by default.")
    date = fields.Day(source="on", required=False)


class ReversedSerializer(DoneSerializer):
    reversalId = fields.Id()


class PaymentFilterSet(filters.FilterSet):
    resellerId = filters.IdFilter("account_id")
    paymentStatuses = filters.ListFilter(
        child=fields.Enum(PaymentStatus, aliases={"Pending": PaymentStatus.UNPAID}), method="filter_statuses"
    )
    paymentMethod = filters.EnumFilter("method", names=PaymentMethod)
    startDate = filters.InstantFilter("paid_at", "gte")
    endDate = filters.EndFilter("paid_at", "lt")

    def filter_statuses(self, payments: QuerySet[Payment], name: str, statuses: list[str]) -> QuerySet[Payment]:
        return payments.filter(Q(*map(Payment.having_status, statuses), _connector=Q.OR))


class InvoicePaymentDetailsSerializer(BaseSerializer):
    paymentDetailsId = fields.Id(source="id")
    invoiceId = fields.Id(source="invoice_id")
    invoiceNumber = serializers.CharField(source="invoice.number")
    paidAmount = fields.Amount(source="standing")


class PaymentDetailsSerializer(BaseSerializer):
    paymentId = fields.Id(source="id")
    resellerId = fields.Id(source="account_id")
    resellerName = serializers.CharField(source="account.name")
    currency = fields.CurrencyCode(source="account.currency_code")
    totalAmount = fields.Amount(source="amount")
    bankFee = fields.Amount(source="bank_fee")
    reversedAmount = fields.Amount(source="reversed_amount")
    unallocatedAmount = fields.Amount(source="credit.remaining")
    paymentDate = fields.Instant(source="paid_at")
    paymentMethod = fields.Enum(PaymentMethod, source="method")
    paymentStatus = fields.Enum(PaymentStatus, source="status")
    transactionReference = fields.TextOrNull(source="reference")
    receiptNo = fields.TextOrNull(source="receipt_number")
    notes = fields.InternalTextOrNull()
    invoicePayments = InvoicePaymentDetailsSerializer(source="allocations", many=True)
    createdAt = fields.Instant(source="created_at")
    updatedAt = fields.Instant(source="updated_at")


def _payments() -> QuerySet[Payment]:
    return Payment.objects.select_related("account", "credit").prefetch_related(*Payment.DETAILS)


class PaymentsView(BaseView):
    @operation(
        "billing.read", filterset=PaymentFilterSet, returns=paginated(PaymentDetailsSerializer), allow_bound=True
    )
    def get(self, call: Call) -> Response:
        """List payments, newest first."""
        return paginated_response(call, call.visible(_payments()).order_by("-paid_at"), PaymentDetailsSerializer)

    @operation(
        "billing.write",
        body=PaymentRequestSerializer,
        may_need_approval=True,
        returns=PaymentRecordedSerializer,
        status=201,
        read_only=[ACCOUNT_CURRENCY],
    )
    def post(self, call: Call) -> Response:
        """Record a payment.

        With no `invoicePayments` it pays the oldest open invoices. What is left becomes the account's credit.
        """
        payment = record_payment(**call.body, context=call.context)
        listed = LikelyDuplicate.objects.filter(LikelyDuplicate.unresolved(), payment=payment)
        originals = [each.looks_like for each in listed.select_related("looks_like__account")]
        warnings = [f"{describe_duplicate(each)} Finance will check that this is other money." for each in originals]
        return message_response(
            "Payment recorded successfully", status=201, paymentId=payment.id, **warnings_field(warnings)
        )


class OnePaymentView(BaseView):
    @operation("billing.read", returns=PaymentDetailsSerializer, allow_bound=True)
    def get(self, call: Call, id: UUID) -> Response:
        """Read a payment and the invoices that it paid."""
        return detail_response(call, call.find(_payments(), id), PaymentDetailsSerializer)


class PaymentReversalView(BaseView):
    @operation(
        "billing.write",
        body=ReversalRequestSerializer,
        may_need_approval=True,
        returns=ReversedSerializer,
        read_only=[row_in_path(PaymentDetailsSerializer, _payments)],
    )
    def post(self, call: Call, id: UUID) -> Response:
        """Reverse all or part of a payment that bounced or was entered in error.

        The unallocated part is reversed first, then the newest allocations, whose invoices reopen.
        """
        reversal = reverse_payment(payment_id=id, **call.body, context=call.context)
        return message_response("Payment reversed", reversalId=reversal.id)
