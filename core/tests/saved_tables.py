"""A table saved in each of the formats that people send."""

import csv
from datetime import date
from decimal import Decimal
from io import BytesIO, StringIO
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
import xlwt

_OPEN_DOCUMENT = "urn:oasis:names:tc:opendocument:xmlns"


def as_csv(rows, *, encoding="utf-8", end="\n", **dialect):
    text = StringIO()
    csv.writer(text, lineterminator=end, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def as_html(rows):
    body = "".join(f"<tr>{''.join(f'<td>{escape(str(cell))}</td>' for cell in row)}</tr>" for row in rows)
    return f"<html><body><table>{body}</table></body></html>".encode()


def as_xlsx(rows, *, cover=None):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append([None if cell == "" else cell for cell in row])
    if cover:
        workbook.create_sheet("Cover", 0).append([cover])
    workbook.save(file := BytesIO())
    return file.getvalue()


def as_xls(rows):
    workbook = xlwt.Workbook()
    sheet, day = workbook.add_sheet("Sheet"), xlwt.easyxf(num_format_str="D-MMM-YY")
    for number, row in enumerate(rows):
        for index, cell in enumerate(row):
            sheet.write(number, index, cell, *([day] if isinstance(cell, date) else []))
    workbook.save(file := BytesIO())
    return file.getvalue()


def as_ods(rows):
    body = "".join(f"<table:table-row>{''.join(map(_ods_cell, row or ['']))}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{name}="{_OPEN_DOCUMENT}:{name}:1.0"' for name in ("office", "table", "text"))
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Sheet">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped(
        {
            "mimetype": b"application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f'<manifest:manifest xmlns:manifest="{_OPEN_DOCUMENT}:manifest:1.0"/>'.encode(),
            "content.xml": content.encode(),
        }
    )


def _ods_cell(cell):
    if isinstance(cell, date):
        return f'<table:table-cell office:value-type="date" office:date-value="{cell.isoformat()}"/>'
    if isinstance(cell, int | float | Decimal):
        return f'<table:table-cell office:value-type="float" office:value="{cell}"/>'
    if cell:
        return f'<table:table-cell office:value-type="string"><text:p>{escape(cell)}</text:p></table:table-cell>'
    return "<table:table-cell/>"


def zipped(parts):
    with ZipFile(file := BytesIO(), "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def edited(workbook, edit):
    """Return a zipped workbook with `edit` applied to each part."""
    with ZipFile(BytesIO(workbook)) as archive:
        return zipped({name: edit(archive.read(name)) for name in archive.namelist()})
