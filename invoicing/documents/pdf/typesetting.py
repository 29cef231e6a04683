"""Measuring and wrapping text in any script."""

import re
import unicodedata
from bisect import bisect_right
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import groupby

from core.text import printable
from invoicing.documents.colours import INK
from invoicing.documents.pdf import direction
from invoicing.documents.pdf.shaping import shaped_width
from invoicing.documents.pdf.typefaces import Typeface, base_typeface, typeface_for

_JOINERS = "\u200c\u200d"  # Invisible, but part of Persian and Indic spelling.
_LEFT_TO_RIGHT, _RIGHT_TO_LEFT = "\u200e", "\u200f"
_MIRRORED = str.maketrans("()[]{}<>«»‹›", ")(][}{><»«›‹")
_VARIATION_SELECTOR = re.compile(r"[\ufe00-\ufe0f\U000e0100-\U000e01ef]")
# Text that is all in the base font and reads from left to right, as German and French do.
_WESTERN = re.compile(r"\u200e?[ -~\xa0-\xac\xae-\u017f\u2009\u2013\u2019\u202f€]+")
_MAX_CHARACTERS = 400  # More than a line holds. It keeps wrapping linear.


@dataclass(frozen=True, slots=True)
class Style:
    size: float = 8.5
    bold: bool = False
    colour: str = INK

    @property
    def leading(self) -> float:
        return self.size * 1.45


@dataclass(frozen=True, slots=True)
class TextRun:
    """Characters in one font and one direction, in reading order."""

    text: str
    typeface: Typeface
    right_to_left: bool
    width: float  # in ems

    @property
    def as_printed(self) -> str:
        return self.text[::-1].translate(_MIRRORED) if self.right_to_left else self.text


def width_of(line: str, *, style: Style) -> float:
    return style.size * sum(run.width for run in runs_of(line, bold=style.bold))


def wrap(text: str, *, style: Style, width: float, longest_word: float = 0) -> list[str]:
    """Break users' text into lines no wider than `width`: at spaces, or inside a word too long for a line.

    A word no wider than `longest_word` gets a line of its own instead, for the caller to shrink.
    """
    line_end = partial(_line_end, style=style, width=width, longest_word=longest_word)
    lines = []
    for paragraph in _tidy(text).strip().split("\n"):
        # A mark makes every line of a paragraph read in the same direction as the first.
        mark = ""
        if not paragraph.isascii():
            mark = _RIGHT_TO_LEFT if direction.starts_right_to_left(paragraph) else _LEFT_TO_RIGHT
        rest = paragraph.strip(" ")
        while (end := line_end(rest[:_MAX_CHARACTERS], mark=mark)) < len(rest):
            lines.append(mark + rest[:end].rstrip(" "))
            rest = rest[end:].lstrip(" ")
        lines.append(mark + rest)
    return lines


@lru_cache(maxsize=4096)
def runs_of(line: str, *, bold: bool) -> tuple[TextRun, ...]:
    """Split a line into runs, from left to right. A character that no font has prints as U+FFFD."""
    base = base_typeface(bold=bold)
    if line.isascii() or _WESTERN.fullmatch(line):
        return (_run(line.removeprefix(_LEFT_TO_RIGHT), typeface=base, level=0),)
    characters: list[tuple[str, Typeface, int]] = []
    for character, level in zip(line, direction.levels(line), strict=True):
        if character in _JOINERS:
            if characters and characters[-1][1].needs_shaping:
                characters.append((character, *characters[-1][1:]))
        elif character not in (_LEFT_TO_RIGHT, _RIGHT_TO_LEFT):
            typeface = typeface_for(character, bold=bold)
            if character == " " and characters and characters[-1][1].needs_shaping:
                typeface = characters[-1][1]  # A phrase is one run, so its words are extracted in order.
            characters.append((character, typeface, level) if typeface else ("\ufffd", base, level))
    pieces = [
        ("".join(each[0] for each in run), typeface, level)
        for (typeface, level), run in groupby(characters, key=lambda each: each[1:])
    ]
    runs = [_run(text, typeface=typeface, level=level) for text, typeface, level in pieces]
    return tuple(runs[index] for index in direction.left_to_right([level for _, _, level in pieces]))


def _run(text: str, *, typeface: Typeface, level: int) -> TextRun:
    right_to_left = level % 2 == 1
    if typeface.needs_shaping:
        width = shaped_width(text, font=typeface.path, right_to_left=right_to_left)
    else:
        width = sum(map(typeface.widths.__getitem__, text))
    return TextRun(text, typeface, right_to_left, width)


def _tidy(text: str) -> str:
    text = printable(text)
    if text.isascii():
        return text
    text = unicodedata.normalize("NFC", _VARIATION_SELECTOR.sub("", text))
    return "".join(each for each in text if each in _JOINERS or unicodedata.category(each) != "Cf")


def _line_end(text: str, *, style: Style, width: float, longest_word: float, mark: str) -> int:
    if width_of(mark + text, style=style) <= width:
        return len(text)
    end = bisect_right(range(1, len(text)), width, key=lambda count: width_of(mark + text[:count], style=style))
    # Chinese and Japanese may break between any two characters.
    if unicodedata.east_asian_width(text[end]) != "W" and (space := text.rfind(" ", 0, end + 1)) > 0:
        return space
    if longest_word and unicodedata.east_asian_width(text[end]) != "W":
        word = text.partition(" ")[0]
        if width_of(mark + word, style=style) <= longest_word:
            return len(word)
        if (joint := max(text.rfind(sign, 0, end) for sign in "-/@")) > 0:
            return joint + 1
    while end > 1 and unicodedata.category(text[end]).startswith("M"):  # An accent stays with its letter.
        end -= 1
    return max(end, 1)
