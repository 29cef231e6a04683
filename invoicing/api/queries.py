from uuid import UUID

from rest_framework import serializers
from rest_framework.response import Response

from core.api import fields
from core.api.call import Call
from core.api.parsing.read_only import InCurrencySerializer, row_in_path
from core.api.responses import DoneSerializer, message_response
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from invoicing.models import Invoice, InvoiceQuery
from invoicing.services.query_invoice import MOST_LINES, query_invoice


class InvoiceQueryRequestSerializer(BaseSerializer):
    queryId = fields.Id(source="id", required=False)
    message = serializers.CharField(max_length=InvoiceQuery.MAX_LENGTH)
    invoiceItemIds = fields.Items(
        source="line_ids", child=fields.Id(), required=False, help_text=f"The lines in question: at most {MOST_LINES}."
    )


class InvoiceQueriedSerializer(DoneSerializer):
    queryId = fields.Id()


class InvoiceQueryDetailsSerializer(BaseSerializer):
    queryId = fields.Id(source="id")
    message = serializers.CharField()
    invoiceItemIds = serializers.ListField(source="line_ids", child=fields.Id())
    createdAt = fields.Instant(source="created_at")
    answer = fields.TextOrNull()
    answeredAt = fields.Instant(source="answered_at", allow_null=True)


class InvoiceQueriesSerializer(BaseSerializer):
    data = InvoiceQueryDetailsSerializer(many=True)  # type: ignore[assignment]


class InvoiceQueriesView(BaseView):
    @operation("billing.read", returns=InvoiceQueriesSerializer, allow_bound=True)
    def get(self, call: Call, id: UUID) -> Response:
        """List an invoice's queries with their answers, oldest first."""
        queries = call.find(Invoice.objects.all(), id).queries.order_by("created_at", "id")
        return Response({"data": InvoiceQueryDetailsSerializer(queries, many=True).data})

    @operation(
        "billing.write",
        body=InvoiceQueryRequestSerializer,
        returns=InvoiceQueriedSerializer,
        status=201,
        read_only=[row_in_path(InCurrencySerializer, Invoice.objects.all)],
        allow_bound=True,
    )
    def post(self, call: Call, id: UUID) -> Response:
        """Ask finance about an invoice, or some of its lines.

        Finance answers by mail. The invoice stays due, and reminders go on unless finance marks it as disputed.
        An account may have 20 queries open, and an invoice 50 in all: past that, the code is `TOO_MANY_QUERIES`.
        Without a `queryId`, repeating a query that is still open returns that one.
        """
        invoice = call.find(Invoice.objects.all(), id)
        query = query_invoice(invoice_id=invoice.id, **call.body, context=call.context)
        return message_response("Query received", status=201, queryId=query.id)
