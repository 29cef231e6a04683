"""The columns that a caller wants from a table, and the rows that it gets back."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from core.tables.formats.sheet import Cell


class ColumnType(Enum):
    TEXT = auto()
    NUMBER = auto()  # Decimal
    MONEY = auto()  # Decimal. Any currency that the file shows is in the row's `currencies`.
    INTEGER = auto()
    PERCENT = auto()  # Decimal: 20 for 20%.
    DAY = auto()
    INSTANT = auto()  # In UTC.
    MONTH = auto()

    @property
    def is_numeric(self) -> bool:
        return self in (ColumnType.NUMBER, ColumnType.MONEY, ColumnType.INTEGER, ColumnType.PERCENT)


@dataclass(frozen=True)
class ColumnSpec:
    name: str
    kind: ColumnType = ColumnType.TEXT
    required: bool = True
    unless: str = ""  # Another column, which makes this one optional in a table that has it.
    aliases: tuple[str, ...] = ()  # Other headers, the best first.
    resembles: tuple[str, ...] = ()  # Similar headers, which the user is asked to confirm.
    matches_values: Callable[[set[str]], bool] | None = None  # Recognises the column by its values.
    words: tuple[str, ...] = ()  # Lower-case keywords that a cell may hold instead of a value.

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name, *self.aliases)

    def is_required_beside(self, names: Container[str]) -> bool:
        return self.required and self.unless not in names


@dataclass(frozen=True)
class Conventions:
    date_order: str | None = None  # "dmy" or "mdy"
    decimal: str | None = None  # "comma" or "point"
    encoding: str | None = None  # For a text file that declares none, such as "cp1250".
    columns: Mapping[str, str] | None = None  # Header to field name, or to "" to skip the column.


@dataclass(frozen=True, slots=True)
class CellError:
    row: int
    column: str
    message: str


@dataclass(slots=True)
class ParsedRow:
    number: int
    values: dict[str, Any]  # Has every field. One that is empty, absent or in error is None.
    errors: list[CellError]
    cells: Sequence[Cell] = ()  # The raw cells, including those of skipped columns.
    currencies: Sequence[tuple[str, str]] = ()  # (money field, currency as written in the file)


class UnreadableCell(Exception):
    """A cell cannot be parsed. The message is appended to the cell's value, as in "is not a date"."""
