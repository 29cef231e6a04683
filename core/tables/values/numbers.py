"""Numbers as people write them."""

import re
import unicodedata
from decimal import Decimal

from core.tables.fields import UnreadableCell
from core.tables.formats.sheet import Cell, Percentage
from core.tables.values.currencies import WRITTEN, is_written_currency

MARKS = ("point", "comma")
_MAX_DIGITS = 30
_SIGNS = str.maketrans("−–’`", "--''")
_SIGNED = re.compile(r"\((?P<bracketed>.+)\)|-(?P<leading>.+)|(?P<trailing>.+)-|\+?(?P<plain>.+?)\+?")


def _pattern(*, mark: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(
        rf"(?P<whole>{thousands}|{lakhs}|\d*)(?:[{mark}](?P<part>\d+))?(?P<power>(?<=\d)[eE][-+]?\d\d?)?", re.ASCII
    )


_PATTERNS = {"point": _pattern(mark=".", group=","), "comma": _pattern(mark=",", group=".")}


def read_number(cell: Cell, mark: str) -> Decimal:
    if isinstance(cell, str) and len(cell) <= 2 * _MAX_DIGITS:
        number = Decimal(cell) if cell.isdecimal() else _from_text(cell, mark)
    elif isinstance(cell, Decimal) and cell.is_finite():
        number = cell
    else:
        raise UnreadableCell("is not a number.")
    if number.adjusted() >= _MAX_DIGITS:
        raise UnreadableCell("is too large a number.")
    return number


def read_integer(cell: Cell, mark: str) -> int:
    if isinstance(cell, str) and cell.isdecimal() and len(cell) <= _MAX_DIGITS:
        return int(cell)
    number = read_number(cell, mark)
    if number != int(number):
        raise UnreadableCell("is not a whole number.")
    return int(number)


def read_percent(cell: Cell, mark: str) -> Decimal:
    """Read 20 and 20% as 20."""
    if isinstance(cell, Percentage):
        return read_number(Decimal(f"{cell.scaleb(2):f}"), mark)
    if isinstance(cell, Decimal) and cell.is_finite() and 0 < cell < 1:
        raise UnreadableCell(
            f"may be {cell}% or {cell.scaleb(2):f}%. Enter the rate as a plain number, such as 20, "
            "or save the table as CSV."
        )
    number = read_number(cell.removesuffix("%") if isinstance(cell, str) else cell, mark)
    if number >= 1000:  # So 9.975 and 9,975 each have only one reading.
        raise UnreadableCell("is too large for a percentage.")
    return number


def _without_currency(found: re.Match[str]) -> str:
    """Remove a currency. Keep three letters that are not one, as in 5 MIO, since they change the number."""
    return found[0] if found["code"] and not is_written_currency(found["code"]) else " "


def _from_text(text: str, mark: str) -> Decimal:
    if not text.isascii():
        text = "".join(" " if unicodedata.category(letter) == "Zs" else letter for letter in text).translate(_SIGNS)
    if signed := _SIGNED.fullmatch(WRITTEN.sub(_without_currency, text, count=1).strip()):
        sign = "" if signed["plain"] else "-"
        digits = signed[signed.lastgroup or 0].strip()
        # A currency between digits, as in 1€500, is no thousands separator.
        if digits and digits in text and (found := _PATTERNS[mark].fullmatch(digits)):
            whole = "".join(filter(str.isdigit, found["whole"])) or "0"
            number = Decimal(f"{sign}{whole}.{found['part'] or ''}{found['power'] or ''}")
            return Decimal(f"{number or abs(number):f}")
    raise UnreadableCell("is not a number.")
