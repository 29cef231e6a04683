"""Finding where a table starts, and which column holds each field."""

import dataclasses
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from core.errors import Refused
from core.tables.fields import ColumnSpec, ColumnType, Conventions
from core.tables.formats.sheet import Cell, RawRow, Sheet, quoted
from core.tables.similar_headers import check_similar_headers, words_of
from core.tables.values.conventions import ColumnConvention
from core.tables.values.currencies import currency_in, is_written_currency

_ROWS_SEARCHED = 100
_NOT_FOUND = "COLUMNS_NOT_FOUND"
_SCALES = {"cent", "cents", "pence", "minor", "k", "000", "000s", "thousand", "thousands", "million", "millions", "mio"}
_IN_A_TITLE = re.compile(r"(?i:\bin|\bcurrency:?) +(\S+)")


@dataclass(frozen=True, kw_only=True)
class Layout:
    sheet: Sheet
    header: list[Cell]  # Empty if the table has none.
    first_row: int
    indexes: Mapping[str, int]
    warnings: list[str]
    currencies: Mapping[str, str] = dataclasses.field(default_factory=dict)  # By field, from "Price (EUR)".
    title_currency: str = ""  # From a title row, such as "All amounts in EUR".


def header_key(cell: Cell) -> str:
    """Reduce `Record Count`, `record_count` and `recordCount` to one spelling. Accents go too."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", str(cell)[:200].casefold())))


def find_header(
    sheets: Sequence[Sheet], fields: Sequence[ColumnSpec], answers: Mapping[str, str] | None = None
) -> Layout:
    """Find the first row that names the most fields. `answers` maps a header to its field, or to "" to skip it."""
    keys = {field.name: [*map(header_key, field.names)] for field in fields}
    money = {key for field in fields if field.kind is ColumnType.MONEY for key in keys[field.name]}
    answered = {header_key(header): _field_named(name, keys) for header, name in (answers or {}).items()}
    candidates = [
        (sheet, row, _indexes(row[1], keys, answered=answered, money=money))
        for sheet in sheets
        for row in _top(sheet, sheets)
    ]
    sheet, (number, cells), indexes = max(candidates, key=lambda found: (not _missing(fields, found[2]), len(found[2])))
    rows = [row for each, row, _ in candidates if each is sheet]
    headings = [header_key(cell) for cell in cells]
    if unknown := [header for header in answers or () if header_key(header) not in headings]:
        raise Refused(f"No column is headed {quoted(unknown[0])}. Row {number} has {_listed(cells)}.")
    unread = {index: cell for index, cell in enumerate(cells) if cell != "" and index not in indexes.values()}
    if indexes or answered:
        below = [row for at, row in rows if at > number and row != cells]
        unanswered = {
            " ".join(str(cell)[:200].split()): {str(row[index]) for row in below if index < len(row)} - {""}
            for index, cell in unread.items()
            if headings[index] and headings[index] not in answered
        }
        check_similar_headers(unanswered, absent=[field for field in fields if field.name not in indexes])
    if not indexes or _missing(fields, indexes):
        missing = _missing(fields, indexes) or [field.name for field in fields]
        raise Refused(
            f"No column is headed {' or '.join(map(quoted, missing))}. Row {number} has {_listed(cells)}.",
            code=_NOT_FOUND,
        )
    for index in indexes.values():
        if headings.count(headings[index]) > 1:
            raise Refused(f"Row {number} has two columns headed {quoted(cells[index])}. Remove or rename one.")
    warnings = [f"These columns were not read: {_listed([*unread.values()])}."] if unread else []
    amounts = [field.name for field in fields if field.kind is ColumnType.MONEY and field.name in indexes]
    return Layout(
        sheet=sheet,
        header=cells,
        first_row=number + 1,
        indexes=indexes,
        warnings=warnings + _others(sheet, sheets),
        currencies={name: _unit_of(str(cells[indexes[name]])) for name in amounts},
        title_currency=_in_titles([row for at, row in rows if at < number]) if amounts else "",
    )


def _missing(fields: Sequence[ColumnSpec], indexes: Mapping[str, int]) -> list[str]:
    return [field.name for field in fields if field.name not in indexes and field.is_required_beside(indexes)]


def _field_named(name: str, keys: Mapping[str, list[str]]) -> str:
    found = next((field for field, spellings in keys.items() if header_key(name) in spellings), "")
    if name and not found:
        raise Refused(f"{quoted(name)} is not a column of this import. Choose from {', '.join(keys)}.")
    return found


def _unit_of(header: str) -> str:
    """Return the currency in the header of a column of money."""
    words = words_of(header)
    if _SCALES.intersection(words):
        raise Refused(f"The column {quoted(header)} is not in whole units. Give the amounts in full, such as 1250.00.")
    return currency_in(header) or next((word.upper() for word in words if is_written_currency(word)), "")


def _in_titles(rows: Sequence[list[Cell]]) -> str:
    titles = (" ".join(str(cell) for cell in cells if cell != "") for cells in rows)
    return next(filter(None, (currency_in(word) for title in titles for word in _IN_A_TITLE.findall(title))), "")


def follow_mapping(sheets: Sequence[Sheet], fields: Sequence[ColumnSpec], mapping: Mapping[str, int]) -> Layout:
    """Apply the user's column mapping. The data starts where the mapped columns first hold dates and numbers."""
    sheet, rows = sheets[0], _top(sheets[0], sheets)
    indexes = {field.name: mapping[field.name] for field in fields if field.name in mapping}
    width = max(len(cells) for _, cells in rows)
    for field in fields:
        if (field.required or field.name in indexes) and not 0 <= indexes.get(field.name, -1) < width:
            raise Refused(f"Choose which of the file's {width} columns is {quoted(field.name)}.", code=_NOT_FOUND)
    typed = [
        ColumnConvention(field, index=indexes[field.name], conventions=Conventions())
        for field in fields
        if field.name in indexes and field.kind is not ColumnType.TEXT
    ]
    fits = [[bool(column.readings(cell)) for column, cell in _filled(typed, cells)] for _, cells in rows]
    best = max(map(sum, fits))
    if typed and not best:
        raise Refused("The chosen columns hold no dates or numbers. Choose them again.", code=_NOT_FOUND)
    start = next(place for place, fit in enumerate(fits) if sum(fit) >= min(best, 2))
    while start and any(fits[start - 1]):  # A first row with one bad cell is an error, not a header.
        start -= 1
    warnings = [f"The rows above row {rows[start][0]} were taken for titles and headers."] if start > 1 else []
    return Layout(
        sheet=sheet,
        header=rows[start - 1][1] if start and len(rows[start - 1][1]) > max(indexes.values()) else [],
        first_row=rows[start][0],
        indexes=indexes,
        warnings=warnings + _others(sheet, sheets),
    )


def _filled(columns: Sequence[ColumnConvention], cells: list[Cell]) -> list[tuple[ColumnConvention, Cell]]:
    return [(column, cells[column.index]) for column in columns if column.index < len(cells)]


def _top(sheet: Sheet, sheets: Sequence[Sheet]) -> list[RawRow]:
    rows: list[RawRow] = []
    try:
        rows.extend(islice(sheet.rows(), _ROWS_SEARCHED))
    except Refused:  # Quotes look misplaced under a wrong delimiter.
        if sheet is sheets[0]:
            raise
    return rows


def _indexes(
    cells: list[Cell], keys: Mapping[str, list[str]], *, answered: Mapping[str, str], money: set[str]
) -> dict[str, int]:
    places: dict[str, int] = {}
    indexes: dict[str, int] = {}
    headings = []
    for index, cell in enumerate(cells):
        if (key := header_key(cell)) in answered:
            if answered[key] and indexes.setdefault(answered[key], index) != index:
                raise Refused(f"Two columns are given as {quoted(answered[key])}. Leave one out.")
        elif isinstance(cell, str) and 0 < len(cell) < 200:
            headings.append((index, cell))
            places.setdefault(key, index)
    for index, cell in headings:  # "Amount (EUR)" matches "amount", unless a column matches exactly.
        places.setdefault(header_key(re.sub(r"\([^()]*\)$", "", cell)), index)
        if money and len(words := words_of(cell)) > 1:
            key = header_key("".join(word for word in words if word != "in" and not is_written_currency(word)))
            if key in money:
                places.setdefault(key, index)
    places.pop("", None)
    for depth in (1, None):  # A field's own name takes priority over another field's alias.
        for name, spellings in keys.items():
            for key in spellings[:depth]:
                if key in places and name not in indexes and places[key] not in indexes.values():
                    indexes[name] = places[key]
    return indexes


def _others(sheet: Sheet, sheets: Sequence[Sheet]) -> list[str]:
    others: list[Cell] = [other.name for other in sheets if other.name != sheet.name]
    return [f"Only the sheet {quoted(sheet.name)} was read, and not {_listed(others)}."] if others else []


def _listed(cells: Sequence[Cell]) -> str:
    filled = [cell for cell in cells if cell != ""]
    return ", ".join(map(quoted, filled[:20])) + (" and more" if len(filled) > 20 else "")
