"""Several taxes, treatments and the EC sales list."""

from decimal import Decimal
from random import Random

import pytest
import time_machine
from django.db import IntegrityError, connection, transaction

from accounts.models import Account
from accounts.taxes import set_taxes
from backoffice.tests.busy_books import damage
from backoffice.verify.books import find_differences
from core.errors import Refused
from core.ids import new_id
from core.money import Currency
from invoicing.charges.due import unbilled
from invoicing.invoices.tax import Taxed, tax_rows_on
from invoicing.models import CreditNote, Invoice, Letterhead, Recovery
from invoicing.services.account_details import check_can_be_invoiced
from invoicing.services.open_balance import OpeningBalance, import_opening_balances
from invoicing.services.waive_charge import waive_charge
from ledger.tests.balances import balances
from tests.story import Story, context_at, day, instant

YEAR = {"startDate": "2026-01-01", "endDate": "2026-12-31"}
QUEBEC = [("GST", Decimal(5)), ("QST", Decimal("9.975"))]
GERMAN, FRENCH = "DE136695976", "FR40303265045"


@pytest.fixture(autouse=True)
def today():
    with time_machine.travel(instant("2026-06-20"), tick=False):
        yield


@pytest.fixture
def quebec(db):
    return Story(currency_code="CAD").tax(GST="5", QST="9.975")


def in_quebec():
    account = Account(name="Laval", currency_code="CAD")
    set_taxes(account, taxes=QUEBEC)
    return account


def taxes(document):
    return {row.name: f"{row.tax_amount:.2f}" for row in document.tax_rows}


def report(api, name, *columns, **days):
    rows = api.get(f"/billing/reports/{name}", **(days or YEAR))["data"]
    return [tuple(str(row[column]) for column in columns) for row in rows]


def company(tax_id, on="2026-01-01"):
    Letterhead.objects.create(name="Duebook GmbH", tax_id=tax_id, **context_at(on).created)


def test_each_tax_is_rounded_by_itself(api, quebec):
    quebec.charge("10.10", on="2026-04-01")
    assert unbilled(quebec.reseller, today=day("2026-04-01")) == Decimal("11.62")
    (invoice,) = quebec.bill(on="2026-05-01").invoices
    note = quebec.credit(invoice, "11.62", on="2026-05-02")

    shown = api.get(f"/billing/invoices/{invoice.id}")
    figures = [str(shown[key]) for key in ("taxName", "taxRate", "taxAmount", "totalAmount", "taxTreatment")]
    assert figures == ["GST + QST", "14.975", "1.52", "11.62", "Standard"]
    assert shown["taxes"] == [
        {"name": "GST", "rate": 5, "taxableAmount": Decimal("10.10"), "taxAmount": Decimal("0.51")},
        {"name": "QST", "rate": Decimal("9.975"), "taxableAmount": Decimal("10.10"), "taxAmount": Decimal("1.01")},
    ]
    assert api.get(f"/billing/credit-notes/{note.id}")["taxes"] == shown["taxes"]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"taxes": QUEBEC, "tax_rate": Decimal("14.975"), "tax_name": "GST + QST"}, QUEBEC),
        ({"tax_rate": Decimal("14.975"), "tax_name": "GST + QST"}, QUEBEC),
        ({"taxes": QUEBEC[:1], "tax_rate": Decimal("14.975"), "tax_name": "GST + QST"}, QUEBEC[:1]),
        ({"taxes": QUEBEC, "tax_rate": Decimal(13), "tax_name": "HST"}, [("HST", 13)]),
        ({"tax_rate": Decimal(13)}, [("", 13)]),
        ({"tax_rate": None}, []),
        ({"taxes": []}, []),
    ],
)
def test_whichever_of_the_list_and_the_single_tax_was_changed_decides(given, expected):
    set_taxes(account := in_quebec(), **given)

    assert account.taxes == expected


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"taxes": [(name, Decimal(1)) for name in "ABCD"]}, "at most 3 taxes"),
        ({"taxes": [("GST", Decimal(5)), ("gst", Decimal(1))]}, "a name of its own"),
        ({"taxes": [("GST", Decimal(5)), ("", Decimal(1))]}, "a name of its own"),
        ({"taxes": [("GST", Decimal(5)), ("PST", Decimal(101))]}, "not 101"),
        ({"taxes": QUEBEC[:1], "tax_rate": Decimal(13)}, "disagree"),
        ({"tax_name": "HST"}, "several taxes"),
    ],
)
def test_taxes_that_are_wrong_or_unclear_are_refused(given, words):
    with pytest.raises(Refused, match=words):
        set_taxes(in_quebec(), **given)


def test_however_it_is_credited_the_parts_add_up_to_each_tax():
    random, currency = Random(0), Currency("CAD")
    for _ in range(500):
        net = Decimal(random.randint(1, random.choice([30, 30_000]))) / 100
        rows = tax_rows_on(net, in_quebec())
        left, parts = Taxed.of(net, rows), []
        while left.total:
            amount = Decimal(random.randint(1, int(left.total * 100))) / 100
            if random.random() < 0.5:
                part = left.part_with_net(amount, rows=rows, currency=currency)
            else:
                part = left.part_with_total(amount, currency=currency)
                assert part.total == amount
            left -= part
            parts.append(part)
            assert min(part.net, *part.taxes, left.net, *left.taxes) >= 0
        assert [sum(part.taxes[place] for part in parts) for place in (0, 1)] == [row.tax_amount for row in rows]


def test_notes_write_offs_and_corrections_take_back_each_tax_and_no_more(api, quebec):
    charges = [quebec.charge("10.10", on="2026-04-01") for _ in range(3)]
    (invoice,) = quebec.bill(on="2026-05-01").invoices
    assert taxes(invoice) == {"GST": "1.52", "QST": "3.02"}

    first = quebec.credit(invoice, line_ids=[invoice.lines.get(charge=charges[0].id).id], on="2026-05-02")
    assert taxes(first) == {"GST": "0.51", "QST": "1.01"}
    assert taxes(quebec.credit(invoice, "23.22", is_write_off=True, on="2026-05-03")) == {"GST": "1.01", "QST": "2.01"}
    quebec.pay("5", on="2026-05-04")  # 0.65 of it is tax.
    assert Recovery.objects.get().tax_amounts == (Decimal("0.22"), Decimal("0.43"))
    assert report(api, "tax", "taxName", "taxableAmount", "taxAmount") == [
        ("GST", "4.35", "0.22"),
        ("QST", "4.35", "0.43"),
    ]

    for charge in charges[1:]:
        waive_charge(charge_id=charge.id, reason="Goodwill", context=context_at("2026-05-05"))
    assert report(api, "tax", "taxName", "taxAmount") == [("GST", "0.00"), ("QST", "0.00")]
    assert balances() == {"Cash": 5, "CustomerCredit": -5}
    assert find_differences() == []


def test_each_tax_can_have_its_own_ledger_code(api, quebec):
    Story("Calgary", currency_code="CAD").tax(GST="5").invoice("200", on="2026-04-01")
    quebec.void(quebec.invoice("100", on="2026-04-02"), on="2026-04-03")
    api.put("/billing/ledger-accounts", {"key": "TaxPayable", "code": "2300"})
    api.put("/billing/ledger-accounts", {"key": "TaxPayable:QST", "code": "2310"})
    api.put("/billing/ledger-accounts", {"key": "TaxPayable:PST", "code": "2320"}, expect=400)

    codes = {each["key"]: each["code"] for each in api.get("/billing/ledger-accounts")["data"]}
    assert (codes["TaxPayable:GST"], codes["TaxPayable:QST"]) == ("2300", "2310")
    lines = report(api, "journal", "ledgerCode", "ledgerAccount", "debit", "credit")
    assert [line for line in lines if line[0].startswith("23")] == [
        ("2300", "Tax payable: GST", "0.00", "10.00"),
        ("2300", "Tax payable: GST", "0.00", "5.00"),
        ("2310", "Tax payable: QST", "0.00", "9.98"),
        ("2300", "Tax payable: GST", "5.00", "0.00"),
        ("2310", "Tax payable: QST", "9.98", "0.00"),
    ]
    assert find_differences() == []


def test_an_invoice_from_before_tax_rows_is_credited_where_it_was_posted(api):
    story = Story().tax(VAT="20")
    invoice = story.invoice("100", on="2026-04-01")
    story.credit(invoice, "12", on="2026-04-02")
    damage(
        "UPDATE invoicing_invoice SET tax_parts = NULL; UPDATE invoicing_creditnote SET tax_parts = NULL; "
        "UPDATE ledger_entryline SET tax_name = ''"
    )

    assert taxes(story.credit(invoice, "60", on="2026-04-03")) == {"VAT": "10.00"}
    assert report(api, "tax", "taxName", "taxRate", "taxAmount") == [("VAT", "20", "8.00")]
    assert find_differences() == []


@pytest.mark.parametrize(
    ("tax", "expected"),
    [("1.52", {"GST": "0.51", "QST": "1.01"}), ("1.51", {"GST": "0.50", "QST": "1.01"}), ("2.02", {"": "2.02"})],
)
def test_an_earlier_systems_tax_is_split_if_the_accounts_taxes_give_it(quebec, tax, expected):
    total = Decimal("10.10") + Decimal(tax)
    balance = OpeningBalance(quebec.reseller.id, "A-1", day("2026-03-01"), total, total, Decimal(tax))
    import_opening_balances(balances=[balance], context=context_at("2026-04-01"))

    assert taxes(quebec.credit(Invoice.objects.get(), total, on="2026-04-02")) == expected
    assert find_differences() == []


def test_the_database_refuses_taxes_that_do_not_add_up(quebec):
    invoice = quebec.invoice("100", on="2026-04-01")
    quebec.credit(invoice, "50", is_write_off=True, on="2026-04-02")
    quebec.pay("100", on="2026-04-03")

    for model in (Invoice, CreditNote, Recovery, Account):
        row = model.objects.get()
        row.id, row.number, row.tax_parts = new_id(), "Other", row.tax_parts[:1]
        with pytest.raises(IntegrityError, match="taxes_add_up"), transaction.atomic():
            row.save(force_insert=True)
    connection.check_constraints()


def test_verify_books_finds_a_cent_moved_from_one_tax_to_the_other(quebec):
    quebec.credit(quebec.invoice("100", on="2026-04-01"), "114.98", on="2026-04-02")
    damage(
        "UPDATE invoicing_invoice SET tax_parts = "
        "replace(replace(tax_parts::text, '5.00', '5.01'), '9.98', '9.97')::jsonb"
    )

    found = "\n".join(map(str, find_differences()))
    assert "has QST of 9.97 CAD, but its rate makes 9.98 CAD" in found
    assert "take back QST of 9.98 CAD, but it charged 9.97 CAD" in found
    assert "TaxPayable:QST: -9.98 CAD is posted, but the document calls for -9.97 CAD" in found


@pytest.mark.parametrize("treatment", ["ZeroRated", "Exempt", "ReverseCharge", "OutsideScope"])
def test_a_treatment_charges_no_tax_whatever_the_rates(quebec, treatment):
    invoice = quebec.tax(treatment, GST="5", QST="9.975").invoice("100", on="2026-04-01")
    note = quebec.tax(GST="5").credit(invoice, "40", on="2026-04-02")

    assert (invoice.total, invoice.tax_treatment, invoice.tax_rate, invoice.tax_rows) == (100, treatment, None, [])
    assert (note.tax, note.tax_rows) == (0, [])


@pytest.mark.parametrize(
    ("ours", "theirs", "words"),
    [
        (GERMAN, "FR41303265045", "customer's EU VAT id"),
        ("", FRENCH, "company's EU VAT id"),
        (GERMAN, GERMAN, "both are of DE"),
    ],
)
def test_reverse_charge_needs_valid_vat_ids_of_two_countries(db, ours, theirs, words):
    company(ours)

    with pytest.raises(Refused, match=words):
        check_can_be_invoiced(Account(currency_code="EUR", tax_id=theirs, tax_treatment="ReverseCharge"))


def test_a_later_change_of_the_companys_vat_id_stops_nothing(db):
    company(GERMAN)
    check_can_be_invoiced(Account(currency_code="EUR", tax_id=FRENCH, tax_treatment="ReverseCharge"))
    story = Story(tax_id=FRENCH).tax("ReverseCharge", VAT="19")
    company("", on="2026-02-01")

    check_can_be_invoiced(story.reseller)
    assert story.invoice("100", on="2026-04-01").total == 100


def test_the_ec_sales_list_is_less_credit_notes_and_voids_but_not_write_offs(api):
    Story("At home", currency_code="EUR", tax_id=GERMAN).tax(VAT="19").invoice("999", on="2026-04-01")
    paris = Story("Paris", currency_code="EUR", tax_id="fr 40 303 265 045").tax("ReverseCharge")
    kept, voided = paris.invoice("100", on="2026-04-01"), paris.invoice("30", on="2026-04-02")
    Story("Paris SA", currency_code="EUR", tax_id=FRENCH).tax("ReverseCharge").invoice("7", on="2026-04-03")
    paris.credit(kept, "10", on="2026-04-04")
    paris.credit(kept, "20", is_write_off=True, on="2026-04-05")
    paris.void(voided, on="2026-05-01")

    columns = "country", "taxId", "name", "currency", "amount"
    assert report(api, "ec-sales", *columns) == [("FR", FRENCH, "Paris SA", "EUR", "97.00")]
    assert report(api, "ec-sales", "amount", startDate="2026-05-01", endDate="2026-05-31") == [("-30.00",)]
