"""Writing XLSX row by row: text stays text, and amounts and dates are real numbers and dates."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from functools import lru_cache
from tempfile import TemporaryDirectory
from typing import IO, NamedTuple

from django.utils.translation import gettext as _
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from core.language import spreadsheet_day_format
from core.text import printable

CellValue = str | int | Decimal | date | None

_DAY_ZERO = date(1899, 12, 30)  # A date is stored as the days since this one.
_FIRST_EXACT_DATE = date(1900, 3, 1)  # Spreadsheets disagree about the days before it.
_EXACT_DIGITS = 15  # A spreadsheet's numbers are binary floats.
_LOOKS_ESCAPED = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0041_ as "A".
_A4 = 9


class CellStyle(NamedTuple):
    bold: bool = False
    size: int = 10
    colour: str = "000000"
    fill: str | None = None
    align: str | None = None
    wrap: bool = True
    rule_above: bool = False


@contextmanager
def write_workbook(file: IO[bytes]) -> Iterator[Workbook]:
    """Save the workbook to `file` when the block ends. Until then its rows are on disk, so memory stays flat."""
    with TemporaryDirectory() as folder:
        workbook = Workbook(file, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        try:
            yield workbook
            workbook.close()
        finally:
            for worksheet in workbook.worksheets():
                worksheet.row_data_fh.close()


class SheetWriter:
    """Adds a sheet to a workbook, in the active language, and fills it from top to bottom."""

    def __init__(self, workbook: Workbook, *, title: str, widths: Sequence[float]) -> None:
        title = re.sub(r"[\\/*?:\[\]'\s]+", " ", printable(title)).strip()[:31]
        self.worksheet = workbook.add_worksheet(title or "Sheet", worksheet_class=_Worksheet)
        self.rows = 0
        self._workbook = workbook
        self._day_format = spreadsheet_day_format()
        self._formats: dict[tuple[CellStyle, str], Format] = {}
        for column, width in enumerate(widths):
            self.worksheet.set_column(column, column, width)
        self.worksheet.set_paper(_A4)
        self.worksheet.fit_to_pages(1, 0)
        self.worksheet.set_footer("&R" + _("Page %(page)s of %(pages)s") % {"page": "&P", "pages": "&N"})

    def append(self, cells: Iterable[tuple[CellValue, CellStyle]] = ()) -> None:
        for column, (value, style) in enumerate(cells):
            content, number_format = _content_of(value, self._day_format)
            cell_format = self._format(style, number_format)
            if not isinstance(content, str):
                self.worksheet.write_number(self.rows, column, content, cell_format)
            elif content:
                self.worksheet.write_string(self.rows, column, content, cell_format)
            elif style.fill or style.rule_above:
                self.worksheet.write_blank(self.rows, column, None, cell_format)
        self.rows += 1

    def _format(self, style: CellStyle, number_format: str) -> Format:
        if (style, number_format) not in self._formats:
            properties = {
                "num_format": number_format,
                "font_size": style.size,
                "font_color": f"#{style.colour}",
                "bold": style.bold,
                "align": style.align,
                "valign": "top",
                "text_wrap": style.wrap,
                "bg_color": style.fill and f"#{style.fill}",
                **({"top": 1, "top_color": "#999999"} if style.rule_above else {}),
            }
            given = {name: value for name, value in properties.items() if value}
            self._formats[style, number_format] = self._workbook.add_format(given)
        return self._formats[style, number_format]


class _Worksheet(Worksheet):
    @staticmethod
    def _escape_control_characters(data: str) -> str:
        """XlsxWriter's own version misses the second of two escapes that overlap, as in _x0041_x0042_."""
        return _LOOKS_ESCAPED.sub("_x005F_", data)


def _content_of(value: CellValue, day_format: str) -> tuple[str | int | Decimal, str]:
    """Return what a cell stores, and its number format. A number or date that a spreadsheet would alter is text."""
    if value is None or isinstance(value, str):
        return _printable(value or ""), ""
    if isinstance(value, date):
        return ((value - _DAY_ZERO).days, day_format) if value >= _FIRST_EXACT_DATE else (value.isoformat(), "")
    number = Decimal(value)  # XlsxWriter prints a Decimal's own digits. As a float, 9.3 would be 9.300000000000001.
    whole, point, decimals = f"{number:f}".partition(".")
    if len((whole + decimals).strip("-0")) > _EXACT_DIGITS:
        return f"{number:,f}", ""
    return number, f"#,##0{point}{'0' * len(decimals)}"


_printable = lru_cache(maxsize=1024)(printable)  # Most text repeats from row to row.
