from django.urls import path
from rest_framework import serializers
from rest_framework.response import Response

from accounts.api import ACCOUNT_CURRENCY
from core.api import fields
from core.api.call import Call
from core.api.serializers import BaseSerializer
from core.api.views import BaseView, operation
from portal.links import url_of
from portal.services.create_link import create_link


class PortalSessionRequestSerializer(BaseSerializer):
    resellerId = fields.Id(source="account_id")


class PortalSessionSerializer(BaseSerializer):
    url = serializers.CharField()
    expiresAt = fields.Instant(source="expires_at")


class PortalSessionsView(BaseView):
    @operation(
        "accounts.write",
        read_only=[ACCOUNT_CURRENCY],
        body=PortalSessionRequestSerializer,
        returns=PortalSessionSerializer,
        status=201,
        returns_secret=True,
    )
    def post(self, call: Call) -> Response:
        """Make a link that logs a customer in to the portal.

        It works once, and for 15 minutes. Give it only to a user whom your own app has identified. While the portal
        is off, the answer is a 404 with the code `PORTAL_OFF`.
        """
        link = create_link(**call.body, context=call.context)
        answer = PortalSessionSerializer({"url": url_of(link), "expires_at": link.expires_at})
        return Response(answer.data, status=201, headers={"Cache-Control": "no-store"})


urlpatterns = [path("billing/portal-sessions", PortalSessionsView.as_view())]
