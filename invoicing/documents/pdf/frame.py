"""What every printed document has around its table: letterhead, parties, totals, notes and page numbers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import chain

from django.utils.translation import gettext as _

from core.language import write_figure, write_money
from invoicing.documents.colours import ACCENT, ALERT, MUTED, RULE, TINT, WHITE
from invoicing.documents.logo import fitted_size, read_logo
from invoicing.documents.outline import Note, Outline, PartyBlock
from invoicing.documents.pdf.dates import day
from invoicing.documents.pdf.layout import (
    HEIGHT,
    WIDTH,
    Link,
    PageColumn,
    Picture,
    Strip,
    Text,
    gap,
    paginate,
    row,
    rule,
)
from invoicing.documents.pdf.painter import Painter
from invoicing.documents.pdf.payment_code import payment_code
from invoicing.documents.pdf.table import INSET
from invoicing.documents.pdf.typesetting import Style, width_of, wrap

_BODY, _BOLD, _LABEL = Style(size=9), Style(size=9, bold=True), Style(size=9, colour=MUTED)
_HEADING, _SMALL = Style(size=9, bold=True, colour=ACCENT), Style(size=7.5, colour=MUTED)
_BLANK = Text("", _BODY, 0, 0)
_HALF = WIDTH / 2
_PARTY = 150.0  # The width of each party,
_FACTS = 324.0  # and the x of the dates and references, right of them.
_CODE = 92.0  # The side of the payment code, with its border.
_MOST_FOOTER_LINES = 6  # A longer footer is printed once, at the end.


def print_document(outline: Outline, *, body: Iterable[Strip]) -> bytes:
    """Return the PDF of `body` in its frame. The outline's language must be the active one."""
    footer = row([PageColumn(0, WIDTH).wrap(outline.footer, style=_SMALL)])
    ending, footer = ([Strip(14), *footer], []) if len(footer) > _MOST_FOOTER_LINES else ([], footer)
    height = HEIGHT - _height(footer)
    notes = chain.from_iterable(_link(note) if note.is_link else _note(note) for note in outline.notes)
    pages = paginate(chain(_letterhead(outline), _parties(outline), body, _totals(outline), notes, ending), height)
    name = f"{outline.title} {outline.number}"
    painter = Painter(title=name, author=outline.author)
    for number, page in enumerate(pages, start=1):
        place = _("Page %(page)s of %(pages)s") % {"page": number, "pages": len(pages)}
        painter.paint(page)
        painter.paint(_page_footer(name, mark=outline.mark, page=place, text=footer), top=height + 14)
        painter.end_page()
    return painter.finish()


def _height(strips: Iterable[Strip]) -> float:
    return sum(strip.height for strip in strips)


def _letterhead(outline: Outline) -> Iterator[Strip]:
    left, right = PageColumn(0, _HALF - 10), PageColumn(_HALF, _HALF, right=True)
    title = right.wrap(outline.title, style=Style(size=22, bold=True, colour=ACCENT))
    number = right.wrap(outline.number, style=Style(size=11, colour=MUTED))
    name = []
    if outline.logo:
        logo = read_logo(outline.logo)
        yield Strip(0, [Picture(logo, *fitted_size(logo, width=180, height=46))])
    else:
        name = left.wrap(outline.author, style=Style(size=14, bold=True, colour=ACCENT))
    # A name goes in the letterhead only if it fits one line. It is printed in full below.
    brand = [replace(each, y=title[0].y) for each in name if title and len(name) == 1]
    strips = row([brand, title + number])
    yield from strips
    yield Strip(max(10, 58 - _height(strips)))
    yield rule(ACCENT, thickness=1.2)
    if outline.mark:
        mark = PageColumn(INSET, WIDTH - 2 * INSET).wrap(outline.mark, style=Style(size=14, bold=True, colour=WHITE))
        yield from row([mark], padding=5, fill=ALERT)
    yield gap(16)


def _parties(outline: Outline) -> Iterator[Strip]:
    """Set the facts beside the parties, or under the customer if a long word needs the room."""
    whole_words = bool(outline.language)
    facts = _aligned([_fact(label, value, whole_words=whole_words) for label, value in outline.facts])
    is_wide = whole_words and any(_widest_word(party) > _PARTY * 1.2 for party in outline.parties)
    step, width = (_HALF + INSET, _HALF - INSET) if is_wide else (_PARTY + 14, _PARTY)
    cells = [
        _party(party, PageColumn(index * step, width, whole_words=whole_words))
        for index, party in enumerate(outline.parties)
    ]
    above = [_BLANK] * (len(cells[-1]) + 1 if is_wide else 0)
    yield from row([*cells, *(above + column for column in facts)])
    yield gap(20)


def _widest_word(party: PartyBlock) -> float:
    texts = [(party.name, _BOLD), *((line, _BODY) for line in party.details)]
    lines = [(line, style) for text, style in texts for line in wrap(text, style=style, width=WIDTH)]
    return max(width_of(word, style=style) for line, style in lines for word in line.split(" "))


def _party(party: PartyBlock, column: PageColumn) -> list[Text]:
    name = column.wrap(party.name, style=_BOLD)
    return column.wrap(party.heading, style=_LABEL) + name + column.wrap("\n".join(party.details), style=_BODY)


def _fact(label: str, value: date | str, *, whole_words: bool) -> tuple[list[Text], list[Text]]:
    width = max(70, width_of(label, style=_LABEL) + 6)
    values = PageColumn(_FACTS + width, WIDTH - _FACTS - width, right=True, whole_words=whole_words)
    text = day(value) if isinstance(value, date) else value
    return PageColumn(_FACTS, width).wrap(label, style=_LABEL), values.wrap(text, style=_BOLD)


def _aligned(pairs: Sequence[tuple[list[Text], list[Text]]]) -> tuple[list[Text], list[Text]]:
    """Stack labels and values, so that each pair starts on one line however they wrap."""
    labels: list[Text] = []
    values: list[Text] = []
    for label, value in pairs:
        labels += label + [_BLANK] * (len(value) - len(label))
        values += [replace(text, column=_FACTS) for text in value] + [_BLANK] * (len(label) - len(value))
    return labels, values


def _totals(outline: Outline) -> Iterator[Strip]:
    width = 125 if outline.language else 105
    labels = PageColumn(_HALF + INSET, width, whole_words=bool(outline.language))
    amounts = PageColumn(_HALF + width + 15, _HALF - width - 15 - INSET, right=True)
    yield Strip(8)
    for label, amount in outline.totals[:-1]:
        figure = amounts.fit(write_figure(amount, outline.currency), style=_BODY)
        yield from row([labels.wrap(label, style=_BODY), [figure]], padding=2)
    for label, amount in outline.totals[-1:]:
        style = Style(size=11.5, bold=True, colour=ACCENT)
        figure = amounts.fit(write_money(amount, outline.currency), style=style)
        yield Strip(4)
        yield from row([labels.wrap(label, style=style), [figure]], padding=6, fill=TINT, x=_HALF)
    yield gap(0)


def _note(note: Note) -> Iterator[Strip]:
    code = payment_code(note.transfer) if note.transfer else None
    column = PageColumn(0, WIDTH - 2 * _CODE if code else WIDTH)
    text = column.wrap(note.heading, style=_HEADING) + column.wrap(note.text, style=_BODY)
    yield Strip(14)
    if code:
        beside = PageColumn(WIDTH - 2 * _CODE + INSET, _CODE - INSET - 4, right=True)
        caption = beside.wrap(_("Scan with your banking app to pay"), style=_SMALL)
        strips = row([text, caption])
        yield Strip(0, [Picture(code, _CODE, _CODE, x=WIDTH - _CODE)])
        yield from [*strips, Strip(max(0, _CODE - 4 - _height(strips)))]
    else:
        yield from row([text])
    yield gap(0)


def _link(note: Note) -> Iterator[Strip]:
    """The URL stays on one line, so that it can be copied."""
    column = PageColumn(0, WIDTH)
    url = column.fit(note.text, style=_BODY)
    yield Strip(14)
    yield from row([column.wrap(note.heading, style=_HEADING)])
    yield Strip(_BODY.leading, [url, Link(note.text, width_of(url.line, style=url.style))])
    yield gap(0)


def _page_footer(name: str, *, mark: str, page: str, text: Sequence[Strip]) -> list[Strip]:
    cells = [
        PageColumn(0, _HALF + 40).wrap(name, style=_SMALL)[:2],
        PageColumn(_HALF + 50, 110, right=True).wrap(mark, style=Style(size=7.5, bold=True, colour=ALERT))[:2],
        PageColumn(WIDTH - 85, 85, right=True).wrap(page, style=_SMALL),
    ]
    return [rule(RULE), *([Strip(4), *text] if text else []), *row(cells, padding=4)]
