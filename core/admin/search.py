"""A list's search box. It reads `search_fields` as Django does, but builds queries that can use indexes."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.contrib.admin.utils import get_fields_from_path
from django.core.exceptions import ValidationError
from django.db.models import Model, Q, QuerySet, UUIDField
from django.utils.text import smart_split, unescape_string_literal

from core.text import printable

_MOST_KEYS = 1000


def search(records: QuerySet[Any], fields: Iterable[str], typed: str, *, only: Mapping[str, Q]) -> QuerySet[Any]:
    """Keep the records that have every word in some field. `only` limits a field to the rows that meet a condition."""
    for word in smart_split(printable(typed)):
        word = unescape_string_literal(word) if len(word) > 1 and word[0] in "\"'" and word[-1] == word[0] else word
        matches = [_match_in(records, field, word) & only.get(field, Q()) for field in fields]
        records = records.filter(Q(*matches, _connector=Q.OR))
    return records


def _match_in(records: QuerySet[Any], field: str, word: str) -> Q:
    is_computed = field in records.query.annotations
    return Q(**{f"{field}__icontains": word}) if is_computed else match(records.model, field, word)


def match(model: type[Model], field: str, word: str) -> Q:
    path = field.removeprefix("=").removesuffix("__exact")
    first, *rest = get_fields_from_path(model, path)
    if rest:
        # A join would scan every row. Given the few matching keys, PostgreSQL uses the foreign key's index.
        other: Any = first.related_model
        keys = other._base_manager.filter(match(other, field.replace(f"{first.name}__", "", 1), word)).values("pk")
        few = [row["pk"] for row in keys[: _MOST_KEYS + 1]]
        found = Q(**{f"{first.name}__in": few if len(few) <= _MOST_KEYS else keys})
        return found if first.concrete else Q(pk__in=model._base_manager.filter(found).values("pk"))
    if field != path and isinstance(first, UUIDField):
        try:
            return Q(**{path: first.to_python(word)})
        except ValidationError:
            return Q(pk__in=[])
    lookup = "icontains" if field == path else "iexact" if field.startswith("=") else "exact"
    return Q(**{f"{path}__{lookup}": word})
