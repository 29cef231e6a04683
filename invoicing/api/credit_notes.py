from uuid import UUID

from django.http import HttpResponseBase
from rest_framework import serializers
from rest_framework.response import Response

from accounts.parties import TaxTreatment
from core.api import fields, filters
from core.api.call import Call
from core.api.pagination import paginated, paginated_response
from core.api.parsing.read_only import InCurrencySerializer, row_in_body
from core.api.responses import DoneSerializer, detail_response, file_response, message_response
from core.api.serializers import BaseSerializer, FastSerializer, ReasonAndNoteSerializer
from core.api.views import BaseView, operation
from invoicing.api.invoice_serializers import ExportQuerySerializer, TaxAtHome, TaxRows
from invoicing.documents.downloads import download
from invoicing.documents.render import FORMATS
from invoicing.invoices.lines import stream_note_items
from invoicing.models import CreditNote, Invoice
from invoicing.services.issue_credit_note import issue_credit_note
from ledger.charge_types import CHARGE_TYPES


class CreditNoteRequestSerializer(ReasonAndNoteSerializer):
    creditNoteId = fields.Id(source="id", required=False)
    invoiceId = fields.Id(source="invoice_id")
    amount = fields.Amount(required=False, help_text="Including tax. Give this or `invoiceItemIds`.")
    invoiceItemIds = fields.Items(source="line_ids", child=fields.Id(), required=False)
    writeOff = serializers.BooleanField(
        source="is_write_off", required=False, help_text="Book it as bad debt. At most what remains."
    )
    date = fields.Day(source="on", required=False, help_text="By default, today.")


class CreditNoteIssuedSerializer(DoneSerializer):
    creditNoteId = fields.Id()
    creditNoteNumber = serializers.CharField()


class CreditNoteFilterSet(filters.FilterSet):
    resellerId = filters.IdFilter("account_id")
    invoiceId = filters.IdFilter("invoice_id")
    startDate = filters.DayFilter("issued_on", "gte")
    endDate = filters.DayFilter("issued_on", "lte")


class CreditNoteItemSerializer(FastSerializer):
    invoiceItemId = fields.Id(source="line_id", allow_null=True)
    billingType = fields.Enum(CHARGE_TYPES, source="type")
    billingPeriod = fields.Period(source="period")
    description = serializers.CharField()
    amount = fields.Amount()


class CreditNoteFiguresSerializer(BaseSerializer):
    creditNoteNumber = fields.TextOrNull(source="number")
    creditNoteDate = fields.Day(source="issued_on")
    invoiceId = fields.Id(source="invoice_id")
    invoiceNumber = serializers.CharField(source="invoice.number")
    resellerId = fields.Id(source="account_id")
    currency = serializers.CharField(source="invoice.currency_code")
    subtotal = fields.Amount()
    taxAmount = fields.Amount(source="tax")
    taxes = TaxRows()
    homeTax = TaxAtHome()
    taxTreatment = fields.Enum(TaxTreatment, source="invoice.tax_treatment")
    totalAmount = fields.Amount(source="total")
    excessAmount = fields.Amount(source="excess", help_text="What became the account's credit.")


class CreditNoteDetailsSerializer(CreditNoteFiguresSerializer):
    creditNoteId = fields.Id(source="id")
    resellerName = serializers.CharField(source="invoice.customer_name")
    reason = fields.InternalText()
    customerNote = fields.TextOrNull(source="customer_note")
    writeOff = serializers.BooleanField(source="is_write_off")
    items = CreditNoteItemSerializer(many=True)
    createdAt = fields.Instant(source="created_at")


_INVOICE_CURRENCY = row_in_body(InCurrencySerializer, Invoice.objects.all, field="invoice_id")


class CreditNotesView(BaseView):
    @operation(
        "billing.read", filterset=CreditNoteFilterSet, returns=paginated(CreditNoteDetailsSerializer), allow_bound=True
    )
    def get(self, call: Call) -> Response:
        """List credit notes and write-offs, newest first."""
        notes = call.visible(CreditNote.objects.select_related("invoice")).order_by(*CreditNote.NEWEST_FIRST)
        return paginated_response(call, notes, CreditNoteDetailsSerializer, prepare=stream_note_items)

    @operation(
        "billing.write",
        body=CreditNoteRequestSerializer,
        returns=CreditNoteIssuedSerializer,
        status=201,
        may_need_approval=True,
        read_only=[_INVOICE_CURRENCY],
    )
    def post(self, call: Call) -> Response:
        """Issue a credit note for lines or an amount of an invoice, or write it off.

        Anything beyond what remains on the invoice becomes the account's credit.
        """
        note = issue_credit_note(**call.body, context=call.context)
        return message_response("Credit note issued", status=201, creditNoteId=note.id, creditNoteNumber=note.number)


class OneCreditNoteView(BaseView):
    @operation("billing.read", returns=CreditNoteDetailsSerializer, allow_bound=True)
    def get(self, call: Call, id: UUID) -> Response:
        """Read a credit note."""
        note = call.find(CreditNote.objects.select_related("invoice"), id)
        stream_note_items([note])
        return detail_response(call, note, CreditNoteDetailsSerializer)


class CreditNoteExportView(BaseView):
    @operation("billing.read", query=ExportQuerySerializer, returns=file_response(*FORMATS, "xml"), allow_bound=True)
    def get(self, call: Call, id: UUID) -> HttpResponseBase:
        """Download a credit note as PDF or XLSX or, unless it is a write-off, as an e-invoice."""
        return download(call.find(CreditNote.objects.all(), id), **call.query)
