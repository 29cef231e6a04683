"""The frame of the policy routes, whose clients read every failure as `{error, errorCode}`."""

import logging
from functools import partial

from rest_framework import serializers
from rest_framework.response import Response

from core.api import endpoint
from core.api.shapes import Shape

logger = logging.getLogger(__name__)


class PolicyError(Shape):
    error = serializers.CharField()
    errorCode = serializers.CharField()


class PolicyEndpoint(endpoint.Endpoint):
    def handle_exception(self, exc: Exception) -> Response:
        try:
            response = super().handle_exception(exc)
        except Exception:
            logger.exception("Internal Server Error: %r", self.request.path)
            message = "Something went wrong on our side, and has been logged."
            return Response({"error": message, "errorCode": "INTERNAL_ERROR"}, 500)
        response.data = {"error": response.data["message"], "errorCode": response.data["code"]}
        return response


operation = partial(endpoint.operation, error=PolicyError)
