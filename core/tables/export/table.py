from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import Enum, auto
from itertools import islice

ExportValue = str | Decimal | date | None
ExportRow = Sequence[ExportValue]


class ExportType(Enum):
    TEXT = auto()
    CODE = auto()  # Short text that is kept on one line.
    ID = auto()
    DAY = auto()
    MONEY = auto()
    NUMBER = auto()


@dataclass(frozen=True, slots=True)
class ExportField:
    name: str  # The key in JSON.
    heading: str  # The column heading in CSV, XLSX and the admin.
    kind: ExportType = ExportType.TEXT
    may_be_empty: bool = False


@dataclass(frozen=True, kw_only=True)
class ExportTable:
    title: str
    file_name: str
    fields: Sequence[ExportField]
    rows: Iterable[ExportRow]  # May be a one-shot iterator. A Decimal keeps its number of decimal places.
    language: str | None = None  # Of a spreadsheet's dates and page numbers.
    beside_rows: Mapping[str, str] = field(default_factory=dict)  # More keys for JSON, beside `data`.
    is_for_excel: bool = True  # Another program may take a CSV's byte order mark for part of the first heading.


def batches(rows: Iterable[ExportRow], *, size: int = 1000) -> Iterator[list[ExportRow]]:
    rest = iter(rows)
    while batch := list(islice(rest, size)):
        yield batch
