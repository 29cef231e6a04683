"""The process that `workbooks` starts. It spools batches of rows, and prints where each sheet's are."""

import os
import pickle
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from core.errors import Refused
from core.table_files.limits import check_area, check_rows
from core.table_files.sheet import Cell, Percentage, RawRow

_MOST_MEMORY = 2 * 1024**3


def _spool_sheets(path: Path, spool: BinaryIO, *, with_percentages: bool) -> Iterator[tuple[str, list[int]]]:
    with path.open("rb") as file:  # Given a path, calamine would trust its extension.
        workbook = CalamineWorkbook.from_filelike(file)
    percentages = _percentages(path) if with_percentages else set()
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            rows, batches = _rows(workbook.get_sheet_by_name(about.name), percentages=percentages), []
            while batch := list(islice(rows, 1000)):
                batches.append(spool.tell())
                pickle.dump(batch, spool)
            if batches:
                yield about.name, batches


def _percentages(path: Path) -> set[tuple[str, int, int]]:
    from core.table_files.percent_cells import percent_cells  # openpyxl is slow to load.

    try:
        return percent_cells(path)
    except Exception:  # openpyxl is stricter than calamine. Without formats, a rate of 0.2 is an error in its row.
        return set()


def _rows(sheet: CalamineSheet, *, percentages: set[tuple[str, int, int]]) -> Iterator[RawRow]:
    if sheet.start is None or sheet.end is None:
        return
    check_rows(sheet.height - 1)
    check_area(rows=sheet.end[0] + 1, columns=sheet.end[1] + 1)
    # Calamine yields the empty rows above the first cell, but not the empty columns to its left.
    margin: list[Cell] = [""] * sheet.start[1]
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = [*map(_cell, row)]
        for at, cell in enumerate(cells if percentages else ()):
            if isinstance(cell, Decimal) and (sheet.name, number, len(margin) + at + 1) in percentages:
                cells[at] = Percentage(cell)
        if cells.count("") < len(cells):
            yield number, margin + cells


def _cell(value: Cell | float) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    # A spreadsheet keeps 15 digits. The rest is binary noise, as in 0.30000000000000004.
    return Decimal(f"{Decimal(f'{value:.15g}'):f}")


def main() -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError):  # The limit in force is lower already.
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    with os.fdopen(int(sys.argv[2]), "wb") as spool:
        try:
            answer: object = list(_spool_sheets(Path(sys.argv[1]), spool, with_percentages="--percentages" in sys.argv))
        except Refused as refusal:
            answer = refusal
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    main()
