"""Which column of a bank's own table holds what."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import islice

from core.errors import Refused
from core.money import is_currency
from core.table_files.columns import Column
from core.table_files.fields import Conventions, Field, Kind
from core.table_files.header import Layout, follow_mapping, header_key
from core.table_files.sheet import Cell, RawRow, Sheet
from payments.statements import bank_words

MAPPABLE = (
    *("date", "amount", "debit", "credit", "sign", "currency"),
    *("counterparty", "counterparty_account", "text", "bank_reference"),
)
_KINDS = {"date": Kind.DAY, **dict.fromkeys(("amount", "debit", "credit", "balance"), Kind.NUMBER)}
_SYMBOLS = {"€": "EUR", "£": "GBP"}
_NEEDED = "a date, and an amount or a credit"


def field(name: str) -> Field:
    return Field(name, _KINDS.get(name, Kind.TEXT), required=name == "date")


def cell_at(cells: list[Cell], index: int | None) -> Cell:
    return cells[index] if index is not None and index < len(cells) else ""


def sign_of(cell: Cell) -> int | None:
    return bank_words.SIGNS.get(header_key(cell) or str(cell))


def currency_in(cell: Cell) -> str:
    """Return the currency in a header or an amount, such as `Deposits (SGD)` or `12,50 €`."""
    codes = (_SYMBOLS.get(code, code) for code in re.findall(r"[€£]|(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])", str(cell)))
    return next(filter(is_currency, codes), "")


def find_columns(sheets: Sequence[Sheet], *, mapping: Mapping[str, int] | None) -> Layout:
    if mapping:
        if not _is_enough(mapping):
            raise Refused(f"Choose the columns that hold {_NEEDED}.", code="COLUMNS_NOT_FOUND")
        return follow_mapping(sheets, [field(name) for name in MAPPABLE], mapping)
    found = [
        (sheet, row, indexes) for sheet in sheets for row in _top(sheet) if _is_enough(indexes := _indexes(row[1]))
    ]
    if not found:
        raise Refused(
            f"The file is not camt, MT940, OFX or BAI2, and has no known headers for {_NEEDED}. "
            "If it is the bank's own table, import it in the admin and say which column holds what.",
            code="COLUMNS_NOT_FOUND",
        )
    sheet, (number, header), indexes = max(found, key=lambda candidate: len(candidate[2]))
    body = [cells for at, cells in _top(sheet) if at > number and cells != header]
    for index in sorted(set(range(len(header))) - set(indexes.values())):
        heading, below = header_key(header[index]), {cell_at(cells, index) for cells in body} - {""}
        signs = set(map(sign_of, below))
        if signs == {1, -1} or (signs in ({1}, {-1}) and heading in bank_words.PERHAPS_SIGN_HEADERS):
            indexes.setdefault("sign", index)
        elif heading == "valuta" and below and all(each == currency_in(each) for each in below):  # In German, a date.
            indexes.setdefault("currency", index)
    others = [other.name for other in sheets if other.name != sheet.name]
    warnings = [f'Only the sheet "{sheet.name}" was read.'] if others else []
    return Layout(sheet=sheet, header=header, first_row=number + 1, indexes=indexes, warnings=warnings)


def fingerprint(sheet: Sheet) -> str:
    """Tell one bank's export from another's by its headers or, with none, by its width and where its dates are."""
    days, numbers = (Column(field(name), index=0, conventions=Conventions()) for name in ("date", "amount"))
    rows = [cells for _, cells in _top(sheet)]
    wordy = [cells for cells in rows if not any(days.readings(cell) or numbers.readings(cell) for cell in cells)]
    header, fullest = max(wordy, key=_filled, default=[]), max(rows, key=_filled, default=[])
    if 2 * _filled(header) > _filled(fullest):
        marks = [header_key(cell) for cell in header]
    else:
        marks = ["date" if len(str(cell)) > 5 and days.readings(cell) else "?" for cell in fullest]
    return hashlib.sha256("|".join(marks).encode()).hexdigest()


def _filled(cells: list[Cell]) -> int:
    return len(cells) - cells.count("")


def _top(sheet: Sheet) -> list[RawRow]:
    rows: list[RawRow] = []
    with suppress(Refused):  # Quotes look misplaced under a wrong delimiter. Under the right one, reading says so.
        rows.extend(islice(sheet.rows(), 100))
    return rows


def _is_enough(indexes: Mapping[str, int]) -> bool:
    return "date" in indexes and ("amount" in indexes or "credit" in indexes)


def _heading(cell: Cell) -> str:
    """Reduce `Betrag (€)`, `Betrag in EUR` and `BETRAG` to one spelling."""
    text = re.sub(r"(?<=\w)\s*\([^()]*\)$", "", str(cell)[:100])
    if (tail := re.search(r"(?i)(?<=\w)(?: in| en| i)?[ _](\w{3}|euros?|€)$", text)) and (
        tail[1].lower().startswith("euro") or currency_in(tail[1].upper())
    ):
        text = text[: tail.start()]
    return header_key(text)


def _indexes(header: list[Cell]) -> dict[str, int]:
    free = dict(enumerate(map(_heading, header)))
    indexes = {}
    for name, spellings in bank_words.HEADERS.items():
        places = [index for index, heading in free.items() if heading in spellings]
        if places:
            indexes[name] = min(places, key=lambda index: spellings.index(free[index]))
            del free[indexes[name]]
    if "debit" in indexes and "credit" in indexes:  # An amount beside them has no sign, or is a part of a batch.
        indexes.pop("amount", None)
    texts = [index for index, heading in free.items() if heading.rstrip("0123456789") in bank_words.TEXT_HEADERS]
    texts.sort(key=free.__getitem__)  # An entry's text identifies it, so moving the columns must not change it.
    return indexes | {f"text {position}": index for position, index in enumerate(texts, 1)}
