"""An invoice or credit note as a spreadsheet."""

from collections.abc import Sequence
from io import BytesIO

from django.utils import translation
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from core.tables.export.spreadsheets import CellStyle, CellValue, SheetWriter, write_workbook
from invoicing.documents.colours import ACCENT, ALERT, MUTED, TINT, WHITE
from invoicing.documents.content import Document
from invoicing.documents.logo import fitted_size, read_logo
from invoicing.documents.outline import Outline, group_lines, outline_of

_PLAIN, _LEFT, _BOLD, _LABEL = CellStyle(), CellStyle(align="left"), CellStyle(bold=True), CellStyle(colour=MUTED)
_TITLE, _MARK = CellStyle(bold=True, size=18, colour=ACCENT), CellStyle(bold=True, size=14, colour=WHITE, fill=ALERT)


def _row_style(style: CellStyle) -> list[CellStyle]:
    """Return a style for each column: two of text, six of dates and numbers, and the discount's name."""
    return [style] * 2 + [style._replace(align="right")] * 6 + [style]


_HEADING = _row_style(CellStyle(bold=True, colour=WHITE, fill=ACCENT))
_LINE = _row_style(_PLAIN)
_SHARE = _row_style(_LABEL)
_SUBTOTAL = _row_style(CellStyle(bold=True, rule_above=True))
_TOTAL = _row_style(CellStyle(bold=True, size=12, colour=ACCENT, fill=TINT))


def render_xlsx(document: Document) -> bytes:
    file, outline = BytesIO(), outline_of(document)
    with translation.override(document.language or None), write_workbook(file) as workbook:
        sheet = SheetWriter(workbook, title=outline.title, widths=_widths(document, outline))
        sheet.worksheet.hide_gridlines(2)  # On screen and on paper.
        sheet.worksheet.set_landscape()
        _write_head(sheet, outline)
        _write_lines(sheet, document)
        for number, (label, amount) in enumerate(outline.totals, start=1):
            styles = _TOTAL if number == len(outline.totals) else _LINE
            _write_row(sheet, [None, label, None, None, None, None, document.currency.exact(amount)], styles)
        for note in outline.notes:
            sheet.append()
            _write_block(sheet, label=note.heading, lines=note.text.splitlines())
        if outline.footer:
            sheet.append()
            _write_block(sheet, label="", lines=outline.footer.splitlines())
    return file.getvalue()


def _widths(document: Document, outline: Outline) -> list[float]:
    """Make room for the longest figures: a number too wide for its column shows as ####."""
    lines, figure = document.lines, document.currency.figure
    quantities = {f"{line.quantity:,}" for line in lines}
    rates = {figure(line.unit_price) for line in lines if line.unit_price is not None}
    most = [sum(abs(line.amount) for line in lines), *(amount for _label, amount in outline.totals)]
    amounts = {figure(amount) for amount in most if amount}
    widths = [30, 56, *[max(13, len(_("Service start")))] * 2, *map(_width, (quantities, rates, amounts))]
    discounts = {figure(line.discount_amount) for line in lines if line.discount}
    return [*widths, _width(discounts), 36] if discounts else widths


def _width(figures: set[str]) -> float:
    return max([10, *map(len, figures)]) * 1.25 + 3


def _write_head(sheet: SheetWriter, outline: Outline) -> None:
    if outline.logo:
        _add_logo(sheet, outline.logo)
    sheet.append([(outline.title, _TITLE), (outline.number, _TITLE)])
    if outline.mark:
        sheet.append([(outline.mark, _MARK)])
    sheet.append()
    for party in outline.parties:
        sheet.append([(party.heading, _LABEL), (party.name, _BOLD)])
        _write_block(sheet, label="", lines=party.details)
        sheet.append()
    for label, value in [*outline.facts, (_("Currency"), outline.currency.code)]:
        sheet.append([(label, _LABEL), (value, _LEFT)])
    sheet.append()


def _add_logo(sheet: SheetWriter, data: bytes) -> None:
    logo, file = read_logo(data), BytesIO()
    logo.save(file, "PNG")
    scale = fitted_size(logo, width=240, height=60)[0] / logo.width
    # The picture is anchored to cells, so it would stretch if these rows grew to fit their large type.
    sheet.worksheet.set_row(0, 26)
    sheet.worksheet.set_row(1, 20)
    sheet.worksheet.insert_image("E1", "logo.png", {"image_data": file, "x_scale": scale, "y_scale": scale})


def _write_lines(sheet: SheetWriter, document: Document) -> None:
    exact, groups = document.currency.exact, group_lines(document.lines)
    dealer = _("Dealer") if any(group.name for group in groups) else None
    headings: list[CellValue] = [dealer, _("Description"), _("Service start"), _("Service end")]
    headings += [_("Quantity"), pgettext("unit price", "Rate"), _("Amount")]
    if any(line.discount for line in document.lines):
        headings += [_("After discount of"), _("Discount")]
    subtotal, share = _("Subtotal"), _("Its part of the pooled records above")
    _write_row(sheet, headings, _HEADING)
    sheet.worksheet.repeat_rows(sheet.rows - 1)
    for group in groups:
        # Every line names its dealer, so that the rows can be filtered and pivoted.
        for line in group.lines:
            rate = None if line.unit_price is None else exact(line.unit_price)
            quantity = line.quantity if line.base_quantity == 1 else f"{line.quantity}/{line.base_quantity}"
            figures: list[CellValue] = [line.service_start, line.service_end, quantity, rate, exact(line.amount)]
            figures += [exact(line.discount_amount), line.discount] if line.discount else []
            _write_row(sheet, [group.name, line.description, *figures], _LINE)
            for name, records in line.shares:
                _write_row(sheet, [name, share, None, None, records], _SHARE)
        if group.name:
            _write_row(sheet, [group.name, subtotal, None, None, None, None, exact(group.subtotal)], _SUBTOTAL)
    sheet.append()


def _write_row(sheet: SheetWriter, values: list[CellValue], styles: list[CellStyle]) -> None:
    sheet.append(zip(values, styles, strict=False))


def _write_block(sheet: SheetWriter, *, label: str, lines: Sequence[str]) -> None:
    for index, line in enumerate(lines):
        sheet.append([(None if index else label, _LABEL), (line, _PLAIN)])
