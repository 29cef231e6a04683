"""Writing many rows in one statement."""

from collections.abc import Iterable, Sequence

import msgspec
from django.db import connection
from django.db.models import Model


def copy_rows(model: type[Model], columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Insert rows with COPY, which costs a fraction of building model instances. Triggers and constraints apply."""
    quote = connection.ops.quote_name
    statement = f"COPY {quote(model._meta.db_table)} ({', '.join(map(quote, columns))}) FROM STDIN"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        for row in rows:
            copy.write_row(row)


def as_columns(rows: Sequence[Sequence[object]]) -> list[list[object]]:
    """Turn rows into one list a column: the parameters of `unnest(%s, %s, ...)`."""
    return [list(column) for column in zip(*rows, strict=True)]


def as_json(value: object) -> str:
    """A parameter that carries many values. It is written several times quicker than arrays of them."""
    return msgspec.json.encode(value).decode()
