"""Describing a table's rows for the OpenAPI schema."""

from collections.abc import Sequence

from rest_framework import serializers

from core.api import fields
from core.api.shapes import Shape
from core.table_files.table import Field, Kind

_TYPES = {Kind.ID: fields.Id, Kind.DAY: fields.Day, Kind.MONEY: fields.Amount, Kind.NUMBER: fields.Amount}


def row_shape(name: str, columns: Sequence[Field]) -> type[Shape]:
    described = {
        field.name: _TYPES.get(field.kind, serializers.CharField)(allow_null=field.may_be_empty) for field in columns
    }
    return type(name, (Shape,), described)


def table_shape(name: str, columns: Sequence[Field]) -> type[Shape]:
    return type(name, (Shape,), {"data": row_shape(f"{name}Row", columns)(many=True)})
