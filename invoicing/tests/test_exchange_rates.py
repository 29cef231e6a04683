"""The home currency, its rates, and tax in it."""

from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounting.loading import load_entry
from accounting.services.keep_figures import keep_figures
from audit.models import Change
from core.admin.columns import url_of, url_of_list
from core.calendar import Month
from core.money import Currency
from invoicing.admin.company import SetCompanyDetails
from invoicing.admin.exchange_rates import SetRate
from invoicing.documents.build import document_of
from invoicing.einvoices import write_xml
from invoicing.home_currency import home_currency
from invoicing.models import Letterhead
from invoicing.tests.e_invoicing import french, set_company
from invoicing.tests.test_what_the_customer_reads import text_of
from ledger.models import ExchangeRate
from ledger.services.close_month import close_month
from tests.admin.test_open_forms import Form
from tests.story import Story, context_at, set_home_currency, set_rate
from tests.support.einvoices import faults_in, texts_in

PATH, APRIL = "/billing/exchange-rates", Month.parse("2026-04")
EURO = {"date": "2026-04-10", "currency": "eur", "rate": "1.10"}


def test_a_repeat_changes_nothing_and_another_value_replaces_the_rate(api):
    stored = {"date": "2026-04-10T00:00:00Z", "currency": "EUR", "homeCurrency": "USD", "origin": "Entered"}

    assert api.post(PATH, EURO) == api.post(PATH, EURO) == stored | {"rate": Decimal("1.1")}
    api.post(PATH, EURO | {"rate": "0.00000000000001", "homeCurrency": "USD"})

    assert api.get(PATH)["data"] == [stored | {"rate": Decimal("1E-14")}]
    trail = Change.objects.filter(kind="ledger_exchangerate").values_list("event", "name")
    assert sorted(trail) == [("Added", "EUR on 2026-04-10"), ("Changed", "EUR on 2026-04-10")]


def test_a_wrong_rate_is_refused_by_its_field(api):
    wrong = [("rate", 0), ("rate", -1), ("rate", "1e10"), ("rate", "1e-15"), ("currency", "USD"), ("currency", "EU")]
    for name, value in [*wrong, ("homeCurrency", "GBP")]:
        assert list(api.post(PATH, EURO | {name: value}, expect=400)["errors"]) == [name]
    assert not ExchangeRate.objects.exists()


def test_a_closed_month_waits_for_its_rate_and_then_keeps_it(api):
    Story(currency_code="EUR").invoice("1000", on="2026-04-10")
    close_month(month=APRIL, context=context_at("2026-05-02"))
    keep_figures(month=APRIL, context=context_at("2026-05-02"))
    api.post(PATH, EURO | {"date": "2026-04-01"})
    keep_figures(month=APRIL, context=context_at("2026-05-03"))

    assert api.post(PATH, EURO | {"date": "2026-04-01", "rate": 2}, expect=400)["code"] == "RATE_IN_USE"
    api.post(PATH, EURO | {"date": "2026-04-01"})
    api.post(PATH, EURO | {"rate": 2})

    entry = {each.ledger_account: each.amount for each in load_entry(APRIL, Currency("USD")) if each.amount}
    assert entry == {"Receivables": 1100, "Revenue:OneOff": -1100}


def test_the_home_currency_outlasts_other_edits_and_a_change_needs_new_rates(api, settings):
    assert api.get("/billing/company")["homeCurrency"] == "USD"
    api.put("/billing/company", {"name": "Acme"})
    api.post(PATH, EURO)
    settings.DUEBOOK_CURRENCY = "CAD"
    assert api.put("/billing/company", {"phone": "1"})["homeCurrency"] == "USD"
    assert list(api.put("/billing/company", {"homeCurrency": "EU"}, expect=400)["errors"]) == ["homeCurrency"]

    assert "needs rates to GBP" in api.put("/billing/company", {"homeCurrency": "gbp"})["warnings"][0]
    assert api.get(PATH)["data"] == []
    api.put("/billing/company", {"homeCurrency": "USD"})
    assert api.get(PATH)["totalNumber"] == 1


def test_the_admin_sets_a_rate_and_asks_before_it_changes_the_home_currency(admin_client):
    set_home_currency("EUR")
    form = Form(admin_client, SetRate.url(ExchangeRate))
    assert list(form.send(currency_code="eur", rate="1").errors) == ["currency_code"]
    assert not form.send(currency_code="vnd", rate="0.0000325")
    assert "0.0000325<" in admin_client.get(url_of_list(ExchangeRate)).text

    asked = Form(admin_client, SetCompanyDetails.url(Letterhead)).send(home_currency="gbp")
    assert "needs rates to GBP" in asked.page.text
    assert home_currency().code == "EUR"
    assert not asked.send()
    assert home_currency().code == "GBP"


def test_an_invoice_and_its_credit_note_show_their_tax_at_the_rate_known_at_issue(api, admin_client):
    story = Story(currency_code="EUR", language="de").tax(VAT="19")
    early = story.invoice("1000", on="2026-04-09")
    set_rate("EUR", "1.0855", on="2026-04-08")
    invoice = story.invoice("1000", on="2026-04-10")
    set_rate("EUR", "1.5", on="2026-04-08")
    set_home_currency("GBP")
    note = story.credit(invoice, "119", on="2026-04-20")

    at = {"currency": "USD", "rate": Decimal("1.0855")}
    assert api.get(f"/billing/invoices/{early.id}")["homeTax"] is None
    assert api.get(f"/billing/invoices/{invoice.id}")["homeTax"] == at | {"amount": Decimal("206.25")}  # 206.245
    assert api.get(f"/billing/credit-notes/{note.id}")["homeTax"] == at | {"amount": Decimal("20.62")}  # 20.6245
    assert "206.25 USD, at 1.0855" in admin_client.get(url_of(invoice)).text
    for format in "pdf", "xlsx":
        printed = text_of(api.call("GET", f"/billing/invoices/{invoice.id}/export", format=format))
        assert "steuerbetrag in usd 206,25 usd, zum umrechnungskurs 1 eur = 1,0855 usd" in printed.lower()


def test_only_a_taxed_account_in_another_currency_costs_a_statement(db):
    set_rate("EUR", "1.10", on="2026-04-01")

    def asked(story):
        with CaptureQueriesContext(connection) as queries:
            invoice = story.invoice("100", on="2026-04-10")
        return sum("ledger_exchangerate" in each["sql"] for each in queries), invoice.exchange_rate

    assert asked(Story("Home").tax(VAT="19")) == asked(Story("Untaxed", currency_code="EUR")) == (0, None)
    assert asked(Story("Taxed", currency_code="EUR").tax(VAT="19")) == (1, Decimal("1.10"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("home", "rate", "stated", "words"),
    [
        ("USD", "1.0855", "217.10", "217.10 USD"),
        ("JPY", "160.125", "32025", "32,025 JPY"),
        ("KWD", "0.33333", None, "66.666 KWD"),
    ],
)
def test_an_e_invoice_states_its_tax_in_the_home_currency_unless_that_needs_three_decimals(
    db, home, rate, stated, words
):
    set_company(home_currency=home)
    set_rate("EUR", rate, on="2026-04-01")
    story = Story(**french())
    invoice = story.invoice("1000", on="2026-04-10")

    for document in map(document_of, [invoice, story.credit(invoice, "1200", on="2026-04-11")]):
        for format, path in ("ubl", "TaxTotal/TaxAmount"), ("facturx", "TaxTotalAmount"):
            xml = write_xml(document, format)
            assert faults_in(xml) == []
            assert texts_in(xml, "TaxCurrencyCode") == ([home] if stated else [])
            assert texts_in(xml, path) == (["200.00", stated] if stated else ["200.00"])
            assert f"{words}, at the exchange rate 1 EUR = {rate} {home}".encode() in xml


def test_a_rate_far_from_the_one_before_is_warned_of(api):
    def warnings(day, rate):
        return api.post(PATH, {"date": day, "currency": "JPY", "rate": rate}).get("warnings")

    assert warnings("2026-04-01", "0.0067") is warnings("2026-04-15", "0.0071") is None
    assert warnings("2026-04-30", "150") == [
        "On 2026-04-30, 1 JPY is 150 USD, but on 2026-04-15 it was 0.0071. Check that it is not upside down."
    ]
