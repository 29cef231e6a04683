"""Reading and writing many rows in one statement."""

import json
import re
from collections.abc import Collection, Iterable, Sequence
from itertools import islice
from typing import Any

import msgspec
from django.db import connection
from django.db.models import Field, JSONField, Lookup, Model

from core.calendar import Month

_ESCAPE = re.compile(r'\\(?:u....|[^"])')
_ROWS_AT_ONCE = 2000


def _plain(value: object) -> object:
    """msgspec writes no subclass of text or of an integer, such as Django prepares for a column."""
    if isinstance(value, str | int):
        return "".join(value) if isinstance(value, str) else int(value)
    raise TypeError(f"{type(value).__name__} cannot be written by COPY")


_encoder = msgspec.json.Encoder(enc_hook=_plain, uuid_format="hex")


def copy_rows(model: type[Model], columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Insert rows with COPY, which costs a fraction of building model instances. Triggers and constraints apply.

    A row of CSV is a JSON list without its brackets, which msgspec writes three times as fast as psycopg writes a row.
    Give the value of a JSON column as text.
    """
    quote, rest = connection.ops.quote_name, iter(rows)
    table = f"{quote(model._meta.db_table)} ({', '.join(map(quote, columns))})"
    statement = rf"COPY {table} FROM STDIN (FORMAT csv, NULL 'null', ESCAPE E'\\')"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        while lists := _encoder.encode_lines(islice(rest, _ROWS_AT_ONCE)).decode():
            copy.write(_unescaped(lists[1:-2].replace("]\n[", "\n")) + "\n")


def as_array(values: Collection[object]) -> str:
    """Return many values as one parameter, for `%s::type[]`. This is several times quicker than passing a list.

    A PostgreSQL array is JSON but for its brackets and its escapes.
    """
    return "{" + _unescaped(msgspec.json.encode(list(values)).decode()[1:-1]) + "}"


def _unescaped(text: str) -> str:
    """Of JSON's escapes, keep only those of a quote and a backslash. PostgreSQL takes other characters as they are."""
    return _ESCAPE.sub(lambda escape: escape[0] if escape[0] == r"\\" else json.loads(f'"{escape[0]}"'), text)


def as_columns(rows: Iterable[Sequence[object]]) -> list[str]:
    """Return an array for each column of `rows`: the parameters of `unnest(%s::type[], ...)`."""
    return [as_array(column) for column in zip(*rows, strict=True)]


def update_rows(rows: Collection[Model], fields: Sequence[str]) -> None:
    """Save fields of rows of one model. `bulk_update` builds a CASE, which takes quadratic time."""
    if not rows:
        return
    meta, quote = next(iter(rows))._meta, connection.ops.quote_name
    columns = [meta.pk, *(each for each in meta.concrete_fields if each.name in fields)]
    names = [quote(str(each.column)) for each in columns]
    arrays = ", ".join(f"%s::{each.db_type(connection)}[]" for each in columns)
    assignments = ", ".join(f"{name} = given.{name}" for name in names[1:])
    with connection.cursor() as cursor:
        cursor.execute(
            f"UPDATE {quote(meta.db_table)} stored SET {assignments} "
            f"FROM unnest({arrays}) given ({', '.join(names)}) WHERE stored.{names[0]} = given.{names[0]}",
            [as_array([_stored(each, getattr(row, each.attname)) for row in rows]) for each in columns],
        )


def _stored(field: Field[Any, Any], value: object) -> object:
    if isinstance(field, JSONField) and value is not None:
        return json.dumps(value, cls=field.encoder)
    return field.get_prep_value(value) if isinstance(value, Month) else value


class InArray(Lookup[Any]):
    """`filter(InArray(F("id"), ids))` is a quicker `filter(id__in=ids)`, for thousands of values."""

    prepare_rhs = False

    def __init__(self, column: Any, values: Collection[object]) -> None:
        super().__init__(column, as_array(values))

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        column, params = self.process_lhs(compiler, connection)
        array = f"{self.lhs.output_field.db_type(connection).partition('(')[0]}[]"
        # The subquery hides the values from the planner, which would estimate each one, and then scan a new table.
        return f"{column} = ANY ((SELECT %s::{array})::{array})", (*params, self.rhs)
