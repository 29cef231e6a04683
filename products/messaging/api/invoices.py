from uuid import UUID

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.response import Response

from accounts.parties import TaxTreatment
from core.api import fields, filters
from core.api.call import Call
from core.api.pagination import paginated, paginated_response
from core.api.parsing.read_only import row_in_path
from core.api.responses import detail_response
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from core.errors import Conflict
from core.storage.links import link_to
from invoicing.api.invoice_serializers import InvoiceStateSerializer, TaxAtHome, TaxRows
from invoicing.api.invoices import VoidRequestSerializer
from invoicing.models import Invoice
from invoicing.services.void_invoice import void_invoice
from products.messaging.invoices import HAVING_STATUS, StorageStatus, messaging_invoices, status_of
from products.messaging.models import MAX_WORD


class MessagingInvoiceSerializer(InvoiceStateSerializer):
    invoiceId = fields.Id(source="id")
    invoiceNumber = serializers.CharField(source="number")
    tenantId = serializers.CharField(source="account.messagingaccount.tenant_id")
    accountId = serializers.CharField(source="account.external_id")
    status = serializers.SerializerMethodField()
    periodStart = fields.Day(source="cycle_start")
    periodEnd = fields.Day(source="cycle_end")
    invoiceDate = fields.Day(source="issued_on")
    dueDate = fields.Day(source="due_on")
    currency = fields.CurrencyCode(source="currency_code")
    taxes = TaxRows()
    homeTax = TaxAtHome()
    taxTreatment = fields.Enum(TaxTreatment, source="tax_treatment")
    totalAmount = fields.Amount(source="total")
    remainingAmount = fields.Amount(source="remaining")
    generatedAt = fields.Instant(source="stored_pdf.stored_at", allow_null=True, help_text="When its PDF was stored.")

    @extend_schema_field(fields.Enum(StorageStatus))
    def get_status(self, invoice: Invoice) -> str:
        return str(status_of(invoice))


class MessagingInvoiceFilterSet(filters.FilterSet):
    accountId = filters.CharFilter("account__external_id", max_length=MAX_WORD)
    status = filters.EnumFilter(names=StorageStatus, method="filter_status")

    def filter_status(self, invoices: QuerySet[Invoice], name: str, status: str) -> QuerySet[Invoice]:
        return invoices.filter(HAVING_STATUS[status])


class DownloadLinkSerializer(BaseSerializer):
    url = serializers.URLField(help_text="It needs no token.")
    expiresAt = fields.Instant(source="expires_at")


class MessagingVoidRequestSerializer(VoidRequestSerializer):
    reason = serializers.CharField(max_length=1000, default="No reason was given.")


class MessagingInvoicesView(BaseView):
    @operation(
        "messaging.read",
        filterset=MessagingInvoiceFilterSet,
        returns=paginated(MessagingInvoiceSerializer),
        allow_bound=True,
    )
    def get(self, call: Call) -> Response:
        """List messaging invoices, newest first.

        An invoice is `DRAFT` until its PDF is stored, and then `FINALIZED`.
        """
        invoices = call.visible(messaging_invoices()).select_related("void")
        return paginated_response(call, invoices, MessagingInvoiceSerializer)


class MessagingInvoiceDownloadView(BaseView):
    @operation("messaging.read", returns=DownloadLinkSerializer, allow_bound=True, costly=True)
    def get(self, call: Call, id: UUID) -> Response:
        """Get a link to a messaging invoice's PDF, valid for 15 minutes. It is a 409 if no PDF is stored."""
        invoice = call.find(messaging_invoices(), id)
        if not hasattr(invoice, "stored_pdf"):
            why = "It was voided first." if invoice.voided_on else "Try again once it is FINALIZED."
            why = "An earlier system issued it." if invoice.is_brought_in else why
            raise Conflict(f"The PDF of {invoice} is not stored. {why}", code="INVOICE_NOT_FINALIZED")
        link = link_to(invoice.stored_pdf.path, save_as=f"{invoice.number}.pdf", now=call.context.at)
        absolute = link._replace(url=self.request.build_absolute_uri(link.url))
        return detail_response(call, absolute, DownloadLinkSerializer)


class MessagingInvoiceVoidView(BaseView):
    @operation(
        "messaging.admin",
        body=MessagingVoidRequestSerializer,
        returns=MessagingInvoiceSerializer,
        may_need_approval=True,
        read_only=[row_in_path(MessagingInvoiceSerializer, messaging_invoices)],
    )
    def post(self, call: Call, id: UUID) -> Response:
        """Void a messaging invoice. Its messages are not billed again unless it is reissued or rebilled.

        An e-invoice keeps its status, and gets a credit note for the whole.
        """
        void_invoice(invoice_id=call.find(messaging_invoices(), id).id, **call.body, context=call.context)
        return detail_response(call, messaging_invoices().get(id=id), MessagingInvoiceSerializer)
