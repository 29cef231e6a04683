"""What the XML says of a document, and what each format needs."""

import tracemalloc
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from accounts.parties import EInvoiceFormat, ElectronicAddress, PostalAddress
from core.errors import Refused
from core.money import Currency
from invoicing.documents.content import Document, DocumentLine, Party
from invoicing.einvoices import write_xml
from invoicing.einvoices.needs import lacking
from invoicing.values import BankAccount, TaxRow
from tests.support.einvoices import faults_in, lines_in, texts_in, totals_in

every_format = pytest.mark.parametrize("format", EInvoiceFormat.values)

BERLIN = PostalAddress("Torstraße 1", "", "Berlin", "10119", "", "DE")
PARIS = PostalAddress("5 rue Cler", "", "Paris", "75007", "", "FR")
SELLER = Party(
    "Nordwind GmbH",
    email="billing@nordwind.example",
    tax_id="DE 136 695 976",
    postal_address=BERLIN,
    electronic_address=ElectronicAddress("9930", "DE136695976"),
    contact_name="Buchhaltung",
    phone="+49 30 123456",
)
BUYER = Party(
    "Autos Cler",
    tax_id="FR40303265045",
    postal_address=PARIS,
    electronic_address=ElectronicAddress("0088", "4006381333931"),
)


def line(amount="100", quantity=1, price="100", *, description="Subscription", **more):
    days = date(2026, 4, 8), date(2026, 4, 30)
    return DocumentLine("", "", description, *days, quantity, price and Decimal(price), Decimal(amount), **more)


def invoice(*lines, tax="19", rate="19", **changes):
    """By default, 100.00 EUR and 19% of VAT."""
    lines = lines or [line()]
    net = sum(each.amount for each in lines)
    document = Document(
        number="INV-1",
        language="en",
        issued_on=date(2026, 5, 1),
        due_on=date(2026, 5, 31),
        issuer=SELLER,
        customer=BUYER,
        currency=Currency("EUR"),
        lines=lines,
        subtotal=net,
        taxes=[TaxRow("VAT", Decimal(rate), net, Decimal(tax))] if rate else [],
        tax_treatment="Standard",
        total=net + Decimal(tax),
        buyer_reference="PO-7",
        bank_account=BankAccount("EUR", "DE89370400440532013000", "COBADEFFXXX"),
    )
    return replace(document, **changes)


def untaxed(*lines, **changes):
    return invoice(*lines, tax="0", rate=None, **changes)


def valid_xml(document, format):
    xml = write_xml(document, format)
    assert faults_in(xml) == []
    return xml


def lacks(document, format):
    return [f"{lack.whose}.{lack.field}" for lack in lacking(document, format)]


@every_format
def test_a_line_multiplies_out_or_goes_as_one_times_its_amount(format):
    document = untaxed(
        line("38.33", 23, "50", base_quantity=30),
        line("56.31", 5300, "0.0125", discount="Launch, 15%", discount_amount=Decimal("9.94")),
        line("140", 1500, None),
        line("15", 1, "45"),
        line("0", 0, "0.10"),
        line("150", 1500, "0.10", shares=[("Ace", 1200), ("Best", 300)]),
    )

    assert [(each.note, *map(str, each[2:])) for each in lines_in(valid_xml(document, format))] == [
        ("", "23", "50.00", "30", "0", "38.33"),
        ("", "5300", "0.0125", "1", "9.94", "56.31"),
        ("Quantity: 1,500", "1", "140.00", "1", "0", "140.00"),
        ("1 × 45.00", "1", "15.00", "1", "0", "15.00"),
        ("", "0", "0.10", "1", "0", "0.00"),
        ("Ace: 1,200\nBest: 300", "1500", "0.10", "1", "0", "150.00"),
    ]


@every_format
def test_a_line_rounded_to_the_yen_has_its_working_in_the_documents_language(format):
    document = invoice(
        line("3833", 23, "5000", base_quantity=30), rate="10", tax="383", currency=Currency("JPY"), language="de"
    )

    (only,) = lines_in(valid_xml(document, format))

    assert (only.note, only.quantity, only.price, only.base_quantity) == ("23/30 × 5.000", 1, 3833, 1)


@pytest.mark.parametrize(
    ("document", "category", "reason"),
    [
        (invoice(), "S", []),
        (invoice(rate="0", tax="0"), "Z", []),
        (untaxed(), "O", ["No tax is charged."]),
        (untaxed(tax_treatment="ZeroRated", tax_note="Export"), "Z", []),
        (untaxed(tax_treatment="Exempt", tax_note="§ 4 UStG"), "E", ["§ 4 UStG"]),
        (untaxed(tax_treatment="ReverseCharge", tax_note="Autoliquidation"), "AE", ["Autoliquidation"]),
        (untaxed(tax_treatment="OutsideScope", tax_note="Not taxable"), "O", ["Not taxable"]),
    ],
)
def test_each_treatment_has_its_category_and_keeps_the_accounts_note(document, category, reason):
    ubl, cii = valid_xml(document, "ubl"), valid_xml(document, "facturx")

    assert {*texts_in(ubl, "TaxCategory/ID"), *texts_in(cii, "CategoryCode")} == {category}
    assert texts_in(ubl, "TaxExemptionReason") == texts_in(cii, "ExemptionReason") == reason
    assert len(texts_in(ubl, "TaxCategory/Percent")) == 1  # XRechnung wants one in every category.
    assert all(document.tax_note.encode() in xml for xml in (ubl, cii))


@every_format
def test_a_tax_id_that_is_no_vat_id_still_names_the_seller(format):
    xml = valid_xml(invoice(issuer=replace(SELLER, tax_id="12/345/67890")), format)

    assert xml.count(b">12/345/67890<") == 2  # As its identifier, and as its tax registration.


@every_format
def test_a_credit_note_for_nothing_but_tax_has_a_line_and_names_its_invoice(format):
    note = invoice(line("0"), tax="0.01", is_credit_note=True, due_on=None, refers_to=("INV-0", date(2026, 4, 1)))

    xml = valid_xml(replace(note, lines=[]), format)

    assert totals_in(xml) == (0, Decimal("0.01"), Decimal("0.01"), 0, Decimal("0.01"))
    assert texts_in(xml, "CreditNoteTypeCode") + texts_in(xml, "ExchangedDocument/TypeCode") == ["381"]
    assert texts_in(xml, "InvoiceDocumentReference/ID") + texts_in(xml, "IssuerAssignedID") == ["INV-0"]


@every_format
@pytest.mark.parametrize(("net", "tax", "rate"), [("16570", "1658", "10.003"), ("10", "0", "5")])
def test_a_remainder_a_whole_yen_off_its_rate_keeps_its_amounts(format, net, tax, rate):
    note = invoice(line(net, 1, net), rate="10", tax=tax, currency=Currency("JPY"), is_credit_note=True, due_on=None)

    xml = valid_xml(note, format)

    assert totals_in(xml)[:2] == (Decimal(net), Decimal(tax))
    assert {*texts_in(xml, "Percent"), *texts_in(xml, "RateApplicablePercent")} == {rate}
    assert b"The tax rate is 10%." in xml


@every_format
def test_users_text_stays_text(format):
    typed, read = "<b>&amp; \"x\" ]]> #12 #13 株\x00\x1b\ufffe\r\n'y'", "<b>&amp; \"x\" ]]> #12 #13 株   \n'y'"
    document = untaxed(
        line("50", 1, "50", description=typed),
        line("50", 1, "50", description="\x07 "),
        customer=replace(BUYER, name=typed),
        bank_account=None,
        bank_details=typed,
        footer=typed,
        tax_note=typed,
    )

    xml = valid_xml(document, format)

    assert [each.name for each in lines_in(xml)] == [read, "Charge"]
    assert read in texts_in(xml, "RegistrationName") + texts_in(xml, "BuyerTradeParty/Name")


@every_format
@pytest.mark.parametrize(
    ("right", "wrong", "fault"),
    [(b">119.00<", b">119.01<", "BR-CO-15"), (b">FR<", b">France<", ""), (b":ID>INV-1<", b":ID>INV-1<x/><", "XSD")],
)
def test_a_spoiled_file_fails(format, right, wrong, fault):
    assert any(fault in each for each in faults_in(valid_xml(invoice(), format).replace(right, wrong)))


@every_format
def test_a_long_invoice_takes_little_more_memory_than_its_file(format):
    document = untaxed(*[line()] * 500)
    write_xml(untaxed(), format)  # Loads what is loaded once.

    tracemalloc.start()
    xml = write_xml(document, format)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    assert len(lines_in(xml)) == 500
    assert peak < 3 * len(xml)


def test_each_format_names_all_that_it_lacks():
    bare = invoice(issuer=Party(""), customer=Party("Autos Cler"), buyer_reference="\t", bank_account=None)
    always = {"company.name", "company.postalAddress", "company.taxId", "account.postalAddress"}
    routed = always | {"company.electronicAddress", "account.electronicAddress", "account.buyerReference"}
    german = routed | {"company.contactName", "company.phone", "company.email", "company.bankAccounts"}

    assert [set(lacks(bare, format)) for format in ("facturx", "ubl", "xrechnung")] == [always, routed, german]
    with pytest.raises(Refused, match=r"The company's name is missing\. .* The account's postalAddress is missing\."):
        write_xml(bare, "facturx")


def test_peppol_asks_for_a_contact_only_within_germany():
    abroad = invoice(issuer=replace(SELLER, phone=""))

    assert lacks(abroad, "ubl") == []
    assert lacks(replace(abroad, customer=replace(BUYER, postal_address=BERLIN)), "ubl") == ["company.phone"]


def test_xrechnung_takes_a_mail_address_as_the_electronic_one_and_peppol_does_not():
    document = invoice(customer=replace(BUYER, electronic_address=None, email="ap@cler.example, b@cler.example"))

    assert texts_in(valid_xml(document, "xrechnung"), "EndpointID") == ["DE136695976", "ap@cler.example"]
    assert lacks(document, "ubl") == ["account.electronicAddress"]


@pytest.mark.parametrize(
    ("document", "field"),
    [
        (invoice(taxes=[TaxRow(name, Decimal(5), Decimal(100), Decimal(5)) for name in ("GST", "PST")]), "taxes"),
        (invoice(currency=Currency("KWD")), "currency"),
        (invoice(line("1000", 1, "1000"), rate="0.25", tax="2.50"), "taxes"),
        (invoice(line("0"), rate="10", tax="1", currency=Currency("JPY"), is_credit_note=True), "taxes"),
        (invoice(customer=replace(BUYER, tax_id="FR41303265045")), "taxId"),
        (untaxed(customer=replace(BUYER, tax_id=""), tax_treatment="ReverseCharge"), "taxId"),
        (invoice(customer=replace(BUYER, electronic_address=ElectronicAddress("GLN", "1"))), "electronicAddress"),
        (invoice(customer=replace(BUYER, electronic_address=ElectronicAddress("0088", "1"))), "electronicAddress"),
    ],
)
def test_what_the_standard_would_reject_is_named(document, field):
    assert lacks(document, "ubl") == [f"account.{field}"]
