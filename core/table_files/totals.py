"""Telling a totals row at the foot of a table from a row of data."""

import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from enum import Enum, auto

from core.table_files.columns import Column
from core.table_files.fields import Kind, Unreadable
from core.table_files.numbers import MARKS, read_number
from core.table_files.sheet import Cell, RawRow

_LABEL = re.compile(
    r"((grand |sub-? ?)?totals?|sum|summe|gesamt(summe)?|totaal|totale|totalt|summa|i alt|total général)"
    r"( ?\(\d+( \w+)?\))? ?:?",
    re.IGNORECASE,
)


class Verdict(Enum):
    DATA = auto()
    TOTALS = auto()
    UNCLEAR = auto()


def judge(cells: list[Cell], *, columns: Sequence[Column], above: Callable[[], Iterator[RawRow]]) -> Verdict:
    """A totals row holds only numbers and perhaps a label. It must also be impossible as data, or add up."""
    words = [(index, cell) for index, cell in enumerate(cells) if cell not in ("", "-") and not _amounts(cell)]
    if len(words) > 1 or (words and not _LABEL.fullmatch(str(words[0][1]))):
        return Verdict.DATA
    filled = [column for column in columns if column.index < len(cells) and cells[column.index] not in ("", "-")]
    is_incomplete = any(column.field.required and column not in filled for column in columns)
    if not words:
        only_numbers = all(column.field.kind.is_numeric for column in filled)
        return Verdict.TOTALS if is_incomplete and only_numbers and _adds_up(cells, filled, above) else Verdict.DATA
    is_a_name = any(column.index == words[0][0] and column.field.kind is Kind.TEXT for column in filled)
    if is_incomplete or not is_a_name or _adds_up(cells, filled, above):
        return Verdict.TOTALS
    return Verdict.UNCLEAR


def _amounts(cell: Cell) -> dict[str, Decimal]:
    amounts = {}
    for mark in MARKS:
        try:
            amounts[mark] = read_number(cell, mark)
        except Unreadable:
            continue
    return amounts


def _adds_up(cells: list[Cell], filled: Sequence[Column], above: Callable[[], Iterator[RawRow]]) -> bool:
    """Tell whether each number is the sum of two or more above it. A single one may merely be repeated."""
    indexes = [column.index for column in filled if column.field.kind.is_numeric]
    for index in indexes:
        sums, terms = dict.fromkeys(MARKS, Decimal(0)), 0
        for _, row in above():
            amounts = _amounts(row[index]) if index < len(row) else {}
            terms += any(amounts.values())
            for mark, amount in amounts.items():
                sums[mark] += amount
        if terms < 2 or not sums.items() & _amounts(cells[index]).items():
            return False
    return bool(indexes)
