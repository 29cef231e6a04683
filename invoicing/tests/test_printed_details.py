"""What documents print of their parties, taxes and bank account, in each language."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from io import BytesIO

import pytest
from django.utils import translation
from openpyxl import load_workbook
from segno import make_qr

from accounts.address_lines import address_lines
from accounts.parties import PostalAddress
from core.money import Currency
from invoicing.documents.content import Party
from invoicing.documents.pdf.invoice import render_pdf
from invoicing.documents.pdf.typefaces import base_typeface
from invoicing.documents.pdf.typesetting import _WESTERN
from invoicing.documents.xlsx import render_xlsx
from invoicing.tests.sample_documents import invoice, line, untaxed
from invoicing.tests.test_pdf import pages, texts
from invoicing.tests.test_xlsx import rows
from invoicing.values import BankAccount, TaxRow

IBAN = "DE89370400440532013000"
EUROS = {"currency": Currency("EUR"), "bank_account": BankAccount("EUR", IBAN, "COBADEFFXXX", "Commerzbank")}
ISSUER = Party(
    name="Nordwind GmbH",
    address="Not printed",
    tax_id="DE136695976",
    postal_address=PostalAddress("Hauptstraße 1", "", "Berlin", "10115", "", "DE"),
    other_tax_ids=[("QST", "1234567890TQ0001")],
    registration_id="HRB 12345",
    contact_name="Eva Roth",
    phone="+49 30 1234",
)
PRORATED = replace(line("", "Base", "38.33", quantity=23, rate="50"), base_quantity=30)


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        (
            "en",
            [
                "10115 Berlin Germany Contact: Eva Roth Phone: +49 30 1234 Tax ID: DE136695976",
                "QST: 1234567890TQ0001 Registration ID: HRB 12345",
                "Due date 31 May 2026 Your reference PO-7",
                "8–30 Apr 2026 23/30 50.00 38.33",
                "Amount due 1,371.50 EUR",
            ],
        ),
        (
            "de",
            [
                "10115 Berlin Deutschland",
                "USt-IdNr.: DE136695976",
                "Fällig am 31.05.2026 Ihre Referenz PO-7",
                "8.–30. Apr. 2026 23/30 50,00 38,33",
                "VAT 20 % 228,58",
                "Zahlbetrag 1.371,50 EUR",
                "Seite 1 von 1",
            ],
        ),
        (
            "fr-CA",
            [
                "10115 Berlin Allemagne",
                "N° TVA : DE136695976",
                "Date d’échéance 31 mai 2026",
                "30 avr. 2026 23/30 50,00 38,33",
                "Montant à payer 1 371,50 EUR",
            ],
        ),
    ],
)
def test_every_word_date_and_number_is_in_the_documents_language(language, expected):
    (text,) = texts(invoice(language=language, issuer=ISSUER, lines=[PRORATED], buyer_reference="PO-7", **EUROS))

    assert [each for each in expected if each not in text] == []
    assert "Not printed" not in text


def test_an_older_document_is_in_english_whatever_language_is_active():
    english = render_pdf(invoice(language=""))

    with translation.override("de"):
        assert render_pdf(invoice(language="")) == english


def test_a_spreadsheet_is_in_its_language_and_its_figures_stay_numbers():
    document = invoice(language="de", lines=[PRORATED], footer="Geschäftsführerin: Eva Roth")
    sheet = load_workbook(BytesIO(render_xlsx(document))).active

    assert ["Base", date(2026, 4, 8), date(2026, 4, 30), "23/30", 50, 38.33] in rows(document)
    assert ["Zahlbetrag", 1371.5] in rows(document)
    assert rows(document)[-1] == ["Geschäftsführerin: Eva Roth"]
    assert {cell.number_format for row in sheet.rows for cell in row if cell.is_date} == {"dd.mm.yyyy"}
    assert (sheet.title, sheet.oddFooter.right.text) == ("Rechnung", "Seite &P von &N")


@pytest.mark.parametrize(
    ("address", "expected"),
    [
        (("Paris", "75002", "", "FR"), ["75002 Paris", "France"]),
        (("Austin", "78701", "TX", "US"), ["Austin, TX 78701", "United States"]),
        (("Montréal", "H2X 1Y4", "QC", "CA"), ["Montréal QC H2X 1Y4", "Canada"]),
        (("London", "EC1A 1BB", "", "GB"), ["London", "EC1A 1BB", "United Kingdom"]),
        (("{city}", "", "", "US"), ["{city}", "United States"]),
    ],
)
def test_an_address_is_in_its_countrys_order(address, expected):
    assert address_lines(PostalAddress("1 High Street", "", *address)) == ["1 High Street", *expected]


def test_each_tax_has_a_row():
    net = Decimal("10.10")
    taxes = [TaxRow("GST", Decimal(5), net, Decimal("0.51")), TaxRow("QST", Decimal("9.975"), net, Decimal("1.01"))]

    (text,) = texts(invoice(subtotal=net, taxes=taxes, total=Decimal("11.62")))

    assert "Subtotal 10.10 GST 5% 0.51 QST 9.975% 1.01 Total 11.62" in text


@pytest.mark.parametrize("is_credit_note", [False, True])
def test_a_treatment_prints_its_legal_wording_or_the_accounts_note(is_credit_note):
    document = untaxed(100, tax_treatment="ReverseCharge", is_credit_note=is_credit_note)

    assert "Tax Reverse charge" in texts(document)[0]
    assert "Steuerschuldnerschaft des Leistungsempfängers" in texts(replace(document, language="de"))[0]
    (noted,) = texts(replace(document, tax_note="Article 44 applies"))
    assert ("Tax Article 44 applies" in noted, "Reverse charge" in noted) == (True, False)


def test_the_bank_account_in_the_currency_replaces_the_general_details():
    (text,) = texts(invoice(**EUROS))

    assert "Commerzbank IBAN: DE89 3704 0044 0532 0130 00 BIC: COBADEFFXXX Reference: INV-2026-05-0001" in text
    assert "Example Bank" not in text


def test_the_payment_code_asks_for_what_is_due_after_credit():
    (picture,) = pages(invoice(issuer=ISSUER, paid_at_issue=Decimal("371.25"), **EUROS))[0].images

    transfer = f"BCD\n002\n1\nSCT\nCOBADEFFXXX\nNordwind GmbH\n{IBAN}\nEUR1000.25\n\n\nINV-2026-05-0001"
    expected = [list(row) for row in make_qr(transfer.encode(), error="m", boost_error=False).matrix_iter()]
    centres = range(4, picture.image.width, 8)
    assert [[int(picture.image.getpixel((x, y)) == 0) for x in centres] for y in centres] == expected


@pytest.mark.parametrize(
    "change",
    [
        {"is_void": True},
        {"is_credit_note": True},
        {"paid_at_issue": Decimal("1371.50")},
        {"currency": Currency("CHF")},
        {"bank_account": BankAccount("EUR", details="Ask us")},
        {"total": Decimal(10**9)},
    ],
)
def test_there_is_no_payment_code_unless_euros_can_be_paid_by_it(change):
    assert not pages(invoice(**EUROS | change))[0].images


def test_long_words_are_not_broken():
    name = "Rindfleischetikettierungsüberwachungsaufgabenübertragungsgesellschaft"
    word, reference = "Kraftfahrzeughaftpflichtversicherungsbescheinigungen", "04011000-1234512345-06-2026-01"
    tax = TaxRow("Einfuhrumsatzsteuervorauszahlung", Decimal(19), Decimal(1), Decimal(1))
    document = invoice(
        language="de", customer=Party(f"{name} mbH"), lines=[line("", word)], buyer_reference=reference, taxes=[tax]
    )

    assert {name, word, reference, tax.name} <= set(texts(document)[0].split())


@pytest.mark.parametrize(("lines", "is_on_every_page"), [(6, True), (7, False)])
def test_a_footer_is_on_every_page_unless_it_is_long(lines, is_on_every_page):
    printed = texts(invoice(lines=[line()] * 50, footer="Registered\n" * lines))

    assert [text.count("Registered") for text in printed] == [lines * is_on_every_page] * 2 + [lines]


@pytest.mark.parametrize("bold", [False, True])
def test_the_font_has_all_that_german_and_french_use(bold):
    western = set(filter(_WESTERN.fullmatch, map(chr, range(0x3000))))

    assert {"\u202f", "\u2009", "\xa0", "œ", "ß"} <= western <= base_typeface(bold=bold).widths.keys()
