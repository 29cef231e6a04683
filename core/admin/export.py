"""A list as a table to download."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any

from django.db.models import QuerySet

from core.admin.columns import Column, as_text, read
from core.tables.export.table import ExportField, ExportRow, ExportTable, ExportType, ExportValue

_LONGEST_TITLE = 27  # A sheet's name holds 31 characters, and further sheets add their number.


def list_table(
    name: str, columns: Sequence[Column], records: QuerySet[Any], *, more: Sequence[Column] = ()
) -> ExportTable:
    """The columns are followed by their currency, and then by `more`."""
    columns = [column for column in columns if column.kind != "buttons"]
    currency = next((column.currency for column in columns if column.currency), None)
    in_currency = [ExportField("Currency", "Currency", ExportType.NUMBER)] if currency else []
    fields = [*map(_field, columns), *in_currency, *map(_field, more)]

    def rows() -> Iterator[ExportRow]:
        for record in records.iterator(chunk_size=1000):
            unit = currency and read(record, currency)
            value = partial(_value, record)
            yield [*map(value, columns), *([unit.code] if unit else []), *map(value, more)]

    return ExportTable(title=name[:_LONGEST_TITLE], file_name=name, fields=fields, rows=rows())


def _field(column: Column) -> ExportField:
    return ExportField(column.heading, column.heading, ExportType.TEXT if column.kind == "text" else ExportType.CODE)


def _value(record: object, column: Column) -> ExportValue:
    value = read(record, column.reader)
    if value is None or (isinstance(value, date) and not isinstance(value, datetime)):
        return value
    if column.currency:
        return read(record, column.currency).exact(value)
    return Decimal(value) if column.kind == "figure" and isinstance(value, int | Decimal) else as_text(value)
