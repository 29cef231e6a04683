"""A service's arguments as JSON, and back without loss. Stored requests hold these tags, so never rename one."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

import msgspec
from django.apps import apps
from django.db.models.base import ModelBase

from core.calendar import Month

_TYPES: dict[str, type] = {
    "id": UUID,
    "decimal": Decimal,
    "instant": datetime,
    "day": date,
    "month": Month,
}  # An instant is a date too.


def register_type(tag: str, type: type) -> None:
    """Let arguments hold a dataclass."""
    _TYPES[tag] = type


def write(value: object) -> Any:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, ModelBase):
        return {"model": value._meta.label_lower}  # type: ignore[attr-defined]
    if isinstance(value, Mapping):
        return {"fields": {name: write(each) for name, each in value.items()}}
    for tag, kind in _TYPES.items():
        if isinstance(value, kind):
            return {tag: msgspec.json.decode(msgspec.json.encode(value))}
    if isinstance(value, list | tuple | set):
        return [write(each) for each in (sorted(value) if isinstance(value, set) else value)]
    raise TypeError(f"A request cannot store {type(value).__name__}. Give it a tag with register_type.")


def read(stored: Any) -> Any:
    if isinstance(stored, list):
        return [read(each) for each in stored]
    if not isinstance(stored, dict):
        return stored
    ((tag, value),) = stored.items()
    if tag == "model":
        return apps.get_model(value)
    if tag == "fields":
        return {name: read(each) for name, each in value.items()}
    return msgspec.convert(value, _TYPES[tag])
