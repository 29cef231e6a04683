"""A customer's downloads are in its language, and an issued document keeps the one that it had."""

import pytest

from accounts.models import Account
from backoffice.reports.statement import Movement
from invoicing.documents.build import document_of
from invoicing.invoices.issue import unissued_invoice
from invoicing.tests.test_what_the_customer_reads import printed, text_of
from invoicing.values import ChargeType, draft_invoice, flat_charge
from ledger.models import EntryKind
from products.ads.tests.advertiser import Advertiser
from tests.story import Story, context_at, day

pytestmark = pytest.mark.django_db


@pytest.fixture
def story():
    address = {"address_line1": "Domkloster 4", "city": "Köln", "postcode": "50667", "country": "DE"}
    story = Story(language="de", currency_code="EUR", **address)
    story.prices(base="50", Craigslist="30")
    story.onboard(on="2026-04-08")
    (story.issued,) = story.bill(on="2026-04-15").invoices
    return story


def test_an_invoice_and_its_credit_note_keep_the_language_of_its_issue(story, api):
    Account.objects.update(language="fr")
    note = story.credit(story.issued, amount="10", on="2026-04-16")

    invoice, credit = printed(api, story.issued, "pdf"), printed(api, note, "pdf")

    assert "50667 Köln Deutschland" in invoice
    assert "23/30 50,00 38,33" in invoice
    assert "Korrekturbetrag 10,00 EUR" in credit
    assert "Rechnungskorrektur CN-" in credit.partition("Aussteller")[0]  # The title is whole.
    assert not {"subscription", "subscriptions", "Credit", "days"} & {*invoice.split(), *credit.split()}


def test_an_older_invoice_prints_its_english_sentence_and_its_days(story):
    story.issued.language = ""

    line = document_of(story.issued).lines[0]

    assert (line.description, line.quantity, line.base_quantity) == (story.issued.items[0].charge.description, 23, 1)


def test_an_invoice_that_is_not_saved_has_its_lines(story):
    account, on = story.reseller, day("2026-04-20")
    charge = flat_charge(ChargeType.ONE_OFF, "Schulung", story.issued.total, on=on)
    draft = draft_invoice([charge], names={}, currency=account.currency)

    document = document_of(unissued_invoice(account, draft, on=on, context=context_at(on)))

    assert [line.description for line in document.lines] == ["Schulung"]


def test_a_statement_is_in_the_accounts_language_except_for_programs(story, api):
    """23 of 30 days at 50 and at 30 are 38.33 + 23.00."""
    story.pay("53", on="2026-04-20")
    query = {"resellerId": story.reseller.id, "startDate": "2026-04-01", "endDate": "2026-04-30"}

    pdf, xlsx, json = (
        text_of(api.call("GET", "/billing/statement", format=format, expect=200, **query))
        for format in ("pdf", "xlsx", "json")
    )

    assert "Kontoauszug 01.04.2026 – 30.04.2026" in pdf
    assert "50667 Köln Deutschland" in pdf
    assert "30.04.2026 Endsaldo 8,33 Offener Saldo 8,33 EUR" in pdf
    assert xlsx.startswith("Datum Art Referenz")
    assert "Endsaldo EUR 8.33" in xlsx
    assert ("Zahlung" in pdf, "Zahlung" in xlsx, "Zahlung" in json) == (True, True, False)


def test_a_statement_can_name_every_kind_of_entry():
    assert [Movement(None, kind, *[None] * 6).label for kind in EntryKind] == EntryKind.labels


def test_an_ad_invoices_text_is_in_its_language(api):
    lotus = Advertiser(funds=5000)
    Account.objects.update(language="de")
    lotus.charge("1200", on="2026-04-05")
    invoice = lotus.regenerate("2026-04-01", "2026-04-30", on="2026-05-02")

    text = text_of(api.call("GET", f"/api/v1/ads-billing/invoices/{invoice.id}/download", expect=200))

    assert "Status: Bezahlt Ausstellungsdatum: 02.05.2026" in text
    assert "Menge 1: 1.200 VND Gesamtbetrag: 1.200 VND" in text
