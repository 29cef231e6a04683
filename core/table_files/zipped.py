"""Checks on an XLSX or ODS file, made before a parser sees it."""

import lzma
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from zipfile import BadZipFile, ZipFile, ZipInfo

from core.errors import Refused, TooLarge
from core.table_files.formats import SAVE_AS
from core.table_files.limits import MOST_BYTES, check_area

_DAMAGED = f"The workbook is damaged or cut short. {SAVE_AS}"
_ZIP_ERRORS = (BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError, OverflowError)
_MOST_PARTS = 10_000
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,10})"[^<>]{0,100}(?<!/)>')
_FAILED_FORMULA = re.compile(rb'<c r="(\w{2,10})"[^<>]{0,100}?(?: t="e"|><f>[^<]{0,500}</f>(?:<v ?/>|<v></v>)?</c>)')


def check_zipped(path: Path) -> tuple[str, ...]:
    """Refuse what is not safe to load, and return warnings."""
    try:
        with ZipFile(path) as archive:
            parts = archive.infolist()
            if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > MOST_BYTES:
                raise TooLarge("Unpacked, the workbook is over the limit of 200 MB. Split it, or save it as CSV.")
            if not {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
                raise Refused(f"The file is a ZIP archive or a document, not a workbook. {SAVE_AS}")
            failed = [cell for part in parts for cell in _check_part(archive, part)]
    except _ZIP_ERRORS as error:
        raise Refused(_DAMAGED) from error
    if failed:
        return (f"Formulas with an error or no saved result were read as empty cells, such as {failed[0]}.",)
    return ()


def _check_part(archive: ZipFile, part: ZipInfo) -> list[str]:
    """Return a cell whose formula has no value, if there is one."""
    rows = columns = 0
    failed = None
    for piece in _pieces(archive, part):
        if part.filename.lower().endswith((".xml", ".rels")):
            narrow = piece.replace(b"\x00", b"")  # XML may be in UTF-16.
            if b"<!ENTITY" in narrow:
                raise Refused(f"The workbook declares XML entities, which are never read. {SAVE_AS}")
        if part.filename.startswith("xl/worksheets/") and (cells := _FILLED_CELL.findall(piece)):
            rows = max(rows, int(cells[-1][1]))
            columns = max(columns, *map(_column_number, {letters for letters, _ in cells}))
            check_area(rows=rows, columns=columns)
            if not failed and (b't="e"' in piece or b"<f>" in piece):
                failed = _FAILED_FORMULA.search(piece)
    return [failed[1].decode()] if failed else []


def _pieces(archive: ZipFile, part: ZipInfo) -> Iterator[bytes]:
    """Yield overlapping pieces. Reading to the end checks the part against its checksum."""
    overlap = b""
    with archive.open(part) as file:
        while piece := file.read(1024 * 1024):
            yield overlap + piece
            overlap = piece[-1024:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
