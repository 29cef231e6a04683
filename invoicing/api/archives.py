from django.http import HttpResponseBase

from core.api.call import Call
from core.api.responses import file_response
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from invoicing.api.credit_notes import CreditNoteFilterSet
from invoicing.api.invoices import InvoiceFilterSet
from invoicing.archive import download_archive
from invoicing.models import CreditNote, Invoice

_ZIP = file_response("zip")


class InvoiceArchiveView(BaseView):
    @operation("billing.read", query=BaseSerializer, filterset=InvoiceFilterSet, returns=_ZIP, allow_bound=True)
    def get(self, call: Call) -> HttpResponseBase:
        """Download up to 5,000 invoices as one ZIP.

        It holds each invoice's PDF or e-invoice, and a CSV of their figures. While a worker makes it, the answer is a
        503 with the code `FILE_NOT_READY`: send the same request again.
        """
        return download_archive(call.filter(call.visible(Invoice.objects.all())), by=call.caller.credential)


class CreditNoteArchiveView(BaseView):
    @operation("billing.read", query=BaseSerializer, filterset=CreditNoteFilterSet, returns=_ZIP, allow_bound=True)
    def get(self, call: Call) -> HttpResponseBase:
        """Download up to 5,000 credit notes and write-offs as one ZIP.

        It holds each one's PDF or e-invoice, and a CSV of their figures. While a worker makes it, the answer is a 503
        with the code `FILE_NOT_READY`: send the same request again.
        """
        return download_archive(call.filter(call.visible(CreditNote.objects.all())), by=call.caller.credential)
