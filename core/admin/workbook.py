"""A list as a spreadsheet."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from io import BytesIO
from typing import Any

from django.db.models import QuerySet

from core.admin.columns import Column, in_words, read
from core.downloads import Download
from core.errors import TooLarge
from core.spreadsheets import Look, Sheet, Value

MOST_ROWS = 20_000  # It is made while the browser waits.


def workbook_of(name: str, columns: Sequence[Column], records: QuerySet[Any]) -> Download:
    if records[MOST_ROWS:].exists():
        raise TooLarge(f"A download holds up to {MOST_ROWS:,} rows. Narrow the list with a filter.")
    columns = [column for column in columns if column.kind != "buttons"]
    currency = next((column.currency for column in columns if column.currency), None)
    headings = [column.heading for column in columns] + (["Currency"] if currency else [])
    sheet = Sheet(title=name, widths=[24] * len(headings))
    sheet.append(sheet.cell(heading, look=Look(bold=True)) for heading in headings)
    for record in records.iterator(chunk_size=1000):
        values = [*_values(record, columns), *([read(record, currency).code] if currency else [])]
        sheet.append(map(sheet.cell, values))
    file = BytesIO()
    sheet.save(file)
    return Download(name=name, format="xlsx", content=file.getvalue())


def _values(record: object, columns: Sequence[Column]) -> Iterator[Value]:
    for column in columns:
        value = read(record, column.reader)
        if value is not None and column.currency:
            yield read(record, column.currency).exact(value)
        elif value is None or column.kind == "figure" or (isinstance(value, date) and not isinstance(value, datetime)):
            yield value
        else:
            yield in_words(value)
