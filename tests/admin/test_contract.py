"""The Contract tab and its forms. It is 10 May 2026, and one dealer has paid 50 + 30 a month since January."""

from decimal import Decimal
from html import unescape

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils.html import strip_tags

from approvals.models import Request
from approvals.tests.asking import grant, require
from core.admin.columns import url_of
from invoicing.models import Correction
from pricing.models import Discount, Price, PriceList
from products.resellers.admin.contract.discounts import AddDiscount, EndDiscount
from products.resellers.admin.contract.price_lists import AddMember, AddPriceList, SetPriceList
from products.resellers.admin.contract.raising import RaisePrices
from products.resellers.admin.contract.term import SetBillingTerm
from products.resellers.admin.corrections import CorrectPrice
from products.resellers.admin.prices import AddPrice, ChangePrice, SetMinimum
from products.resellers.summary.deal import load_deal
from products.resellers.summary.sentences import summarise
from tests.admin.test_actions import faults
from tests.admin.test_pages import listed
from tests.story import Story, day, instant

pytestmark = pytest.mark.usefixtures("quick_pages")

BASE = {"type": "MonthlySubscription"}
TEN_OFF = {"name": "Launch", "percent": "10", "charge_types": ["MonthlySubscription"]}


@pytest.fixture
def story(db):
    with time_machine.travel(instant("2026-05-10")):
        story = Story()
        story.prices(base="50", Craigslist="30")
        story.dealer = story.onboard(on="2026-01-01")
        story.bill(on="2026-05-01")
        yield story


@pytest.fixture
def send(admin_client):
    """Send a form again, as its page shows it."""

    def press(page, **typed):
        form = page.context["form"]
        data = {field.name: field.value() for field in form if field.value()} | {"confirmed": form.warnings_digest}
        return admin_client.post(page.request["PATH_INFO"], data | typed, follow=True)

    return press


@pytest.fixture
def standard(story, act, send):
    """A list with a base subscription of 40, which a second reseller with one dealer is on."""
    act(AddPriceList, PriceList, name="Standard", currency_code="usd")
    price_list, story.other = PriceList.objects.get(), Story("Other")
    send(act(AddPrice, price_list, **BASE, amount="40", starts_at="2026-01-01"))
    send(act(AddMember, price_list, account_id=story.other.reseller.id, from_month="2026-01"))
    story.other.prices(Craigslist="30")
    story.other.onboard(on="2026-01-01")
    return price_list


def words(table):
    return [[unescape(strip_tags(cell)) for _, cell in row.cells] for row in table.rows]


def months(page):
    return words(page.context["shown"].context["charts"][0]["tables"][0])


def test_the_tab_says_whose_price_applies_and_what_changes_next(story, standard, act, send, admin_client):
    send(act(SetPriceList, story.reseller, price_list_id=standard.id, from_month="2026-06"))
    send(act(AddPrice, story.reseller, **BASE, amount="45", starts_at="2026-06-01", requested_end_at="2026-07-31"))
    send(act(AddPrice, story.dealer, **BASE, amount="20", starts_at="2026-06-01", requested_end_at="2026-06-30"))
    pooled = {"tiers": "1000: 0\nabove: 0.10", "tier_scope": "Reseller", "starts_at": "2026-06-01"}
    send(act(AddPrice, story.reseller, type="PricePerRecord", **pooled))
    send(act(SetMinimum, story.reseller, amount="500"))
    send(act(AddDiscount, story.reseller, **TEN_OFF, through_month="2026-08", first_months="3"))
    send(act(SetBillingTerm, story.reseller, length="Annual", from_month="2026-06"))

    summary = summarise(load_deal(story.reseller), today=day("2026-06-15"))

    assert summary.price_list.text == "The price list Standard applies, where no other price is agreed."
    assert [each.text for each in [*summary.prices, *summary.dealers_prices, *summary.discounts]] == [
        "The base subscription costs 45.00 USD a month for each dealer through 31 July 2026.",
        "The source Craigslist costs 30.00 USD a month for each dealer.",
        "Usage is priced in tiers: free up to 1,000 records, and 0.10 USD a record above. "
        "All dealers' records count together, and each record costs its own tier's price.",
        "For ABC Auto Sales, the base subscription costs 20.00 USD a month through 30 June 2026.",
        "Launch takes 10% off subscriptions in each dealer's first 3 months through 31 August 2026.",
    ]
    assert summary.minimum.text == "Subscriptions and usage are topped up to 500.00 USD a month."
    assert "a year ahead. This term ends on 31 May 2027" in summary.term.text
    assert [(str(on), each.text) for on, each in summary.changes] == [
        ("2026-07-01", "For ABC Auto Sales, the base subscription goes back to the price that other dealers pay."),
        ("2026-08-01", "The base subscription costs 40.00 USD a month for each dealer."),
        ("2026-09-01", "The discount Launch no longer applies."),
    ]
    rows = admin_client.get(url_of(story.reseller), {"tab": "contract"}).context["shown"].context["timeline"]["rows"]
    base = [(bar["words"], bar["tone"], bar["style"]) for bar in rows[1]["bars"]]
    assert base == [  # Of 18 months from December: 6, 2 and 10.
        ("50.00", "own", "left: 0.00%; width: 33.33%"),
        ("45.00", "own", "left: 33.33%; width: 11.11%"),
        ("40.00", "list", "left: 44.44%; width: 55.56%"),
    ]
    assert [len(listed(admin_client, Price, f"owner={owner}")) for owner in ("list", "dealer")] == [1, 1]


def test_a_change_is_saved_only_as_its_preview_showed(story, act, send):
    page = act(AddDiscount, story.reseller, **TEN_OFF)
    assert months(page)[::3] == [
        ["Feb 2026", "80.00", "72.00", "-8.00 (-10.0%)"],
        ["Total", "240.00", "216.00", "-24.00 (-10.0%)"],
    ]
    page = send(page, percent="20")
    assert ("would have paid 48.00 USD less" in page.text, Discount.objects.exists()) == (True, False)

    assert send(page).redirect_chain == [(f"{url_of(story.reseller)}?tab=contract", 302)]
    page = act(EndDiscount, Discount.objects.get(percent=20), through_month="2026-06")
    assert months(page)[-1][1:3] == ["192.00", "240.00"]
    send(page)
    assert story.bill(on="2026-07-01").totals == ["144.00"]  # 64 for June, and 80 for July.


def test_a_minimum_and_a_changed_price_are_tried_first(story, act):
    assert months(act(SetMinimum, story.reseller, amount="100"))[-1][1:3] == ["240.00", "300.00"]
    coming = story.price("base", "60", start="2026-07-15", on="2026-05-01")
    assert months(act(ChangePrice, coming, amount="55"))[-1][1:3] == ["270.00", "255.00"]


@pytest.mark.parametrize(
    ("action", "typed", "field", "owed"),
    [
        (AddDiscount, TEN_OFF | {"from_month": "2026-05"}, "from_month", 72),
        (AddPrice, BASE | {"amount": "40", "starts_at": "2026-05-01"}, "starts_at", 70),
    ],
)
def test_what_is_charged_changes_only_by_a_controllers_correction(story, act, send, staff, action, typed, field, owed):
    clerk, url = staff("view_reseller", "add_price"), action.url(story.reseller)
    page = act(action, story.reseller, **typed)
    sent = typed | {"id": page.context["form"]["id"].value()}
    assert "such as a controller" in clerk.post(url, sent).text
    assert faults(clerk.post(url, sent | {"apply_to_charged": "on", "reason": "Mine"})) == ["apply_to_charged"]

    assert (faults(page), "Apply it to what is charged" in page.text) == ([field], True)
    assert faults(send(page, apply_to_charged="on")) == ["reason"]
    page = send(page, apply_to_charged="on", reason="Signed in April")
    assert ("Credit notes to issue" in page.text, Correction.objects.exists()) == (True, False)
    assert "The correction is recorded." in send(page).text
    story.bill(on="2026-05-15")
    assert story.net_due == 4 * 80 + owed


def test_a_lists_prices_are_raised_and_corrected_from_its_pages(story, standard, act, send, admin_client):
    story.other.bill(on="2026-05-01")
    page = act(RaisePrices, standard, percent="5")
    assert months(page)[-1][1:3] == ["210.00", "216.00"]
    assert ("42.00 USD" in page.text, standard.prices.count()) == (True, 1)
    send(page)
    send(act(ChangePrice, standard.prices.get(amount=42), amount="43"))
    send(act(CorrectPrice, standard.prices.get(amount=40), amount="39", reason="Mistyped"))

    story.other.bill(on="2026-06-01")
    assert story.other.net_due == 5 * 69 + 73
    page = admin_client.get(url_of(standard))
    assert (words(page.context["tables"][1]), page.context["original"].member_count) == ([["Other", "2026-01", "–"]], 1)
    assert admin_client.get("/admin/find/", {"text": "standard"}).url == url_of(standard)


def test_a_discount_waits_for_approval_after_its_preview(story, act, send):
    require(prices=True)
    page = act(AddDiscount, story.reseller, **TEN_OFF)
    assert not Request.objects.exists()
    assert ("Sent for approval" in send(page).text, Discount.objects.exists()) == (True, False)
    grant(Request.objects.get(), by="carla")
    assert Discount.objects.get().percent == Decimal(10)


def test_statements_do_not_grow_with_the_contract_or_the_list(story, standard, act, send, admin_client):
    def grow(name):
        dealer = story.other.onboard(name, on="2026-05-02")
        story.other.price("base", "9", start="2026-06-01", on="2026-05-02", dealer_id=dealer.id)
        story.other.discount("5", start="2026-06", on="2026-05-02", dealer_id=dealer.id)
        send(act(AddMember, standard, account_id=Story(name).reseller.id))
        with CaptureQueriesContext(connection) as queries:
            admin_client.get(url_of(story.other.reseller), {"tab": "contract"})
            admin_client.get(url_of(standard))
        return len(queries)

    assert grow("Birch") == grow("Cedar")
