"""What a spreadsheet's cell can hold without altering it."""

import re
from datetime import date

from core.text import printable

FIRST_EXACT_DATE = date(1900, 3, 1)  # Spreadsheets disagree about the days before it.
_EXACT_DIGITS = 15  # A spreadsheet's numbers are binary floats.
_LOOKS_ESCAPED = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0041_ as "A".


def is_exact_in_a_cell(digits: str) -> bool:
    return len(digits.replace(".", "").strip("-0")) <= _EXACT_DIGITS


def cell_text(text: str) -> str:
    return _LOOKS_ESCAPED.sub("_x005F_", printable(text))
