"""The two steps by which raw events come in: store each once, then sum only those that were really stored.

Both write in key order. Two batches that share keys would otherwise lock them crosswise, and deadlock.
"""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

from django.db import connection
from django.db.models import Field, Model

from core.bulk import as_columns


def insert_new(model: type[Model], fields: Sequence[str], rows: Sequence[Sequence[Any]]) -> set[Any]:
    """Insert the rows whose key, the first field, is not stored yet. Return the keys that went in."""
    if not rows:
        return set()
    with connection.cursor() as cursor:
        cursor.execute(
            f"{_insert(model, fields)} ON CONFLICT DO NOTHING RETURNING {_field(model, fields[0]).column}",
            as_columns(sorted(rows, key=itemgetter(0))),
        )
        return {key for (key,) in cursor.fetchall()}


def add_to_sums(
    model: type[Model], *, key: Sequence[str], add: Sequence[str], sums: Mapping[tuple[Any, ...], Sequence[Any]]
) -> None:
    """Add each of `sums` to the fields `add` of the row with its `key`, which is created if need be."""
    if not sums:
        return
    table = model._meta.db_table
    conflict = ", ".join(str(_field(model, name).column) for name in key)
    additions = ", ".join(f"{name} = {table}.{name} + excluded.{name}" for name in add)
    with connection.cursor() as cursor:
        cursor.execute(
            f"{_insert(model, [*key, *add])} ON CONFLICT ({conflict}) DO UPDATE SET {additions}",
            as_columns([(*values, *sums[values]) for values in sorted(sums)]),
        )


def _insert(model: type[Model], names: Sequence[str]) -> str:
    fields = [_field(model, name) for name in names]
    columns = ", ".join(str(field.column) for field in fields)
    arrays = ", ".join(f"%s::{field.db_type(connection)}[]" for field in fields)
    return f"INSERT INTO {model._meta.db_table} ({columns}) SELECT * FROM unnest({arrays})"


def _field(model: type[Model], name: str) -> Field:
    field = model._meta.get_field(name)
    assert isinstance(field, Field)
    return field
