"""A table of any columns, in sections, whose headings repeat on every page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from django.utils.translation import gettext as _

from invoicing.documents.colours import ACCENT, MUTED, RULE, TINT, WHITE
from invoicing.documents.pdf.layout import WIDTH, PageColumn, Strip, Text, row, rule
from invoicing.documents.pdf.typesetting import Style, width_of

INSET = 7.0
_GUTTER = 12.0
_LEAST_TEXT_WIDTH = 140.0
_MAX_WIDTH = 110.0  # Wider figures are set in smaller type
_REPEATED_LINES = 6  # of a section's name, so that no name can fill a page
_BODY, _BOLD, _DETAIL = Style(), Style(bold=True), Style(size=8, colour=MUTED)
_HEADING, _SECTION = Style(size=8, bold=True, colour=WHITE), Style(size=9, bold=True, colour=ACCENT)


@dataclass(frozen=True)
class TableColumn:
    heading: str
    right: bool = False
    wraps: bool = False  # One field holds users' text, and takes the width that the others leave.
    whole_words: bool = True


class Detail(tuple[str, ...]):
    """A row in small type that belongs to the row above it. A page may end between two of them."""


@dataclass(frozen=True)
class Section:
    name: str
    rows: Sequence[Sequence[str]]
    summary: Sequence[str] = ()


def table(*, fields: Sequence[TableColumn], sections: Sequence[Section]) -> Iterator[Strip]:
    """Lay out the sections. A heading stays with its first row, and the last row with what follows it."""
    columns = _columns(fields, sections)

    @lru_cache(maxsize=4096)  # Most values repeat, so each is measured and stored once.
    def cell(index: int, value: str, style: Style) -> list[Text]:
        column = columns[index]
        return column.wrap(value, style=style) if fields[index].wraps or not value else [column.fit(value, style=style)]

    def cells(values: Sequence[str], style: Style) -> list[list[Text]]:
        return [cell(index, value, style) for index, value in enumerate(values)]

    headings = row(cells([field.heading for field in fields], _HEADING), padding=4.5, fill=ACCENT)
    yield from headings
    continued = _("(continued)")
    for section in sections:
        header = headings
        if section.name:
            for strip in _name(section.name):
                strip.header = headings
                yield strip
            header = headings + _name(section.name, continued=continued)
        for number, values in enumerate(section.rows, start=1):
            is_last, is_detail = number == len(section.rows), isinstance(values, Detail)
            has_more = not is_last and isinstance(section.rows[number], Detail)
            strips = [*row(cells(values, _DETAIL)), Strip(2)] if is_detail else row(cells(values, _BODY), padding=3)
            strips += [] if has_more else [rule(RULE)]
            if is_last and section.summary:
                strips += [*row(cells(section.summary, _BOLD), padding=3), Strip(4)]
            strips[-1].keep_with_next = (has_more and not is_detail) or (is_last and section is sections[-1])
            for strip in strips:
                strip.header = header
                yield strip


def _name(name: str, *, continued: str = "") -> list[Strip]:
    lines = PageColumn(INSET, WIDTH - 2 * INSET - 60).wrap(name, style=_SECTION)
    if not continued:
        return row([lines], padding=3.5, fill=TINT)
    note = PageColumn(INSET, WIDTH - 2 * INSET, right=True).wrap(continued, style=Style(size=9, colour=ACCENT))
    return row([lines[:_REPEATED_LINES], note], padding=3.5, fill=TINT)


def _columns(fields: Sequence[TableColumn], sections: Sequence[Section]) -> list[PageColumn]:
    widths = [0.0 if field.wraps else _width(index, field, sections) for index, field in enumerate(fields)]
    room = WIDTH - 2 * INSET - _GUTTER * (len(fields) - 1)
    squeeze = min(1, (room - _LEAST_TEXT_WIDTH) / max(sum(widths), 1))
    widths = [width * squeeze for width in widths]
    rest = room - sum(widths)
    columns, x = [], INSET
    for field, width in zip(fields, widths, strict=True):
        columns.append(PageColumn(x, rest if field.wraps else width, right=field.right, whole_words=field.whole_words))
        x += columns[-1].width + _GUTTER
    return columns


def _width(index: int, field: TableColumn, sections: Sequence[Section]) -> float:
    values = {field.heading} | {values[index] for section in sections for values in section.rows}
    values |= {section.summary[index] for section in sections if section.summary}
    return min(max(width_of(value, style=_BOLD) for value in values), _MAX_WIDTH)
