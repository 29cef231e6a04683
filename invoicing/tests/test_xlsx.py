import inspect
from datetime import date
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import pytest
from openpyxl import load_workbook

from core.language import write_number
from core.money import Currency
from core.tables.export.spreadsheets import SheetWriter, write_workbook
from invoicing.documents.build import document_of
from invoicing.documents.content import Party
from invoicing.documents.outline import outline_of
from invoicing.documents.pdf.invoice import render_pdf
from invoicing.documents.pdf.layout import paginate
from invoicing.documents.render import LAYOUT_CODE
from invoicing.documents.xlsx import render_xlsx
from invoicing.tests.sample_documents import invoice, line, logo, untaxed


def sheet(document):
    return load_workbook(BytesIO(render_xlsx(document))).active


def sheet_xml(document):
    with ZipFile(BytesIO(render_xlsx(document))) as file:
        return file.read("xl/worksheets/sheet1.xml")


def rows(document):
    filled = [[cell.value.date() if cell.is_date else cell.value for cell in row] for row in sheet(document).rows]
    return [values for row in filled if (values := [value for value in row if value is not None])]


def total(document):
    return next(row[6] for row in sheet(document).rows if row[1].value == "Total")


def test_an_invoice_has_real_numbers_and_dates_grouped_by_dealer():
    period = [date(2026, 4, 8), date(2026, 4, 30)]

    assert rows(invoice(customer_note="Thank you")) == [
        ["Invoice", "INV-2026-05-0001"],
        ["From", "Northwind Ltd"],
        *[["12 King Street"], ["London"], ["billing@northwind.example"], ["Tax ID: GB123"]],
        ["Bill to", "S&P <A> Ltd"],
        *[["1 Main Street"], ["Springfield"]],
        ["Invoice date", date(2026, 5, 1)],
        ["Due date", date(2026, 5, 31)],
        ["Currency", "USD"],
        ["Dealer", "Description", "Service start", "Service end", "Quantity", "Rate", "Amount"],
        ["Ace Motors", "Prorated", *period, 23, 100, 76.67],
        ["Ace Motors", "Usage", *period, 5300, 0.0125, 66.25],
        ["Ace Motors", "Subtotal", 142.92],
        ["Best Cars", "Set-up", *period, 1, 1000],
        ["Best Cars", "Subtotal", 1000],
        ["Subtotal", 1142.92],
        ["VAT 20%", 228.58],
        ["Total", 1371.5],
        ["Amount due", 1371.5],
        ["Note", "Thank you"],
        ["Pay to", "Example Bank"],
        ["IBAN GB00 1234"],
        ["Reference: INV-2026-05-0001"],
    ]
    assert rows(invoice(is_void=True))[1] == ["Cancelled"]


@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "@SUM(A1)", "#N/A", "00123", "北京 <b>&amp;", "{=1}", "<r>a</r>", "https://a.example"]
)
def test_text_stays_text(text):
    document = invoice(customer=Party(text, text), lines=[line(text, text)], tax_note=text, footer=text, number=text)

    kinds = [cell.data_type for row in sheet(document).rows for cell in row if cell.value == text]
    assert kinds == ["s"] * 8  # The dealer's name is on its line and on its subtotal.


def test_control_characters_and_a_title_that_no_sheet_may_have_break_nothing():
    document, file = invoice(customer=Party("A\x00B\x1bC\ud800D\uffffE")), BytesIO()
    with write_workbook(file) as workbook:
        SheetWriter(workbook, title="Invoice / Facture: [copy]", widths=[])

    assert ["Bill to", "A B C D E"] in rows(document)
    assert load_workbook(file).active.title == "Invoice Facture copy"


@pytest.mark.parametrize(
    ("text", "stored"), [("_x0041_", b">_x005F_x0041_<"), ("_x0041_x0042_", b">_x005F_x0041_x005F_x0042_<")]
)
def test_text_that_looks_like_one_of_excels_escapes_is_escaped(text, stored):
    assert stored in sheet_xml(invoice(customer=Party(text)))


def test_an_amount_is_stored_with_its_own_digits():
    assert b"<v>9.30</v>" in sheet_xml(untaxed("9.30"))


@pytest.mark.parametrize(("code", "shown"), [("JPY", "#,##0"), ("USD", "#,##0.00"), ("KWD", "#,##0.000")])
def test_amounts_show_their_currencys_decimals(code, shown):
    cell = total(untaxed(-1250, currency=Currency(code)))

    assert (cell.value, cell.number_format) == (-1250, shown)


def test_a_figure_too_long_for_a_spreadsheets_numbers_keeps_every_digit_as_text():
    assert total(untaxed("9999999999999.99")).value == 9999999999999.99
    assert total(untaxed("99999999999999.99")).value == "99,999,999,999,999.99"


def test_lines_with_no_dealer_have_no_subtotal():
    document = untaxed(100, issuer=Party(""), lines=[line("")])

    assert not {"Dealer", "From"} & {value for row in rows(document) for value in row}
    assert rows(document).count(["Subtotal", 100]) == 1  # The invoice's own.


def test_it_prints_one_page_wide_with_its_headings_and_logo():
    printed = sheet(invoice(logo=logo()))

    heading = next(row[0].row for row in printed.rows if row[0].value == "Dealer")
    assert printed.print_title_rows == f"${heading}:${heading}"
    assert printed.sheet_properties.pageSetUpPr.fitToPage
    assert printed.page_setup.fitToHeight == 0
    assert len(printed._images) == 1


def test_a_change_to_either_renderer_expires_the_cached_documents():
    root = Path(__file__).parents[2]
    covered = {path for pattern in LAYOUT_CODE for path in root.glob(pattern)}

    code = [render_xlsx, SheetWriter, render_pdf, paginate, document_of, outline_of, write_number]
    assert {Path(inspect.getfile(each)) for each in code} <= covered
