"""The table reader. A first pass counts rows and detects date and number formats. Later passes yield values."""

from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from core.tables.fields import CellError, ColumnSpec, ColumnType, Conventions, ParsedRow, UnreadableCell
from core.tables.formats.rows import sheets_of
from core.tables.formats.sheet import Cell, CurrencyAmount, RawRow, quoted
from core.tables.header import Layout, find_header, follow_mapping
from core.tables.limits import check_rows
from core.tables.totals_row import RowKind, classify_row
from core.tables.values.conventions import ColumnConvention
from core.tables.values.currencies import currency_in

_UNDECLARED = Conventions()
_MAX_TOTALS_ROWS = 3


def read_table(
    path: Path | str,
    fields: Sequence[ColumnSpec],
    *,
    conventions: Conventions = _UNDECLARED,
    mapping: Mapping[str, int] | None = None,
) -> "ReadTable":
    """Raise `Refused` if the whole file is unusable. Errors in a row are returned with that row.

    `mapping` gives each field's column, counted from 0, where the headers are unknown or absent.
    """
    with_formats = any(field.kind in (ColumnType.PERCENT, ColumnType.MONEY) for field in fields)
    sheets = sheets_of(path, encoding=conventions.encoding, with_formats=with_formats)
    layout = follow_mapping(sheets, fields, mapping) if mapping else find_header(sheets, fields, conventions.columns)
    fields = [replace(field, required=field.is_required_beside(layout.indexes)) for field in fields]
    return ReadTable(layout, fields=fields, conventions=conventions)


class ReadTable:
    def __init__(self, layout: Layout, *, fields: Sequence[ColumnSpec], conventions: Conventions) -> None:
        self.count = 0
        self.warnings = [*layout.sheet.warnings, *layout.warnings]
        self.title_currency = layout.title_currency
        self._layout = layout
        self._blank = dict.fromkeys(field.name for field in fields)
        self._columns = [
            ColumnConvention(field, index=layout.indexes[field.name], conventions=conventions)
            for field in fields
            if field.name in layout.indexes
        ]
        self._money = [column for column in self._columns if column.field.kind is ColumnType.MONEY]
        self._reach = max(layout.indexes.values(), default=-1) + 1
        self._end = 0  # The number of the last row of data.
        self._faults: dict[int, str] = {}
        self._widths: Counter[int] = Counter()
        self._survey()

    def __iter__(self) -> Iterator[ParsedRow]:
        columns = [(column.field.name, column.index, column.field.required, column.read) for column in self._columns]
        for number, cells in self._rows(through=self._end):
            values, errors = self._blank.copy(), []
            if (len(cells) > self._header_width or number in self._faults) and (fault := self._fault(number, cells)):
                yield ParsedRow(number, values, [CellError(number, "", fault)])
                continue
            if len(cells) < self._reach:
                cells = cells + [""] * self._reach
            for name, index, required, read in columns:
                if (cell := cells[index]) != "":
                    try:
                        values[name] = read(cell)
                    except UnreadableCell as error:
                        errors.append(CellError(number, name, f"{quoted(cell)} {error}"))
                elif required:
                    errors.append(CellError(number, name, f"The {name} is empty. Fill it in."))
            yield ParsedRow(number, values, errors, cells, self._currencies(cells) if self._money else ())

    def cells_of(self, name: str) -> Iterator[Cell]:
        """Yield a field's filled cells unparsed, which is quicker than reading the rows."""
        if (index := self._layout.indexes.get(name)) is not None:
            rows = self._rows(through=self._end)
            yield from (cells[index] for _, cells in rows if index < len(cells) and cells[index] != "")

    def _currencies(self, cells: list[Cell]) -> list[tuple[str, str]]:
        found = []
        for column in self._money:
            cell = cells[column.index]
            in_cell = cell.currency if isinstance(cell, CurrencyAmount) else currency_in(str(cell))
            in_header = self._layout.currencies.get(column.field.name)
            found += [(column.field.name, written) for written in (in_cell, in_header) if written]
        return found

    def _rows(self, *, through: float = float("inf")) -> Iterator[RawRow]:
        first, header = self._layout.first_row, self._layout.header
        for row in self._layout.sheet.rows():
            if row[0] > through:
                return
            if row[0] >= first and row[1] != header:  # A printed report repeats its header on each page.
                yield row

    def _survey(self) -> None:
        typed = [column for column in self._columns if column.field.kind is not ColumnType.TEXT]

        def admit(number: int, cells: list[Cell]) -> None:
            self.count, self._end, width = self.count + 1, number, len(cells)
            self._widths[width] += 1
            for column in typed:
                if column.index < width:
                    column.observe(number, cells[column.index])

        # The last rows wait here: totals must not be counted, or affect format detection.
        foot: deque[RawRow] = deque()
        for row in self._rows():
            foot.append(row)
            if len(foot) > _MAX_TOTALS_ROWS:
                admit(*foot.popleft())
        had_totals = self._drop_totals(foot)
        for row in foot:
            admit(*row)
        check_rows(self.count)
        self._usual_width = max(self._widths, key=lambda width: (self._widths[width], -width), default=0)
        self._header_width = len(self._layout.header) or max(self._usual_width, self._reach)
        self._check_ends(last=foot[-1] if foot and not had_totals else None)
        for column in typed:
            column.decide()

    def _drop_totals(self, foot: deque[RawRow]) -> bool:
        before = len(foot)
        while foot:
            number, cells = foot[-1]
            row_kind = classify_row(cells, columns=self._columns, above=partial(self._rows, through=number - 1))
            if row_kind is RowKind.UNCLEAR:
                self._faults[number] = (
                    f"{_shown(cells)} may be totals or data. Delete the row, or if it is data, move it higher up."
                )
            if row_kind is not RowKind.TOTALS:
                break
            self.warnings.append(f"Row {number} holds totals, and was left out: {_shown(cells)}.")
            foot.pop()
        return len(foot) < before

    def _check_ends(self, *, last: RawRow | None) -> None:
        """Detect a truncated file. A short row alone is no error, since people leave out empty cells at the end."""
        short = sum(count for width, count in self._widths.items() if width < self._reach)
        if last and self._layout.sheet.ends_mid_line:
            number, cells = last
            if len(cells) < self._header_width and self._widths[len(cells)] == 1 and len(cells) <= min(self._widths):
                self._faults[number] = (
                    f"{_shown(cells)} has {len(cells)} of {self._header_width} cells, and the file ends there. "
                    "It seems cut short: save it again."
                )
                return
            if len(cells) <= self._reach:
                self.warnings.append(f"The file has no line end after row {number}. Check that it is not cut short.")
        if last and len(last[1]) == 1 < self._header_width == self._usual_width and self._widths[1] == 1:
            self._faults[last[0]] = (
                f"{_shown(last[1])} is a single cell below the table. Delete it, or give it the other columns."
            )
        elif short:
            self.warnings.append(f"Rows with fewer cells than the header: {short}. The last cells were read as empty.")

    def _fault(self, number: int, cells: list[Cell]) -> str | None:
        if number in self._faults:
            return self._faults[number]
        # Some programs end every row with a delimiter. A single longer row means that its cells have shifted.
        if len(cells) <= self._usual_width and all(cell == "" for cell in cells[self._header_width :]):
            return None
        return (
            f"{_shown(cells)} has {len(cells)} cells where the table has {self._header_width} columns. "
            "Put quotation marks around any value that holds the delimiter."
        )


def _shown(cells: list[Cell]) -> str:
    return quoted(" | ".join(str(cell) for cell in cells if cell != ""))
