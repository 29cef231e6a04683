"""A credential that is bound to an account may leave out a `resellerId` that others must give."""

from typing import Any
from uuid import UUID

from core.api import fields
from core.api.serializers import BaseSerializer

_NAME = "resellerId"


def with_own_account(sent: Any, serializer: BaseSerializer, bound_to: UUID | None) -> Any:
    """Return a query or a body with the credential's account filled in, if it names none."""
    if not (bound_to and isinstance(sent, dict) and _NAME in serializer.fields and serializer.fields[_NAME].required):
        return sent
    others = {key: value for key, value in sent.items() if serializer.names.find(key) != _NAME}
    names_one = any(sent[key] is not None for key in sent.keys() - others.keys())
    return sent if names_one else others | {_NAME: str(bound_to)}


def with_optional_account(serializer: type[BaseSerializer] | None) -> type[BaseSerializer] | None:
    """Return the serializer as the OpenAPI schema describes it."""
    if not (serializer and (field := serializer._declared_fields.get(_NAME)) and field.required):
        return serializer
    optional = fields.Id(required=False, help_text="Required, unless the credential is bound to an account.")
    return type(serializer.__name__, (serializer,), {_NAME: optional})
