"""Whatever is billed and credited, each e-invoice is valid and agrees with its document to the cent.

`EINVOICE_SEEDS=50` tries that many histories, and `EINVOICE_FOLDER` keeps the files, for other validators.
"""

import os
from decimal import Decimal
from pathlib import Path
from random import Random

import pytest

from accounts.models import Account
from accounts.parties import EInvoiceFormat
from invoicing.credit_notes.limits import creditable
from invoicing.documents.build import document_of
from invoicing.einvoices import write_xml
from invoicing.models import CreditNote, Invoice, Letterhead
from pricing.tiers import Tier, TierMode, Tiers
from products.resellers.services.correct_price import correct_price
from tests.story import Story, context_at
from tests.support.einvoices import faults_in, lines_in, totals_in

COMPANY = {
    "name": "Nordwind & Söhne GmbH",
    "email": "billing@nordwind.example",
    "tax_id": "DE136695976",
    "address_line1": "Torstraße 1",
    "city": "Berlin",
    "postcode": "10119",
    "country": "DE",
    "electronic_scheme": "9930",
    "electronic_id": "DE136695976",
    "contact_name": "Buchhaltung",
    "phone": "+49 30 123456",
    "other_tax_ids": [{"name": "Steuernummer", "id": "12/345/67890"}],
    "bank_accounts": [{"currency": "EUR", "iban": "DE89370400440532013000", "bic": "COBADEFFXXX"}],
    "bank_details": "Example Bank\nAccount 12345678",
}
FRENCH = {"country": "FR", "tax_id": "FR40303265045", "language": "fr"}
GERMAN = {"country": "DE", "tax_id": "", "language": "de"}
JAPANESE = {"country": "JP", "tax_id": "T1234567890123", "language": "en"}
CUSTOMERS = [  # A currency, a rate, a treatment and a party.
    ("EUR", "19", "Standard", GERMAN),
    ("JPY", "10", "Standard", JAPANESE),
    ("USD", None, "Standard", JAPANESE),
    ("EUR", None, "ReverseCharge", FRENCH),
    ("EUR", None, "ZeroRated", FRENCH),
    ("EUR", None, "Exempt", GERMAN),
    ("JPY", None, "OutsideScope", JAPANESE),
    ("CAD", "9.975", "Standard", FRENCH | {"country": "CA", "tax_id": "123456789RT0001", "language": "fr-CA"}),
]


def play(seed):
    """Bill one reseller for three months, with random prices, days and usage, and credit it in every way."""
    random, (currency, rate, treatment, party) = Random(seed), CUSTOMERS[seed % len(CUSTOMERS)]
    Letterhead.objects.create(
        **COMPANY, registration_id=random.choice(["", "HRB 1"]), **context_at("2020-01-01").created
    )
    story = Story(
        "Cler <Autos>", currency_code=currency, tax_rate=rate and Decimal(rate), tax_name="VAT" if rate else ""
    )
    address = {"address_line1": "5 rue Cler", "city": "Ville", "postcode": "75007", "buyer_reference": "PO #1"}
    routing = {"electronic_scheme": "0088", "electronic_id": "4006381333931"}
    Account.objects.filter(id=story.reseller.id).update(**address, **routing, **party, tax_treatment=treatment)
    unit = story.reseller.currency.minor_unit

    def money(low, high):
        return random.randint(low, high) * unit

    mode, scope = [("Graduated", "Dealer"), ("Volume", "Reseller"), ("Graduated", "Reseller")][seed % 3]
    tiers = Tiers(TierMode(mode), (Tier(1000, money(500, 900) / 100), Tier(None, money(100, 400) / 100)))
    story.price("per_record", tiers, tier_scope=scope)
    story.price("minimum", money(90000, 99999), start="2026-03-01")
    story.prices(setup=money(100, 900), Craigslist=money(1000, 4000))
    base = story.price("base", money(5000, 9000))
    story.discount(random.choice(["12.5", "33.33", "15"]), start="2026-04", on="2026-03-01")
    story.term("Quarterly", start="2026-05", on="2026-03-01")

    dealer = story.onboard(on=f"2026-03-{random.randint(2, 30):02}")
    free = story.onboard("Free Wheels", on="2026-03-31")
    story.discount("100", start="2026-04", on="2026-03-31", dealer_id=free.id)
    story.use(dealer, records=random.randint(1001, 3000), on="2026-03-31")
    story.pay(money(100, 900), on="2026-03-31")
    (april,) = story.bill(on="2026-04-01").invoices
    story.use(dealer, records=random.randint(1, 500), on="2026-03-31T12:00", sent="2026-04-05")
    story.use(dealer, records=random.randint(1, 3000), on="2026-04-10")
    (may,) = story.bill(on="2026-05-01").invoices

    # With all but a little of April credited, the correction can only deduct from the charges that it makes.
    story.credit(april, creditable(april).total - money(100, 500), on="2026-05-02")
    correction = {"reason": "Mistake", "earlier_credits": "Keep", "context": context_at("2026-05-03")}
    correct_price(price_id=base.id, amount=base.amount + money(100, 900), **correction)
    story.bill(on="2026-05-04")
    story.credit(may, money(100, 900), on="2026-05-05", customer_note="See #12 #13")

    # Each line's tax is rounded up, so the last note has less of it left than its rate gives.
    for description in ("Training", "Travel"):
        story.charge(105 * unit if currency == "JPY" else 150 * unit, on="2026-05-06", description=description)
    (extras,) = story.bill(on="2026-05-06").invoices
    for line in extras.lines.all():
        story.credit(extras, on="2026-05-07", line_ids=[line.id])


def features_of(document):
    tax_at_rate = sum(document.currency.round(row.taxable_amount * row.rate / 100) for row in document.taxes)
    yield "credit at issue" if document.paid_at_issue else ""
    yield "credit note" if document.is_credit_note else ""
    yield "remainder" if document.subtotal + tax_at_rate != document.total else ""
    for line in document.lines:
        gross, months = line.amount + line.discount_amount, line.service_end.month - line.service_start.month + 1
        yield "proration" if line.base_quantity > 1 else ""
        yield "discount" if line.discount_amount else ""
        yield "pooled" if line.shares else ""
        yield "zero" if not line.amount else ""
        yield "joined months" if months == line.quantity > 1 else ""
        yield "tiers" if line.unit_price is None and line.quantity > 1000 else ""
        yield "deduction" if line.quantity == 1 and line.unit_price and gross < line.unit_price else ""


@pytest.mark.parametrize("seed", range(int(os.environ.get("EINVOICE_SEEDS", len(CUSTOMERS)))))
def test_every_format_is_valid_and_agrees_with_the_document(db, seed):
    play(seed)
    met = set()

    for source in [*Invoice.objects.all(), *CreditNote.objects.all()]:
        document, prepaid = document_of(source), getattr(source, "credit_at_issue", 0)
        met |= set(features_of(document))
        for format in EInvoiceFormat.values:
            xml = write_xml(document, format)
            if folder := os.environ.get("EINVOICE_FOLDER"):
                Path(folder, f"{seed}-{source.number}.{format}.xml").write_bytes(xml)
            lines = lines_in(xml)

            assert faults_in(xml) == []
            assert totals_in(xml) == (source.subtotal, source.tax, source.total, prepaid, source.total - prepaid)
            assert [(each.name, each.amount) for each in lines] == [(e.description, e.amount) for e in document.lines]
            for each in lines:  # EN 16931 does not check this, though Peppol does.
                worked_out = each.quantity * each.price / each.base_quantity - each.allowance
                assert abs(worked_out - each.amount) <= Decimal("0.005")
        assert write_xml(document_of(source), format) == xml

    expected = {"credit at issue", "credit note", "proration", "discount", "zero", "joined months", "deduction"}
    expected |= {"pooled"} if seed % 3 else {"tiers"}
    expected |= {"remainder"} if seed < 2 else set()
    assert expected <= met
    assert Invoice.objects.filter(lines__charge__type="MinimumTopUp").exists()
    assert Invoice.objects.filter(issued_on="2026-05-01", lines__charge__period="2026-03").exists()  # Late usage.
