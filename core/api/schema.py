"""How routes and tables appear in the OpenAPI schema."""

from collections.abc import Sequence
from typing import Any

from drf_spectacular.openapi import AutoSchema
from rest_framework import serializers
from rest_framework.serializers import ListSerializer

from core.api import fields
from core.api.serializers import BaseSerializer
from core.tables.export.table import ExportField, ExportType


class Schema(AutoSchema):
    def get_tags(self) -> list[str]:
        """Tag a route with its first distinctive path segment: "invoices" for /billing/invoices."""
        words = [word for word in self.path.split("/") if word and word not in ("api", "v1", "billing")]
        return words[:1]

    def get_operation_id(self) -> str:
        return f"{self.method.lower()}{type(self.view).__name__.removesuffix('View')}"

    def _is_list_view(self, serializer: Any = None) -> bool:
        return isinstance(serializer, ListSerializer)  # The default guesses from the path, and wraps pages in arrays.


_TYPES = {
    ExportType.ID: fields.Id,
    ExportType.DAY: fields.Day,
    ExportType.MONEY: fields.Amount,
    ExportType.NUMBER: fields.Amount,
}


def row_serializer(name: str, columns: Sequence[ExportField], *, required: bool = True) -> type[BaseSerializer]:
    described = {
        field.name: _TYPES.get(field.kind, serializers.CharField)(allow_null=field.may_be_empty, required=required)
        for field in columns
    }
    return type(name, (BaseSerializer,), described)


def table_serializer(name: str, columns: Sequence[ExportField]) -> type[BaseSerializer]:
    return type(name, (BaseSerializer,), {"data": row_serializer(f"{name}Row", columns)(many=True)})
