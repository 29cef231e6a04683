"""What a reseller's charges say: in English for the API, and in the document's language in print."""

from decimal import Decimal

import pytest
from django.utils import translation

from audit.models import Change
from core.admin.columns import url_of, url_of_list
from invoicing.corrections.deductions import before_deduction, net_of
from invoicing.documents.build import document_of
from invoicing.models import Charge, CreditNote
from invoicing.services.waive_charge import waive_charge
from invoicing.wording import describe
from tests.story import Story, context_at

pytestmark = pytest.mark.django_db


def printed(document):
    return [line.description for line in document_of(document).lines]


def as_an_earlier_release_stored(charge):
    return charge._replace(wording="", text=charge.description, arguments=None)


def started(**details):
    story = Story(**details)
    story.prices(setup="100", base="50", Craigslist="30")
    return story, story.onboard(on="2026-04-08")


def test_a_first_month_prints_in_german_and_multiplies_out():
    story, _ = started(language="de")
    (invoice,) = story.bill(on="2026-04-15").invoices

    assert [(each.description, each.quantity, each.base_quantity) for each in document_of(invoice).lines] == [
        ("Einmalige Einrichtungsgebühr", 1, 1),
        ("Basisabonnement - anteilig für 23 Tage", 23, 30),
        ("Craigslist - anteilig für 23 Tage", 23, 30),
    ]
    assert invoice.items[1].charge.description == "Base subscription - Prorated for 23 days"


def test_a_usage_line_names_the_days_of_its_price():
    story, dealer = started()
    story.price("per_record", "0.10")
    story.price("per_record", "0.20", start="2026-04-16")
    story.use(dealer, records=1200, on="2026-04-10")
    story.use(dealer, records=1, on="2026-04-20")
    (invoice,) = story.bill(on="2026-05-01").invoices

    assert {
        "April usage, 1 Apr 2026 to 15 Apr 2026 - 1,200 records processed",
        "April usage, 16 Apr 2026 to 30 Apr 2026 - 1 record processed",
    } < set(printed(invoice))
    assert "April usage - 1200 records processed" in [each.description for each in Charge.objects.all()]


def test_a_runs_credit_note_gives_its_reason_in_the_invoices_language():
    story, dealer = started(language="de")
    story.tiered_price("Volume")
    story.use(dealer, records=1000, on="2026-04-10")
    story.bill(on="2026-05-01")
    story.use(dealer, records=1, on="2026-04-20", sent="2026-05-02")
    story.bill(on="2026-06-01")

    note = CreditNote.objects.get()
    assert printed(note) == ["Nutzung im April - 1.000 Datensätze verarbeitet (1.000 × 0,10)"]
    assert note.customer_note.startswith("Durch nachgemeldete Nutzung")
    assert note.reason == "Late usage reached a cheaper tier, so its month is charged anew."


def test_an_earlier_releases_charge_is_translated_unless_its_sentence_says_more():
    story, _ = started()
    account, currency = story.reseller, story.reseller.currency
    charge = Charge.objects.get(source__isnull=False).facts
    net = net_of(account, charge, Decimal(3))
    old = as_an_earlier_release_stored(net)

    assert old.description == "Craigslist - Prorated for 23 days, less 3.00 credited before"
    for each in (net, old):
        assert (each.base_quantity, before_deduction(account, each, Decimal(3)).description) == (30, charge.description)
        with translation.override("fr"):
            words = describe(each, currency, source_name="Craigslist")
        assert words == "Craigslist - au prorata de 23 jours, moins 3,00 déjà crédités"
    with translation.override("fr"):
        assert describe(old, currency, source_name="Renamed") == old.description


def test_the_admin_searches_sorts_and_audits_worded_charges(admin_client):
    story, _ = started()
    story.charge("5", on="2026-04-09", description="Demo day")

    def listed(**query):
        page = admin_client.get(url_of_list(Charge, account__id__exact=story.reseller.id, **query))
        return list(page.context["cl"].result_list)

    (base,) = listed(q="base prorated")
    assert [each.description[:4] for each in listed(o=0)] == ["Base", "Crai", "Demo", "One-"]
    assert "23/30" in admin_client.get(url_of(base)).text

    waive_charge(charge_id=base.id, reason="Goodwill", context=context_at("2026-04-10"))
    assert Change.objects.get(record_id=str(base.id)).name == "Monthly subscription, 2026-04"
