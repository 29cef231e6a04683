"""Drawing laid-out pages into a PDF.

Text and boxes are written as PDF operators: reportlab's calls for them take several times as long.
"""

from collections.abc import Iterable
from functools import cache, lru_cache, partial
from io import BytesIO
from typing import Any, Final

from reportlab import rl_config
from reportlab.lib.pagesizes import A4
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase.pdfdoc import PDFDocument
from reportlab.pdfgen.canvas import Canvas

from core.text import printable
from invoicing.documents.pdf import shaping
from invoicing.documents.pdf.layout import MARGIN, Box, Link, Picture, Strip, Text
from invoicing.documents.pdf.typefaces import Typeface, base_typeface
from invoicing.documents.pdf.typesetting import Style, TextRun, runs_of

rl_config.useA85 = 0  # A slow encoding that only makes the file larger.
_VISIBLY = "0 Tr 100 Tz"
_PRINTABLE = 4  # The flag that PDF/A requires of every annotation.
_NON_ZERO: Final = 1  # The fill rule under which overlapping letters leave no holes.


class Painter:
    def __init__(self, *, title: str, author: str) -> None:
        self._file = BytesIO()
        font: Any = base_typeface(bold=False).fontName  # The stubs take this name for a number.
        # `invariant` leaves out the clock, so that one document always gives the same bytes.
        self._canvas = Canvas(self._file, pagesize=A4, invariant=True, pageCompression=1, initialFontName=font)
        self._canvas.setTitle(printable(title))
        self._canvas.setAuthor(printable(author))
        self._canvas.setSubject("")
        self._canvas.setCreator("Duebook")
        self._outlines: dict[TextRun, str] = {}
        self._encoded = lru_cache(maxsize=4096)(partial(_encode, self._canvas._doc))  # type: ignore[attr-defined]

    def paint(self, strips: Iterable[Strip], *, top: float = 0) -> None:
        """Draw strips down the page, from `top` below the margin."""
        y = A4[1] - MARGIN - top
        texts, row = [], 0
        for strip in strips:
            row += not strip.continues_row
            for item in strip.items:
                match item:
                    case Text():
                        texts.append((row, item, y - item.y))
                    case Box(colour, x, width, height):
                        corner, size = f"{MARGIN + x:.3f} {y - height:.3f}", f"{width:.3f} {height:.3f}"
                        self._canvas.addLiteral(f"{_fill_with(colour)} {corner} {size} re f")
                    case Picture(image, width, height, x):
                        self._canvas.drawImage(ImageReader(image), MARGIN + x, y - height, width, height)
                    case Link(url, width):
                        self._canvas.linkURL(url, (MARGIN, y - strip.height, MARGIN + width, y), F=_PRINTABLE)
            y -= strip.height
        texts.sort(key=lambda each: (each[0], each[1].column))
        self._write((text, baseline) for _, text, baseline in texts)

    def end_page(self) -> None:
        self._canvas.showPage()

    def finish(self) -> bytes:
        self._canvas.save()
        return self._file.getvalue()

    def _write(self, texts: Iterable[tuple[Text, float]]) -> None:
        operators = ["BT"]
        colour, font = "", ("", 0.0)
        for text, y in texts:
            x, style = MARGIN + text.x, text.style
            if style.colour != colour:
                colour = style.colour
                operators.append(_fill_with(colour))
            for run in runs_of(text.line, bold=style.bold):
                operators.append(f"1 0 0 1 {x:.3f} {y:.3f} Tm")
                if run.typeface.needs_shaping:
                    self._draw_outline(run, style=style, x=x, y=y)
                    operators.append(_invisibly(run))
                for subset, codes in self._encoded(run.typeface, run.as_printed):
                    if (subset, style.size) != font:
                        font = (subset, style.size)
                        operators.append(f"{subset} {style.size:.4f} Tf")
                    operators.append(f"<{codes}> Tj")
                if run.typeface.needs_shaping:
                    operators.append(_VISIBLY)
                x += run.width * style.size
        self._canvas.addLiteral("\n".join([*operators, "ET"]))

    def _draw_outline(self, run: TextRun, *, style: Style, x: float, y: float) -> None:
        canvas, em = self._canvas, shaping.UNITS
        if run not in self._outlines:  # A word is stored once, however often it is printed.
            self._outlines[run] = f"word{len(self._outlines)}"
            canvas.beginForm(self._outlines[run], -em, -em, (run.width + 1) * em, 2 * em)
            path = shaping.outline(run.text, font=run.typeface.path, right_to_left=run.right_to_left)
            canvas.drawPath(path, stroke=0, fill=1, fillMode=_NON_ZERO)
            canvas.endForm()
        canvas.saveState()
        canvas.addLiteral(_fill_with(style.colour))
        canvas.transform(style.size / em, 0, 0, style.size / em, x, y)
        canvas.doForm(self._outlines[run])
        canvas.restoreState()


def _encode(file: PDFDocument, typeface: Typeface, text: str) -> list[tuple[str, str]]:
    """Return the text in pieces: the name of a font's subset in this file, and the codes in it, in hexadecimal."""
    pieces = typeface.splitString(text, file)
    return [(typeface.getSubsetInternalName(subset, file), codes.hex()) for subset, codes in pieces]


@cache
def _fill_with(colour: str) -> str:
    return " ".join(f"{part / 255:.6f}" for part in bytes.fromhex(colour)) + " rg"


def _invisibly(run: TextRun) -> str:
    """Return the operators for invisible text under a shaped word, stretched to its width, for search and copy."""
    natural = sum(run.typeface.widths.get(character, 0) for character in run.text)
    return f"3 Tr {100 * run.width / natural if natural else 100:.3f} Tz"
