"""The European Central Bank's reference rates as it publishes them: CSV, a ZIP of that, or XML.

Each gives, for one day or for many, how many units of each currency one euro buys.
"""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import NamedTuple
from zipfile import ZipFile

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, parse

from core.errors import Refused, TooLarge
from core.money import is_currency
from core.tables.fields import ColumnSpec, ColumnType, Conventions, UnreadableCell
from core.tables.formats.rows import sheets_of
from core.tables.formats.sheet import Cell, Sheet, quoted
from core.tables.formats.zipped import ZIP_ERRORS
from core.tables.limits import check_size
from core.tables.values.conventions import ColumnConvention

MOST_BYTES = 20 * 1024 * 1024

_CUBE = "{http://www.ecb.int/vocabulary/2002-08-01/eurofxref}Cube"
_ENVELOPE = re.compile(rb"<(?:\w+:)?Envelope\b")
_FIGURE = re.compile(r"[0-9]{1,10}(\.[0-9]{1,14})?")
_ADVICE = "Download the file again, and import it as it is."


class EuroRates(NamedTuple):
    row: int  # In XML, the day's place in the file.
    day: date
    per_euro: dict[str, Decimal]


def read_ecb(path: Path, conventions: Conventions) -> list[EuroRates] | None:
    """Return None if the file is laid out in another way. Raise `Refused` if it is the ECB's, but damaged."""
    check_size(path)
    if (content := _unzipped(path)) is None:
        return _read(path, conventions)
    with NamedTemporaryFile() as copy:
        copy.write(content)
        copy.flush()
        return _read(Path(copy.name), conventions)


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(512)


def _unzipped(path: Path) -> bytes | None:
    """Return the one file of a ZIP. A workbook is a ZIP too, but of several."""
    if not _start_of(path).startswith(b"PK\x03\x04"):
        return None
    try:
        with ZipFile(path) as archive:
            files = [each for each in archive.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
            if len(files) != 1:
                return None
            with archive.open(files[0]) as file:
                content = file.read(MOST_BYTES + 1)
    except ZIP_ERRORS as error:
        raise Refused("The ZIP or workbook is damaged or cut short. Download or save it again.") from error
    check_bytes(len(content))
    return content


def check_bytes(count: int) -> None:
    if count > MOST_BYTES:
        raise TooLarge(f"The file is over {MOST_BYTES >> 20} MB, which is more than all the ECB's rates take.")


def _read(path: Path, conventions: Conventions) -> list[EuroRates] | None:
    if _ENVELOPE.search(_start_of(path)):
        check_bytes(path.stat().st_size)
        return list(_from_xml(path))
    sheet = sheets_of(path, encoding=conventions.encoding)[0]
    codes = _currencies_in(next(sheet.rows())[1])
    return list(_from_table(sheet, codes, conventions)) if codes else None


def _currencies_in(header: list[Cell]) -> list[str]:
    """The header is "Date, USD, JPY, …, ", without the euro."""
    first, *codes = "\t".join(map(str, header)).rstrip("\t").split("\t")
    return codes if first.lower() == "date" and "EUR" not in codes and all(map(is_currency, codes)) else []


def _from_table(sheet: Sheet, codes: list[str], conventions: Conventions) -> Iterator[EuroRates]:
    (_, header), *rows = sheet.rows()
    if len(set(codes)) < len(codes):
        raise Refused(f"Two columns are headed {max(codes, key=codes.count)}. {_ADVICE}")
    if rows and sheet.ends_mid_line and len(rows[-1][1]) < len(header):  # Its last figure may have lost digits.
        raise Refused(f"The file is cut short in row {rows[-1][0]}. {_ADVICE}")
    days = ColumnConvention(ColumnSpec("date", ColumnType.DAY), index=0, conventions=conventions)
    for number, cells in rows:
        days.observe(number, cells[0])
    days.decide()
    for number, (written, *figures) in rows:
        if len(figures) < len(codes) or any(figures[len(codes) :]):
            raise Refused(f"Row {number} does not have a cell for each of the {len(codes)} currencies. {_ADVICE}")
        try:
            day = days.read(written)
        except UnreadableCell as error:
            raise Refused(f"Row {number}: {quoted(written)} {error}") from None
        assert isinstance(day, date)
        pairs = zip(codes, figures, strict=False)
        yield EuroRates(
            number, day, {code: _figure(cell, code, day) for code, cell in pairs if cell not in ("", "N/A")}
        )


def _from_xml(path: Path) -> Iterator[EuroRates]:
    try:
        cubes = parse(path, forbid_dtd=True).iterfind(f"{_CUBE}/{_CUBE}")
    except (ParseError, DefusedXmlException, LookupError, ValueError) as error:  # The last two, for its encoding.
        raise Refused(f"The XML is damaged, or is not the ECB's. {_ADVICE}") from error
    for number, cube in enumerate(cubes, 1):
        try:
            day = date.fromisoformat(cube.get("time", ""))
        except ValueError:
            raise Refused(f"{quoted(cube.get('time', ''))} is not a date. {_ADVICE}") from None
        rates = {}
        for each in cube:
            if (code := each.get("currency", "")) in rates or code == "EUR" or not is_currency(code):
                raise Refused(f"On {day}, the currency {quoted(code)} is unknown or repeated. {_ADVICE}")
            rates[code] = _figure(each.get("rate", ""), code, day)
        yield EuroRates(number, day, rates)


def _figure(cell: Cell, code: str, day: date) -> Decimal:
    if _FIGURE.fullmatch(text := str(cell)) and (figure := Decimal(text)):
        return figure
    raise Refused(f"On {day}, {code} has {quoted(cell)}, which is not a rate such as 1.1684. {_ADVICE}")
