import unicodedata
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from io import BytesIO
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader
from reportlab.pdfbase.pdfmetrics import stringWidth

from core.money import Currency
from invoicing.documents.content import Party
from invoicing.documents.pdf.invoice import render_pdf
from invoicing.documents.pdf.typesetting import Style, runs_of, width_of
from invoicing.tests.sample_documents import invoice, line, logo, untaxed
from invoicing.values import TaxRow

NAMES = [
    "Công ty Nguyễn Đức",
    "Żółć Łódź",
    "Αυτοκίνητα Αθήνας",
    "Автосалон Москва",
    "北京汽车有限公司",
    "トヨタ自動車",
    "현대자동차",
    "شركة النور للسيارات",
    "מוסך כהן",
    "บริษัท น้ำดื่มไทย จำกัด",
    "श्री कृष्णा मोटर्स",
    "தமிழ் நாடு",
    "ქართული ავტო",
]


def pages(document):
    return PdfReader(BytesIO(render_pdf(document))).pages


def texts(document):
    return [" ".join(page.extract_text().split()) for page in pages(document)]


def text_boxes(page):
    """Read from the page's own operators where each piece of Latin text lies: left, bottom, right, top."""
    boxes = []
    for operands, operator in page.get_contents().operations:
        if operator == b"Tf":
            name, size = page["/Resources"]["/Font"][operands[0]]["/BaseFont"].partition("+")[2], float(operands[1])
        elif operator == b"Tm":
            x, y = map(float, operands[4:])
        elif operator == b"Tj" and (text := operands[0].original_bytes.decode("latin-1")):
            boxes.append((x, y - size * 0.2, x + stringWidth(text.replace("\x01", "–"), name, size), y + size * 0.8))
    return boxes


def test_an_invoice_says_who_owes_what_and_where_to_pay():
    (text,) = texts(invoice())

    for expected in [
        "Invoice INV-2026-05-0001",
        "From Northwind Ltd 12 King Street London billing@northwind.example Tax ID: GB123",
        "Bill to S&P <A> Ltd 1 Main Street Springfield",
        "Invoice date 1 May 2026 Due date 31 May 2026",
        "Ace Motors Prorated 8–30 Apr 2026 23 100.00 76.67 Usage 8–30 Apr 2026 5,300 0.0125 66.25 Subtotal 142.92",
        "Best Cars Set-up 8–30 Apr 2026 1 1,000.00 Subtotal 1,000.00",
        "Subtotal 1,142.92 VAT 20% 228.58 Total 1,371.50 Amount due 1,371.50 USD",
        "Pay to Example Bank IBAN GB00 1234",
        "Page 1 of 1",
    ]:
        assert expected in text


def test_two_dealers_with_one_name_have_a_subtotal_each():
    (text,) = texts(invoice(lines=[line(amount="10", key="1"), line(amount="20", key="2")]))

    assert "Subtotal 10.00 Ace Motors" in text
    assert "Subtotal 20.00" in text


def test_lines_with_no_dealer_are_headed_only_beside_a_dealers():
    (alone,) = texts(untaxed(100, lines=[line("")]))
    (beside,) = texts(invoice(lines=[line(), line("")]))

    assert "Amount (USD) Subscription 8–30 Apr 2026 1 100.00 100.00 Subtotal 100.00 Total" in alone
    assert "Other charges Subscription" in beside


@pytest.mark.parametrize(("code", "amount", "total"), [("JPY", "1250", "1,250 JPY"), ("KWD", "12.5", "12.500 KWD")])
def test_amounts_have_their_currencys_decimals(code, amount, total):
    assert f"Amount due {total}" in texts(untaxed(amount, currency=Currency(code)))[0]


def test_every_page_has_its_number_the_columns_the_dealer_and_the_mark():
    printed = texts(invoice(lines=[line(description=f"Item {n}.") for n in range(100)], is_void=True))

    assert len(printed) > 2
    for number, text in enumerate(printed, start=1):
        assert f"Cancelled Page {number} of {len(printed)}" in text
        assert "Description Service period Quantity Rate Amount (USD) Ace Motors" in text
        assert ("(continued)" in text) == (number > 1)
    assert all(" ".join(printed).count(f"Item {n}.") == 1 for n in range(100))


@pytest.mark.parametrize("before", range(20, 34))
def test_no_page_break_parts_a_heading_subtotal_or_total_from_its_line(before):
    printed = texts(invoice(lines=[*[line()] * before, line("Best Cars", "Set-up", "7")]))

    (page,) = [text for text in printed if "Best Cars" in text]
    assert "Best Cars Set-up 8–30 Apr 2026 1 100.00 7.00 Subtotal 7.00 Subtotal 1,142.92" in page
    assert any(f"100.00 100.00 Subtotal {before * 100:,}.00" in text for text in printed)


def test_long_text_and_huge_figures_are_whole_on_the_page_and_overlap_nothing():
    huge = "999999999999999999.99"
    document = invoice(
        customer=Party("Q" * 255, "Zigzag Road\n" * 90),
        buyer_reference="J" * 80,
        lines=[line("W" * 255, "X" * 500, huge, quantity=2**62, rate=huge), line("Ace", "word " * 900)],
        taxes=[TaxRow("A tax with a very long name indeed,", Decimal("9.975"), Decimal(1), Decimal(huge))],
        total=Decimal(huge),
        bank_details="Y" * 9000,
    )

    text = " ".join(texts(document))
    assert [text.count(each) for each in ("Zigzag", "J", "X", "word", "Y")] == [
        90,
        80,
        500,
        900,
        9000 + 1,
    ]  # And "Your reference".
    assert text.count("999,999,999,999,999,999.99") == 6  # rate, amount, subtotal, tax, total and amount due
    for page in pages(document):
        boxes = text_boxes(page)
        assert len(boxes) > 2
        assert all(left > 45 and bottom > 20 and right < 550 and top < 800 for left, bottom, right, top in boxes)
        for a, b in combinations(boxes, 2):
            assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_in_any_script_prints_and_can_be_copied(name):
    assert name in texts(invoice(lines=[line(name, "Bold")]))[0]
    assert name in texts(invoice(lines=[line("Regular", name)]))[0]


@pytest.mark.parametrize("bold", [False, True])
@pytest.mark.parametrize("digits", ["٠١٢٣٤٥٦٧٨٩", "۰۱۲۳۴۵۶۷۸۹"], ids=["Arabic", "Persian"])
def test_arabic_and_persian_digits_print_from_left_to_right(digits, bold):
    number, *_, word = runs_of(f"شارع {digits}", bold=bold)

    assert (number.as_printed, word.text.strip()) == (digits, "شارع")
    assert number.typeface is word.typeface


def test_a_sign_whose_name_does_not_start_with_its_script_prints():
    assert "\ufffd" not in texts(invoice(customer=Party("۱۲۳ ﷼ ؋ ﴾ ੴ ֍ ᳐")))[0]


def test_arabic_letters_join():
    assert width_of("ببببب", style=Style()) < 0.7 * 5 * width_of("ب", style=Style())


@pytest.mark.parametrize(
    ("typed", "left_to_right"),
    [
        ("Ace אבג 12 דה Ltd", "Ace הד 12 גבא Ltd"),
        ("אבג Ace (UK)", "Ace (UK) גבא"),
        ("אבג (ABC) 1,250.50", "1,250.50 (ABC) גבא"),
    ],
)
def test_mixed_directions_stand_in_reading_order(typed, left_to_right):
    assert "".join(run.as_printed for run in runs_of(typed, bold=False)) == left_to_right


def test_accents_typed_apart_control_characters_and_unknown_ones_do_no_harm():
    name = unicodedata.normalize("NFD", "Nguyễn") + "\x00A\u202eB\ud800C\U0001f600"

    assert "Nguyễn AB C\ufffd" in texts(invoice(customer=Party(name)))[0]


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.text(st.characters(max_codepoint=0x2100), max_size=80))
def test_any_text_anywhere_prints(text):
    party = Party(text, text, text, text)
    changes = dict.fromkeys(["number", "buyer_reference", "customer_note", "tax_note", "bank_details", "footer"], text)

    assert "1,371.50 USD" in " ".join(texts(invoice(issuer=party, customer=party, lines=[line(text, text)], **changes)))


def test_a_blank_issuer_and_no_lines_leave_no_empty_headings():
    (text,) = texts(invoice(issuer=Party(""), lines=[], bank_details=""))

    assert text.startswith("Invoice INV-2026-05-0001 Bill to")
    assert "Pay to" not in text


@pytest.mark.parametrize(("mode", "kind"), [("RGBA", "PNG"), ("P", "PNG"), ("CMYK", "JPEG")])
def test_the_logo_is_printed(mode, kind):
    (image,) = pages(invoice(logo=logo(mode=mode, kind=kind)))[0].images

    assert image.image.size == (300, 100)


@pytest.mark.parametrize("data", [b"<svg/>", logo()[:60], logo(mode="P", kind="GIF")], ids=["svg", "cut", "gif"])
def test_an_unreadable_logo_is_named(data):
    with pytest.raises(ValueError, match="logo is not a readable PNG or JPEG"):
        render_pdf(invoice(logo=data))


def test_a_document_has_the_same_bytes_whatever_is_printed_before_or_beside_it():
    documents = [invoice(customer=Party(name), logo=logo()) for name in NAMES]
    one_by_one = [render_pdf(document) for document in reversed(documents)][::-1]

    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(render_pdf, documents * 2)) == one_by_one * 2
