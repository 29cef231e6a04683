"""Reading and writing many rows in one statement."""

import json
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import msgspec
from django.db import connection
from django.db.models import Field, JSONField, Lookup, Model

from core.calendar import Month

_ESCAPE = re.compile(r"\\(?:u....|.)")


def copy_rows(model: type[Model], columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Insert rows with COPY, which costs a fraction of building model instances. Triggers and constraints apply."""
    quote = connection.ops.quote_name
    statement = f"COPY {quote(model._meta.db_table)} ({', '.join(map(quote, columns))}) FROM STDIN"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        for row in rows:
            copy.write_row(row)


def as_array(values: Collection[object]) -> str:
    """Return many values as one parameter, for `%s::type[]`. This is several times quicker than passing a list.

    A PostgreSQL array is JSON but for its brackets, and its escapes, where the character itself follows the backslash.
    """
    items = msgspec.json.encode(list(values)).decode()[1:-1]
    return "{" + _ESCAPE.sub(lambda escape: "\\" + json.loads(f'"{escape[0]}"'), items) + "}"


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
