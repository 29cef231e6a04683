"""Validating a request's query and body. Every key is used, compared with its stored value, or refused."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any
from uuid import UUID

from django.http import QueryDict
from rest_framework import serializers

from core.api.call import Call
from core.api.parsing.key_names import KnownNames
from core.api.parsing.own_account import with_own_account
from core.api.parsing.read_only import ReadOnly
from core.api.serializers import BaseSerializer
from core.errors import Refused

_INDEXED = re.compile(r"(.+)\[\d*\]")
_CACHE_BUSTER = "_"


class RequestReader:
    """Validates one operation's requests. The serializers hold no request state, so they are built only once."""

    def __init__(
        self, *, query: type[BaseSerializer] | None, body: type[BaseSerializer] | None, read_only: Sequence[ReadOnly]
    ) -> None:
        self.query = (query or BaseSerializer)()
        self.body = (body or BaseSerializer)()
        self._has_body = body is not None
        self._read_only = read_only

    @cached_property
    def read_only(self) -> dict[str, ReadOnly]:
        """Map each read-only key to the first `ReadOnly` that has it."""
        found = {name: each for each in reversed(self._read_only) for name, _ in each.blank.fields.items()}
        return {name: each for name, each in found.items() if not self.body.names.find(name)}

    @cached_property
    def _read_only_names(self) -> KnownNames:
        return KnownNames(self.read_only)

    def read(
        self, params: QueryDict, sent: Any, *, bound_to: UUID | None = None
    ) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
        """Return the query's values, the body's, and the read-only keys that the body holds."""
        if not sent and not self._has_body:
            sent = {}
        if sent is None:
            raise Refused("body: A JSON object was expected, not null.")
        query: dict[str, Any] = {}
        if params or self.query.fields:
            query = dict(self.query.run_validation(with_own_account(self._as_object(params), self.query, bound_to)))
        read_only_keys: dict[str, Any] = {}
        if isinstance(sent, dict):
            self._check_place(sent, here=self.body, there=self.query, place="query")
            sent, read_only_keys = self._without_read_only(with_own_account(sent, self.body, bound_to))
        body = dict(self.body.run_validation(sent)) if sent or self._has_body else {}
        for source in query.keys() & body.keys():
            if query[source] != body[source]:
                message = "The query and the body give different values. Give it once."
                raise serializers.ValidationError({str(self.body.name_of(source)): [message]})
        return query, body, read_only_keys

    def check_read_only(self, call: Call, path: Mapping[str, Any]) -> None:
        for each in self._read_only:
            if sent := {name: value for name, value in call.read_only_keys.items() if self.read_only[name] is each}:
                each.check(sent, call, path)

    def name_of(self, field: str | None) -> str | None:
        """Return the API name of the service argument that an error refers to."""
        source = field or ""
        return self.body.name_of(source) or self.query.name_of(source) or (field if field in self.read_only else None)

    def _without_read_only(self, sent: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        keys = {key: value for key, value in sent.items() if self._read_only_names.find(key)}
        values, errors = self._read_only_names.match(keys)
        if errors:
            raise serializers.ValidationError(errors)
        rest = {key: value for key, value in sent.items() if key not in keys}
        return rest, {name: value for name, value in values.items() if value is not None}

    def _as_object(self, params: QueryDict) -> dict[str, Any]:
        """Convert a query string to a dict. A list may be repeated, separated by commas, or indexed."""
        given: dict[str, list[str]] = defaultdict(list)
        for key, values in params.lists():
            if key != _CACHE_BUSTER:
                given[self._name_in_query(key)] += values
        self._check_place(given, here=self.query, there=self.body, place="body")
        data: dict[str, Any] = {}
        for name, values in given.items():
            field = self.query.fields.get(name)
            # A blank value counts as absent unless its field reads it. A bare `?dryRun` must fail, not run for real.
            reads_blank = field is None or name == "dryRun" or getattr(field, "reads_blank", False)
            filled = values if reads_blank else [value for value in values if value.strip()]
            if filled and isinstance(field, serializers.ListField):
                data[name] = [part for value in filled for part in value.split(",") if part.strip()]
            elif field is not None and len(set(filled)) > 1:
                raise serializers.ValidationError({name: ["This is given twice, with different values. It takes one."]})
            elif filled:
                data[name] = filled[0]
        return data

    def _name_in_query(self, key: str) -> str:
        indexed = _INDEXED.fullmatch(key)
        name = self.query.names.find(indexed[1] if indexed else key)
        return name if name and (not indexed or isinstance(self.query.fields[name], serializers.ListField)) else key

    @staticmethod
    def _check_place(data: Mapping[str, Any], *, here: BaseSerializer, there: BaseSerializer, place: str) -> None:
        for key in data:
            if not here.names.find(key) and (name := there.names.find(key)):
                raise serializers.ValidationError({name: [f"This belongs in the {place}. Move it there."]})
