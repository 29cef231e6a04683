"""What a caller asks of a table, and what it gets back."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any


class Kind(Enum):
    TEXT = auto()
    NUMBER = auto()  # Decimal
    INTEGER = auto()
    PERCENT = auto()  # Decimal: 20 for 20%.
    DAY = auto()
    INSTANT = auto()  # In UTC.
    MONTH = auto()

    @property
    def is_numeric(self) -> bool:
        return self in (Kind.NUMBER, Kind.INTEGER, Kind.PERCENT)


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind = Kind.TEXT
    required: bool = True
    aliases: tuple[str, ...] = ()  # Other headers, the best first.


@dataclass(frozen=True)
class Conventions:
    date_order: str | None = None  # "dmy" or "mdy"
    decimal: str | None = None  # "comma" or "point"
    encoding: str | None = None  # Of a text file that does not declare one, such as "cp1250".


@dataclass(frozen=True, slots=True)
class CellError:
    row: int
    column: str
    message: str


@dataclass(slots=True)
class Row:
    number: int
    values: dict[str, Any]  # Has every field. One that is empty, absent or in error is None.
    errors: list[CellError]


class Unreadable(Exception):
    """A cell is not of its column's kind. The message goes on from the cell's value: "is not a date"."""
