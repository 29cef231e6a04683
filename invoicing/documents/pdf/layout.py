"""Laying out A4 pages. Everything is a stack of thin strips, so anything can continue on the next page.

Lengths are in points. `x` runs from the left margin, and `y` down from the top of a strip.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from PIL.Image import Image
from reportlab.lib.pagesizes import A4

from invoicing.documents.pdf.typesetting import Style, width_of, wrap

MARGIN = 46.0
WIDTH = A4[0] - 2 * MARGIN
HEIGHT = A4[1] - 2 * MARGIN - 16  # Leaves room for the footer.
_SMALLEST_TYPE = 0.55  # Of its usual size. Anything smaller cannot be read.


@dataclass(frozen=True, slots=True)
class Text:
    line: str
    style: Style
    x: float
    y: float  # of the baseline
    column: float = 0  # A row's text is stored column by column, so that a copied address comes out whole.


@dataclass(frozen=True, slots=True)
class Box:
    colour: str
    x: float
    width: float
    height: float


@dataclass(frozen=True, slots=True)
class Picture:
    image: Image
    width: float
    height: float
    x: float = 0


@dataclass(frozen=True, slots=True)
class Link:
    """Makes the left `width` of its strip open a URL."""

    url: str
    width: float


@dataclass(slots=True)
class Strip:
    height: float
    items: Sequence[Text | Box | Picture | Link] = ()
    keep_with_next: bool = True
    header: Sequence["Strip"] = ()  # printed above the strip if it opens a page
    continues_row: bool = False


@dataclass(frozen=True, slots=True)
class PageColumn:
    x: float
    width: float
    right: bool = False
    whole_words: bool = False  # Whether a word too long for it is set in smaller type, rather than broken.

    def wrap(self, text: str, *, style: Style) -> list[Text]:
        longest_word = self.width / _SMALLEST_TYPE if self.whole_words else 0
        lines = wrap(text, style=style, width=self.width, longest_word=longest_word) if text else []
        return [self.fit(line, style=style) for line in lines]

    def fit(self, line: str, *, style: Style) -> Text:
        """Set one line, in smaller type if need be: a figure must not break."""
        width, baseline = width_of(line, style=style), style.size * 1.08
        if width > self.width:
            style, width = replace(style, size=style.size * self.width / width), self.width
        return Text(line, style, self.x + self.width - width if self.right else self.x, baseline, self.x)


def row(cells: Iterable[Sequence[Text]], *, padding: float = 0, fill: str = "", x: float = 0) -> list[Strip]:
    """Set cells side by side, kept on one page. `fill` colours the row from `x` to the right margin."""
    strips: list[Strip] = []
    for across in zip_longest(*cells):
        texts = [text for text in across if text]
        height = max(text.style.leading for text in texts)
        if texts[0].y * 1.25 > height:  # A word in smaller type keeps its baseline, so it needs a whole line.
            height = texts[0].y * 1.34
        strips.append(Strip(height, texts, continues_row=bool(strips)))
    if padding:
        strips = [Strip(padding), *strips, Strip(padding)]
    if fill:
        for strip in strips:
            # Each box runs under the next, or viewers show a hairline between them.
            overlap = 0 if strip is strips[-1] else padding / 2
            strip.items = [Box(fill, x, WIDTH - x, strip.height + overlap), *strip.items]
    return strips


def rule(colour: str, *, thickness: float = 0.5) -> Strip:
    return Strip(thickness, [Box(colour, 0, WIDTH, thickness)])


def gap(height: float) -> Strip:
    """Return a space after which the page may end."""
    return Strip(height, keep_with_next=False)


def paginate(strips: Iterable[Strip], page_height: float) -> list[list[Strip]]:
    pages: list[list[Strip]] = [[]]
    room = page_height
    for block in _blocks(strips):
        height = sum(strip.height for strip in block)
        # A block too tall for any page starts on this one, if enough room is left.
        is_better_whole = height < page_height * 0.8 or room < page_height * 0.3
        moves = room < height and is_better_whole and any(each.items for each in block)
        for strip in block:
            if (moves and strip is block[0]) or (strip.items and strip.height > room):
                pages.append(list(strip.header))
                room = page_height - sum(above.height for above in strip.header)
            pages[-1].append(strip)
            room -= strip.height
    return pages


def _blocks(strips: Iterable[Strip]) -> Iterator[list[Strip]]:
    block = []
    for strip in strips:
        block.append(strip)
        if not strip.keep_with_next:
            yield block
            block = []
    if block:
        yield block
