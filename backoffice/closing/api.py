from django.urls import path
from rest_framework import serializers
from rest_framework.response import Response

from backoffice.closing.close import close_from_checklist
from core.api import fields
from core.api.call import Call
from core.api.responses import DoneSerializer, message_response
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from ledger.services.close_month import CLOSING_SCOPE


class CloseRequestSerializer(BaseSerializer):
    billingPeriod = fields.Period(source="month")
    through = serializers.BooleanField(
        required=False, help_text="Also close all earlier open months, or none if one fails."
    )
    reason = serializers.CharField(
        max_length=1000, required=False, allow_blank=True, help_text="Required while a checklist item is open."
    )


class PeriodCloseView(BaseView):
    @operation(CLOSING_SCOPE, body=CloseRequestSerializer, returns=DoneSerializer)
    def post(self, call: Call) -> Response:
        """Close a month permanently.

        Its checklist is saved, and no document can be dated in it afterwards.
        """
        close_from_checklist(**call.body, context=call.context)
        return message_response(f"{call.body['month']} is closed")


urlpatterns = [path("billing/periods/close", PeriodCloseView.as_view())]
