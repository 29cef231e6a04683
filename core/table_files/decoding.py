"""Finding a text file's encoding. All of the file is looked at: its only accent may be in the last row."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from core.errors import Refused
from core.table_files.formats import SAVE_AS

LEGACY = "cp1252"
_PIECE = 1024 * 1024
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY = re.compile(r"[\x01-\x08\x0e-\x19]")


@dataclass(frozen=True, kw_only=True)
class Text:
    path: Path
    encoding: str

    def open(self) -> TextIO:
        # Windows-1252 leaves five bytes undefined, which its Central European sibling uses.
        return self.path.open(encoding=self.encoding, newline="", errors="replace" if self.is_legacy else "strict")

    @property
    def is_legacy(self) -> bool:
        return self.encoding == LEGACY

    def pieces(self) -> Iterator[str]:
        with self.open() as file:
            try:
                while piece := file.read(_PIECE):
                    if "\x00" in piece or len(_BINARY.findall(piece, 0, 4096)) > 40:
                        raise Refused(f"The file is damaged, or is not a table: it holds binary data. {SAVE_AS}")
                    if len(piece) == _PIECE and "\n" not in piece and "\r" not in piece:
                        raise Refused(f"The file has a line of over a million characters. {SAVE_AS}")
                    yield piece
            except UnicodeError as error:
                name = self.encoding.removesuffix("-sig").upper()
                raise Refused(f"The file is damaged or cut short: it is not all {name} text. {SAVE_AS}") from error


def text_of(path: Path) -> Text:
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return Text(path=path, encoding=encoding)
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8:
        return Text(path=path, encoding="utf-16-be" if even > odd else "utf-16-le")
    return Text(path=path, encoding=_utf_8_or_legacy(path))


def _utf_8_or_legacy(path: Path) -> str:
    valid = invalid = 0
    with path.open(encoding="utf-8", errors="surrogateescape", newline="") as file:
        while piece := file.read(_PIECE):
            if not piece.isascii():
                decoded = piece.encode(errors="ignore").decode()
                invalid += len(piece) - len(decoded)
                valid += len(decoded) - len(decoded.encode("ascii", errors="ignore"))
    if not invalid:
        return "utf-8"
    # A few pairs of legacy letters, such as ß“, are valid UTF-8 by chance.
    if valid * 20 > invalid:
        raise Refused("The file mixes UTF-8 with another encoding, or is cut short. Save it again as UTF-8.")
    return LEGACY
