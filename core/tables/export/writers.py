"""A table as CSV, JSON or XLSX, in chunks."""

import csv
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from io import StringIO
from itertools import chain, islice, repeat
from tempfile import TemporaryFile

from django.utils import translation

from core import exact_json
from core.tables.export.table import ExportField, ExportRow, ExportTable, ExportType, ExportValue, batches
from core.text import printable

_STARTS_FORMULA = tuple("=+-@＝＋－＠")
ROWS_PER_SHEET = 1_048_576  # Excel's limit, which counts the headings.
_WIDTHS = {ExportType.TEXT: 32, ExportType.ID: 38, ExportType.DAY: 13, ExportType.NUMBER: 12}


def write_csv(table: ExportTable) -> Iterator[bytes]:
    # Without the byte order mark, Excel reads the file in the computer's legacy encoding.
    yield (BOM_UTF8 if table.is_for_excel else b"") + _lines([[field.heading for field in table.fields]])
    yield from map(_lines, batches(table.rows))


def _lines(rows: Iterable[ExportRow]) -> bytes:
    text = StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: ExportValue) -> ExportValue:
    if isinstance(value, str):
        return as_csv_text(value)
    return f"{value:f}" if isinstance(value, Decimal) else value


def as_csv_text(value: str) -> str:
    """Put an apostrophe before text that a spreadsheet would calculate. A negative number is not text."""
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_STARTS_FORMULA) else text


def write_json(table: ExportTable) -> Iterator[bytes]:
    """Yield `{"data": [...]}` in pieces."""
    yield exact_json.dumps({**table.beside_rows, "data": []}).removesuffix(b"]}")
    for number, batch in enumerate(batches(table.rows)):
        yield (b"," if number else b"") + exact_json.dumps([as_object(table.fields, row) for row in batch])[1:-1]
    yield b"]}"


def as_object(fields: Sequence[ExportField], row: ExportRow) -> dict[str, object]:
    return {
        field.name: exact_json.timestamp(value) if isinstance(value, date) else value
        for field, value in zip(fields, row, strict=True)
    }


def write_xlsx(table: ExportTable, *, rows_per_sheet: int = ROWS_PER_SHEET) -> Iterator[bytes]:
    """Build the workbook on disk, then yield it in chunks. Rows past the limit continue on another sheet."""
    # xlsxwriter is slow to import, and most commands write no XLSX.
    from core.tables.export.spreadsheets import CellStyle, SheetWriter, write_workbook

    heading_style, body_style = CellStyle(bold=True, wrap=False), CellStyle(wrap=False)
    rows, widths = iter(table.rows), [_WIDTHS.get(field.kind, 21) for field in table.fields]
    with TemporaryFile() as file:
        with write_workbook(file) as workbook:
            sheets = 0
            while (first := list(islice(rows, 1))) or not sheets:
                sheets += 1
                title = table.title if sheets == 1 else f"{table.title[:27]} {sheets}"
                with translation.override(table.language):
                    sheet = SheetWriter(workbook, title=title, widths=widths)
                sheet.worksheet.freeze_panes(1, 0)
                sheet.append((field.heading, heading_style) for field in table.fields)
                for row in islice(chain(first, rows), rows_per_sheet - 1):
                    sheet.append(zip(row, repeat(body_style)))
        file.seek(0)
        yield from iter(lambda: file.read(256 * 1024), b"")
