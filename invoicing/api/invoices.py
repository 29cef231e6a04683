from typing import Any
from uuid import UUID

from django.db.models import Max, Min, Q, QuerySet, Sum
from django.http import HttpResponseBase
from rest_framework import serializers
from rest_framework.response import Response

from accounts.api import ACCOUNT_CURRENCY
from accounts.models import Account
from core.api import fields, filters
from core.api.call import Call
from core.api.pagination import PageQuerySerializer, paginated, paginated_response
from core.api.responses import DoneSerializer, detail_response, file_response, message_response
from core.api.serializers import BaseSerializer, ReasonAndNoteSerializer
from core.api.views import BaseView, operation
from core.calendar import Month
from invoicing.api.invoice_serializers import INVOICE, ExportQuerySerializer, InvoiceDetailsSerializer
from invoicing.documents.downloads import download
from invoicing.documents.render import FORMATS
from invoicing.invoices.lines import stream_items
from invoicing.mail.status import MailStatus, mail_status
from invoicing.models import Invoice, InvoiceStatus, InvoiceTally
from invoicing.runs.billing_days import billing_day_after
from invoicing.services.bill_account import preview_account
from invoicing.services.dispute_invoice import set_dispute
from invoicing.services.invoice_range import invoice_range
from invoicing.services.void_e_invoice import voiding_note
from invoicing.services.void_invoice import void_invoice


class InvoiceWithMailSerializer(InvoiceDetailsSerializer):
    mailStatus = serializers.SerializerMethodField()

    def get_mailStatus(self, invoice: Invoice) -> MailStatus:
        status = mail_status(invoice)
        return MailStatus.PENDING if status.is_held and self.context["is_bound"] else status


class PreviewedInvoiceSerializer(InvoiceDetailsSerializer):
    invoiceId = fields.Id(source="id", allow_null=True)
    invoiceNumber = fields.TextOrNull(source="number")

    def to_representation(self, instance: Invoice) -> dict[str, Any]:
        return super().to_representation(instance) | {"invoiceId": None}


class PreviewSerializer(BaseSerializer):
    invoices = PreviewedInvoiceSerializer(many=True)
    problems = serializers.ListField(child=serializers.CharField(), help_text="Empty for a bound credential.")
    billingHold = serializers.BooleanField(source="is_held")


class PreviewQuerySerializer(BaseSerializer):
    resellerId = fields.Id(source="account_id")
    date = fields.Day(source="on", required=False, help_text="By default, the first billing day after today.")


class InvoiceQuerySerializer(PageQuerySerializer):
    includeItems = serializers.BooleanField(source="with_items", default=True)


class InvoiceRequestSerializer(BaseSerializer):
    resellerId = fields.Id(source="account_id")
    startDate = fields.Day(source="start")
    endDate = fields.Day(source="end")
    invoiceDate = fields.Day(source="on", required=False)


class InvoiceIssuedSerializer(DoneSerializer):
    invoiceId = fields.Id()
    invoiceNumber = serializers.CharField()


class VoidRequestSerializer(ReasonAndNoteSerializer):
    reissue = serializers.BooleanField(required=False, help_text="Bill the same charges on a new invoice now.")
    rebill = serializers.BooleanField(required=False, help_text="Let the next run recalculate its charges.")
    date = fields.Day(source="on", required=False, help_text="By default, today.")


class VoidedSerializer(DoneSerializer):
    reissuedInvoiceId = fields.Id(allow_null=True)
    reissuedInvoiceNumber = serializers.CharField(allow_null=True)
    creditNoteId = fields.Id(allow_null=True, help_text="The note that voided an e-invoice.")
    creditNoteNumber = serializers.CharField(allow_null=True)


class DisputeRequestSerializer(BaseSerializer):
    disputed = serializers.BooleanField(source="is_disputed")
    reason = fields.Text(max_length=1000, help_text="Needed to open a dispute.")


class InvoiceFilterSet(filters.FilterSet):
    resellerId = filters.IdFilter("account_id")
    paymentStatuses = filters.ListFilter(
        child=fields.Enum(InvoiceStatus, aliases={"Pending": InvoiceStatus.UNPAID}), method="filter_statuses"
    )
    startDate = filters.DayFilter("issued_on", "gte", help_text="The earliest invoice date.")
    endDate = filters.DayFilter("issued_on", "lte", help_text="The latest invoice date.")
    billingPeriod = filters.PeriodFilter(method="filter_period", help_text="Invoices with a line for this month.")
    invoiceNumber = filters.CharFilter("number")

    # These also work on InvoiceTally, which counts faster. Any other filter makes the list count the invoices.
    TALLIED = {"paymentStatuses", "startDate", "endDate", "billingPeriod"}

    def filter_statuses(self, rows: QuerySet, name: str, statuses: list[str]) -> QuerySet:
        today = self.request.context.today
        return rows.filter(Q(*(rows.model.having_status(status, today) for status in statuses), _connector=Q.OR))

    def filter_period(self, rows: QuerySet, name: str, month: Month) -> QuerySet:
        return rows.filter(periods__contains=[str(month)])


class InvoicesView(BaseView):
    @operation(
        "billing.read",
        query=InvoiceQuerySerializer,
        filterset=InvoiceFilterSet,
        returns=paginated(InvoiceDetailsSerializer),
        allow_bound=True,
    )
    def get(self, call: Call) -> Response:
        """List invoices, newest first."""
        invoices = call.filter(call.visible(Invoice.objects.order_by(*Invoice.NEWEST_FIRST)))
        if call.is_bound or call.query.keys() & (InvoiceFilterSet.base_filters.keys() - InvoiceFilterSet.TALLIED):
            total = invoices.count()
        else:
            invoices, total = count_by_tallies(invoices, call.filter(InvoiceTally.objects.all()))
        prepare = stream_items if call.query["with_items"] else None
        invoices = invoices.select_related("void")
        return paginated_response(call, invoices, InvoiceDetailsSerializer, total=total, prepare=prepare)

    @operation(
        "billing.write",
        body=InvoiceRequestSerializer,
        returns=InvoiceIssuedSerializer,
        status=201,
        read_only=[ACCOUNT_CURRENCY],
    )
    def post(self, call: Call) -> Response:
        """Issue an invoice now.

        It includes every uninvoiced charge whose service start or billing day is in the range. For a reseller, it
        also bills the usage of the range's finished days in a month that is still running. The rest follows later.
        """
        invoice = invoice_range(**call.body, context=call.context)
        return message_response(
            "Invoice generated successfully", status=201, invoiceId=invoice.id, invoiceNumber=invoice.number
        )


class OneInvoiceView(BaseView):
    @operation("billing.read", returns=InvoiceWithMailSerializer, allow_bound=True)
    def get(self, call: Call, id: UUID) -> Response:
        """Read an invoice, with its items and mail status.

        To a bound credential, mail that waits for finance is `Pending`.
        """
        invoice = call.find(Invoice.objects.all(), id)
        stream_items([invoice])
        return detail_response(call, invoice, InvoiceWithMailSerializer)


class InvoiceExportView(BaseView):
    @operation("billing.read", query=ExportQuerySerializer, returns=file_response(*FORMATS, "xml"), allow_bound=True)
    def get(self, call: Call, id: UUID) -> HttpResponseBase:
        """Download an invoice as PDF or XLSX, or as an e-invoice.

        An e-invoice is stored when it is first mailed or downloaded, and is the same bytes from then on. A 400 names
        each detail that the invoice lacks, and whose it is. A void, imported or clawback invoice has no e-invoice.
        """
        return download(call.find(Invoice.objects.all(), id), **call.query)


class InvoicePreviewView(BaseView):
    @operation("billing.read", query=PreviewQuerySerializer, returns=PreviewSerializer, allow_bound=True, costly=True)
    def get(self, call: Call) -> Response:
        """Preview the invoices that a run would issue. Nothing is stored."""
        account = call.find(Account.objects.all(), call.query["account_id"], account="id")
        on = call.query.get("on") or billing_day_after(call.context.today)
        preview = preview_account(account_id=account.id, on=on, context=call.context)
        return detail_response(call, preview, PreviewSerializer)


class InvoiceVoidView(BaseView):
    @operation(
        "billing.write",
        body=VoidRequestSerializer,
        returns=VoidedSerializer,
        may_need_approval=True,
        read_only=[INVOICE],
    )
    def post(self, call: Call, id: UUID) -> Response:
        """Void an invoice.

        What was paid on it becomes the account's credit. Its charges are waived, unless you send `reissue` or `rebill`.
        An invoice with a credit note cannot be voided.

        An e-invoice cannot be taken back, so it gets a credit note for the whole, and is not `Cancelled`. `reissue`
        then bills its charges at the prices that now apply to their days. Repeating a void gives the same answer.
        """
        new = void_invoice(invoice_id=id, **call.body, context=call.context)
        note = voiding_note(id)
        return message_response(
            "Invoice credited in full" if note else "Invoice voided",
            reissuedInvoiceId=new and new.id,
            reissuedInvoiceNumber=new and new.number,
            creditNoteId=note and note.id,
            creditNoteNumber=note and note.number,
        )


class InvoiceDisputeView(BaseView):
    @operation("billing.write", body=DisputeRequestSerializer, returns=DoneSerializer, read_only=[INVOICE])
    def put(self, call: Call, id: UUID) -> Response:
        """Open or settle a dispute."""
        set_dispute(invoice_id=id, **call.body, context=call.context)
        return message_response("Invoice marked as disputed" if call.body["is_disputed"] else "Invoice is not disputed")


def count_by_tallies(invoices: QuerySet[Invoice], tallies: QuerySet[InvoiceTally]) -> tuple[QuerySet[Invoice], int]:
    """Return the invoices and their number, given the tallies that match the same filters."""
    found = tallies.exclude(invoices=0).aggregate(total=Sum("invoices"), first=Min("issued_on"), last=Max("issued_on"))
    if not found["total"]:
        return invoices.none(), 0
    # Without the dates, a search for an old month would first read through every newer invoice.
    return invoices.filter(issued_on__range=(found["first"], found["last"])), found["total"]
