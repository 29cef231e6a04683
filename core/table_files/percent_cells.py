"""Which cells of a workbook are shown as percentages. One that shows 20% holds 0.2, and calamine says no more."""

import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import IO
from zipfile import ZipFile, is_zipfile

from defusedxml.ElementTree import iterparse
from openpyxl import load_workbook

from core.table_files.limits import check_area

Place = tuple[str, int, int]  # A sheet's name, a row and a column, counted from 1.

_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # The format 0"%" prints the sign, and does not multiply.
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def percent_cells(path: Path) -> set[Place]:
    """Return none for XLS, whose formats are not read."""
    if not is_zipfile(path):
        return set()
    with ZipFile(path) as archive, path.open("rb") as file:
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            return set(_in_xlsx(file))
        return set(_in_ods(archive.open("content.xml"))) if "content.xml" in names else set()


def _in_xlsx(file: IO[bytes]) -> Iterator[Place]:
    for sheet in load_workbook(file, read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # Some programs state a wrong size.
        for row, cells in enumerate(sheet.iter_rows(), 1):
            for column, cell in enumerate(cells, 1):
                if cell.value is not None and "%" in _LITERAL.sub("", cell.number_format):
                    yield sheet.title, row, column


def _in_ods(content: IO[bytes]) -> Iterator[Place]:
    """ODS writes equal neighbours once, with a count."""
    sheet, rows, columns = "", range(1, 1), range(1, 1)
    for event, element in iterparse(content, events=("start", "end")):
        tag = element.tag.removeprefix(_TABLE)
        if event == "end":
            element.clear()
        elif tag == "table":
            sheet, rows = element.get(f"{_TABLE}name", ""), range(1, 1)
        elif tag == "table-row":
            rows, columns = _next(rows, count=element.get(f"{_TABLE}number-rows-repeated")), range(1, 1)
        elif tag in ("table-cell", "covered-table-cell"):
            columns = _next(columns, count=element.get(f"{_TABLE}number-columns-repeated"))
            if element.get(_VALUE_TYPE) == "percentage":
                check_area(rows=rows.stop - 1, columns=columns.stop - 1)
                yield from product([sheet], rows, columns)


def _next(span: range, *, count: str | None) -> range:
    return range(span.stop, span.stop + int(count or 1))
