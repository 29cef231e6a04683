from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.response import Response

from accounts.api import ACCOUNT_CURRENCY
from core.api import fields, filters
from core.api.call import Call
from core.api.parsing.read_only import row_in_path
from core.api.responses import DoneSerializer, detail_response, file_response, message_response
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from invoicing.api.invoice_serializers import InvoiceStateSerializer
from invoicing.documents.downloads import download
from invoicing.invoices.lines import load_items
from invoicing.models import Invoice
from products.ads.api.lists import CurrencyQuerySerializer, InOneCurrencySerializer, array_operation, array_response
from products.ads.invoices import AdInvoiceStatus, ad_invoices, as_text, campaign_lines, having_status, status_of
from products.ads.services.regenerate_invoice import regenerate_invoice
from products.ads.services.take_payments import mark_paid
from products.ads.statistics import invoice_statistics


class AdLineItemSerializer(BaseSerializer):
    id = fields.Id(source="charge.id")
    campaignId = fields.Id(source="campaign_id", allow_null=True)
    chargeType = serializers.CharField(source="type", allow_null=True)
    description = serializers.CharField(source="charge.description")
    quantity = serializers.IntegerField(source="charge.quantity")
    baseQuantity = serializers.IntegerField(source="charge.base_quantity", help_text="Always 1.")
    unitPrice = fields.Amount(source="unit_price", help_text="The average, to 6 decimals.")
    totalAmount = fields.Amount(source="charge.amount")
    isCredited = serializers.BooleanField(source="is_credited", help_text="Credit notes cover all of it.")


class AdInvoiceSerializer(InvoiceStateSerializer):
    id = fields.Id()
    billingAccountId = fields.Id(source="account_id")
    invoiceNumber = serializers.CharField(source="number")
    status = serializers.SerializerMethodField()
    issueDate = fields.Day(source="issued_on")
    dueDate = fields.Day(source="due_on")
    currency = fields.CurrencyCode(source="currency_code")
    totalAmount = fields.Amount(source="total")
    remainingAmount = fields.Amount(source="remaining")
    lineItems = serializers.SerializerMethodField(help_text="Empty in a list.")

    @extend_schema_field(fields.Enum(AdInvoiceStatus))
    def get_status(self, invoice: Invoice) -> str:
        return str(status_of(invoice, self.context["today"]))

    @extend_schema_field(AdLineItemSerializer(many=True))
    def get_lineItems(self, invoice: Invoice) -> Any:
        return AdLineItemSerializer(campaign_lines(invoice), many=True).data if hasattr(invoice, "items") else []


class AdInvoiceFilterSet(filters.FilterSet):
    billingAccountId = filters.IdFilter("account_id")
    status = filters.EnumFilter(names=AdInvoiceStatus, method="filter_status")
    fromDate = filters.DayFilter("issued_on", "gte")
    toDate = filters.DayFilter("issued_on", "lte")

    def filter_status(self, invoices: QuerySet[Invoice], name: str, status: str) -> QuerySet[Invoice]:
        return invoices.filter(having_status(status, self.request.context.today))


class AdDownloadQuerySerializer(BaseSerializer):
    format = fields.Enum(["txt", "pdf"], default="txt")


class AdRegenerationSerializer(BaseSerializer):
    billingAccountId = fields.Id(source="account_id")
    startDate = fields.Day(source="start")
    endDate = fields.Day(source="end")


class AdInvoiceRegeneratedSerializer(DoneSerializer):
    invoiceId = fields.Id()
    invoiceNumber = serializers.CharField()
    totalAmount = fields.Amount()


class AdInvoiceFiguresSerializer(InOneCurrencySerializer):
    totalInvoices = serializers.IntegerField(source="count")
    paidInvoices = serializers.IntegerField(source="Paid")
    overdueInvoices = serializers.IntegerField(source="Overdue")
    pendingInvoices = serializers.IntegerField(source="Issued")
    cancelledInvoices = serializers.IntegerField(source="Cancelled")
    totalAmount = fields.Amount(source="total_amount", help_text="Without cancelled invoices.")
    paidAmount = fields.Amount(source="paid_amount")
    creditedAmount = fields.Amount(
        source="credited_amount", help_text="The unpaid amounts that credit notes cancelled."
    )
    writtenOffAmount = fields.Amount(source="written_off_amount")
    outstandingAmount = fields.Amount(source="outstanding")


def _list(call: Call) -> Response:
    return array_response(call, call.visible(ad_invoices()).select_related("void"), AdInvoiceSerializer)


class AdInvoicesView(BaseView):
    @array_operation("ads.read", AdInvoiceSerializer, AdInvoiceFilterSet, allow_bound=True)
    def get(self, call: Call) -> Response:
        """List ad invoices, newest first."""
        return _list(call)


class OneAdInvoiceView(BaseView):
    @operation("ads.read", returns=AdInvoiceSerializer, allow_bound=True)
    def get(self, call: Call, id: UUID) -> Response:
        """Read an ad invoice, with a line for each campaign and charge type."""
        invoice = call.find(ad_invoices(), id)
        load_items([invoice])
        return detail_response(call, invoice, AdInvoiceSerializer)


class AdInvoiceDownloadView(BaseView):
    @operation("ads.read", query=AdDownloadQuerySerializer, returns=file_response("txt", "pdf"), allow_bound=True)
    def get(self, call: Call, id: UUID) -> HttpResponseBase:
        """Download an ad invoice as text or PDF."""
        invoice = call.find(ad_invoices(), id)
        if call.query["format"] == "pdf":
            return download(invoice, format="pdf")
        return as_text(invoice, today=call.context.today).response()


class AdInvoiceSearchView(BaseView):
    @array_operation("ads.admin", AdInvoiceSerializer, AdInvoiceFilterSet)
    def get(self, call: Call) -> Response:
        """Search ad invoices, newest first."""
        return _list(call)


class AdInvoiceStatisticsView(BaseView):
    @operation("ads.admin", query=CurrencyQuerySerializer, returns=AdInvoiceFiguresSerializer)
    def get(self, call: Call) -> Response:
        """Count ad invoices by status, and add them up."""
        figures = invoice_statistics(**call.query, today=call.context.today)
        return detail_response(call, figures, AdInvoiceFiguresSerializer)


class AdInvoicePaymentView(BaseView):
    @operation("ads.admin", returns=DoneSerializer, read_only=[row_in_path(AdInvoiceSerializer, ad_invoices)])
    def post(self, call: Call, id: UUID) -> Response:
        """Record a payment of what remains on an ad invoice. It is a 400 if nothing remains."""
        payment = mark_paid(invoice_id=call.find(ad_invoices(), id).id, context=call.context)
        return message_response("Invoice marked as paid", invoiceId=id, paymentId=payment.id)


class AdInvoiceRegenerationView(BaseView):
    @operation(
        "ads.admin",
        body=AdRegenerationSerializer,
        returns=AdInvoiceRegeneratedSerializer,
        may_need_approval=True,
        read_only=[ACCOUNT_CURRENCY],
    )
    def post(self, call: Call) -> Response:
        """Void the invoices with spend in a period, and issue one in their place.

        It has all their charges and the period's unbilled spend, and their payments move to it. A period with no
        charges, or an invoice with a credit note, is refused. An e-invoice is voided by a credit note for the whole.
        """
        invoice = regenerate_invoice(**call.body, context=call.context)
        total = invoice.currency.exact(invoice.total)
        return message_response(
            "Invoice regenerated", invoiceId=invoice.id, invoiceNumber=invoice.number, totalAmount=total
        )
