"""The responses that many routes share."""

from collections.abc import Sequence
from typing import Any

from rest_framework import serializers
from rest_framework.response import Response

from core.api.call import Call
from core.api.serializers import BaseSerializer
from core.downloads.download import CONTENT_TYPES
from core.exact_json import with_timestamps
from core.tables.export.response import FILE_FORMATS


class DoneSerializer(BaseSerializer):
    status = serializers.IntegerField()
    message = serializers.CharField()


class WarningsSerializer(BaseSerializer):
    warnings = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        help_text="Anything that was allowed but may surprise the user. Omitted if empty.",
    )


def warnings_field(warnings: list[str]) -> dict[str, Any]:
    """Return `warnings` as response fields. An empty list is omitted, so that the response matches a GET."""
    return {"warnings": warnings} if warnings else {}


class DoneWithWarningsSerializer(WarningsSerializer, DoneSerializer):
    pass


class WaitingSerializer(DoneSerializer):
    """Nothing has been done yet: the change waits for a second person's approval."""

    requestId = serializers.UUIDField(help_text="Follow it at /billing/approvals/{id}.")
    state = serializers.CharField()


class ErrorSerializer(DoneSerializer):
    code = serializers.CharField()
    errors = serializers.DictField(  # type: ignore[assignment]
        child=serializers.ListField(child=serializers.CharField()), required=False, help_text="Error messages by field."
    )


class RejectionSerializer(BaseSerializer):
    index = serializers.IntegerField(help_text="The item's position in the batch, from 0.")
    code = serializers.CharField()
    message = serializers.CharField()


def detail_response(
    call: Call, row: object, serializer: type[BaseSerializer], *, status: int = 200, **more: object
) -> Response:
    return Response({**serializer(row, context=call.serializer_context).data, **more}, status)


def message_response(message: str, *, status: int = 200, **more: object) -> Response:
    return Response({"status": status, "message": message, **with_timestamps(more)}, status)


def file_response(*formats: str) -> dict[object, object]:
    """Describe a download for the OpenAPI schema."""
    return {(200, CONTENT_TYPES[format]): bytes for format in formats}


def json_or_file(serializer: type[BaseSerializer], formats: Sequence[str] = FILE_FORMATS) -> dict[object, object]:
    """Describe a report, which answers in JSON or as a download, for the OpenAPI schema."""
    return {(200, "application/json"): serializer, **file_response(*formats)}
