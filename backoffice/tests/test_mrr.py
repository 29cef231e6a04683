"""Unless a test says otherwise, a dealer costs 50 a month and its source 30."""

import csv
from collections import Counter
from decimal import Decimal
from io import BytesIO, StringIO

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext
from openpyxl import load_workbook

from accounts.models import Dealer, Subscription
from backoffice.dashboard.recurring import MOST_SUBSCRIPTIONS_IN_REQUEST
from backoffice.reports.mrr import mrr
from backoffice.tasks import keep_forecast
from core.calendar import Month
from core.money import Currency
from invoicing.models import Charge
from ledger.services.exchange_rates import set_rate
from pricing.tiers import Tier, TierMode, Tiers
from products.resellers.services.cancel_dealer import cancel_dealer
from tests.story import Story, context_at, customer, day, instant

URL = "/billing/reports/mrr"
FIFTY_THEN_FORTY = Tiers(TierMode.VOLUME, (Tier(2, Decimal(50)), Tier(None, Decimal(40))))


@pytest.fixture(autouse=True)
def twentieth_of_june(db):
    with time_machine.travel(instant("2026-06-20"), tick=False):
        yield


def priced(name="Northfield Motors", **details):
    story = Story(name, **details)
    story.prices(base="50", Craigslist="30")
    return story


def rows(first, last, by="currency"):
    return list(mrr(first=Month.parse(first), last=Month.parse(last), by=by).rows)


def amounts(first, last):
    return [row[2] for row in rows(first, last)]


def test_a_reseller_is_new_expands_contracts_and_churns(api):
    story = priced()
    first, second = story.onboard(on="2026-02-16"), story.onboard("Second", on="2026-03-31")
    story.disable(first, on="2026-03-31")
    story.disable(second, on="2026-04-10")
    priced("Kanto", currency_code="JPY").onboard(on="2026-05-02")

    data = api.get(URL, startMonth="2026-03", endMonth="2026-05")["data"]

    assert list(data[0]) == ["month", "currency", "mrr", "new", "expansion", "contraction", "churn", "unpriced"]
    assert [list(row.values()) for row in data] == [
        ["2026-03", "JPY", 0, 0, 0, 0, 0, 0],
        ["2026-03", "USD", 160, 0, 80, 0, 0, 0],
        ["2026-04", "JPY", 0, 0, 0, 0, 0, 0],
        ["2026-04", "USD", 80, 0, 0, -80, 0, 0],
        ["2026-05", "JPY", 80, 80, 0, 0, 0, 0],
        ["2026-05", "USD", 0, 0, 0, 0, -80, 0],
    ]
    file = api.call("GET", URL, startMonth="2026-02", endMonth="2026-02", by="reseller", format="csv")
    _, row = csv.reader(StringIO(file.getvalue().decode("utf-8-sig")))
    assert row[:6] == ["2026-02", str(story.reseller.id), "Northfield Motors", "USD", "80.00", "80.00"]
    file = api.call("GET", URL, startMonth="2026-04", endMonth="2026-04", format="xlsx")
    assert ("2026-04", "USD", 80, 0, 0, -80, 0, 0) in load_workbook(BytesIO(file.getvalue())).active.values


@pytest.mark.parametrize(("end", "words"), [("2025-12", "before the start"), ("2031-01", "at most 60 months")])
def test_a_range_that_is_backwards_or_too_long_is_refused(api, end, words):
    response = api.call("GET", URL, startMonth="2026-01", endMonth=end)
    assert (response.status_code, words in response.text, "endMonth" in response.text) == (400, True, True)


def test_trials_and_cancelled_dealers_count_nothing_and_scheduled_ones_count_from_their_start():
    story = priced()
    story.onboard("On trial", on="2026-03-01", trial="2026-04-30")
    story.disable(story.onboard("Left on trial", on="2026-03-01", trial="2026-04-15"), on="2026-03-20")
    mistake = story.onboard("Mistake", on="2026-03-01")
    cancel_dealer(dealer_id=mistake.id, reason="Twice", context=context_at("2026-05-02"))
    story.onboard("Scheduled", on="2026-06-01", starts="2026-07-31")

    assert amounts("2026-03", "2026-07") == [0, 0, 80, 80, 160]


def test_prices_are_layered_and_each_subscription_rounds_its_own_discount():
    story = Story()
    story.join(story.price_list(base="38.33", Craigslist="20"))
    story.price("base", "45", start="2026-04-01", end="2026-05-01")
    story.discount("15", start="2026-03")
    _, own, friend = (story.onboard(name, on="2026-03-01") for name in "ABC")
    story.price("base", "20", start="2026-05-01", dealer_id=own.id)
    story.discount("100", start="2026-06", dealer_id=friend.id)

    listed, source = Decimal("32.58"), 17  # After 15%, as 45 is 38.25 and 20 is 17.
    assert amounts("2026-03", "2026-06") == [
        3 * (listed + source),
        3 * (Decimal("38.25") + source),
        2 * listed + 17 + 3 * source,
        listed + 17 + 2 * source,
    ]


def test_a_term_holds_its_price_until_it_renews():
    story = priced()
    story.term("Annual", start="2025-06")
    story.price("base", "60", start="2025-09-01")
    story.price("base", "70", start="2026-01-01")
    story.onboard("At 50", on="2025-08-20")
    story.onboard("At 60", on="2025-09-16")

    assert amounts("2026-05", "2026-06") == [80 + 90, 100 + 100]


def test_a_month_keeps_the_tier_that_it_was_charged_at():
    story = Story()
    story.price("base", FIFTY_THEN_FORTY)
    story.price("Craigslist", "30")
    for name in "AB":
        story.onboard(name, on="2026-03-01")
    story.bill(on="2026-04-01")
    story.onboard("Entered late", on="2026-04-10", starts="2026-03-10")
    story.bill(on="2026-05-01")

    assert amounts("2026-03", "2026-05") == [3 * 80, 80 + 80 + 70, 3 * 70]
    charged = Counter()
    for charge in Charge.objects.filter(period__gte=Month.parse("2026-04")):
        charged[str(charge.period)] += charge.amount
    assert charged == {"2026-04": 230, "2026-05": 210}


def test_a_move_is_one_resellers_churn_and_anothers_new_and_starts_no_first_months_again():
    old, new = priced("Old"), priced("New")
    new.discount("50", start="2026-01", first_months=3)
    old.move(old.onboard(on="2026-03-10"), to=new, month="2026-05", on="2026-04-20")

    assert [(row[0], row[2], *row[4:9]) for row in rows("2026-05", "2026-06", by="reseller")] == [
        ("2026-05", "New", 40, 40, 0, 0, 0),
        ("2026-05", "Old", 0, 0, 0, 0, -80),
        ("2026-06", "New", 80, 0, 40, 0, 0),
    ]


def test_months_that_an_earlier_system_billed_count_and_those_without_a_price_are_reported(admin_client):
    story = Story()
    story.price("base", "50")
    story.price("Craigslist", "30", start="2026-04-01")
    story.onboard(on="2026-05-10", starts="2025-01-10", billed_through="2026-05")
    story.bill(on="2026-06-01")

    assert [(row[2], row[-1]) for row in rows("2026-03", "2026-06")] == [(50, 1), (80, 0), (80, 0), (80, 0)]
    assert "1 in Mar 2026." in admin_client.get("/admin/").text


def test_statements_do_not_grow_with_resellers_or_months():
    def statements(first):
        story = priced(f"Since {first}")
        story.price("base", FIFTY_THEN_FORTY, start="2026-01-01")
        story.discount("10", start="2026-01", first_months=2)
        story.onboard(on="2026-03-01")
        with CaptureQueriesContext(connection) as queries:
            rows(first, "2026-06")
        return len(queries)

    assert statements("2026-06") == statements("2024-01") == 8


def test_home_charts_it_and_a_bar_leads_to_its_resellers(admin_client):
    customer().bill(on="2026-04-15")

    chart = admin_client.get("/admin/").context["mrr"]

    assert (chart["latest"], chart["change"]) == ("80.00", "+0.00")
    (bar,) = [bar for month in chart["moves"]["months"] for bar in month["bars"]]
    assert bar["words"] == "April: new 80.00 USD"
    assert "Northfield Motors" in admin_client.get(bar["url"]).text


def test_home_shows_large_books_as_the_job_last_stored_them(admin_client):
    story, start = customer(), day("2026-06-01")
    story.bill(on="2026-04-15")
    shared = {"account": story.reseller, **context_at(start).created}
    dealers = Dealer.objects.bulk_create(
        Dealer(name=str(n), onboarded_on=start, **shared) for n in range(MOST_SUBSCRIPTIONS_IN_REQUEST)
    )
    Subscription.objects.bulk_create(
        Subscription(dealer=d, starts_on=start, changed_on=start, **shared) for d in dealers
    )

    def latest_after_the_job(at):
        with time_machine.travel(instant(at), tick=False):
            keep_forecast()
            return admin_client.get("/admin/").context["mrr"]["latest"]

    assert "It has not been worked out yet." in admin_client.get("/admin/").text
    assert latest_after_the_job("2026-06-20T00:00") == "50,080.00"
    story.onboard("One more", on="2026-06-20")
    assert latest_after_the_job("2026-06-20T00:09") == "50,080.00"
    assert latest_after_the_job("2026-06-20T00:10") == "50,160.00"


def test_home_adds_all_currencies_up_once_it_has_their_rates(admin_client):
    def add_rate(on, rate):
        set_rate(day=day(on), currency_code="EUR", rate=Decimal(rate), home=Currency("USD"), context=context_at(on))

    for story in (customer(), customer("Rhein", currency_code="EUR")):
        story.bill(on="2026-04-15")
    page = admin_client.get("/admin/?currency=all")
    assert "no rate from EUR to USD for 2026-04-15" in page.context["flow"]["missing_rate"]
    assert page.text.count("no rate from EUR to USD for 2026-06-20") == 2  # Ageing, and recurring revenue.

    add_rate("2026-04-14", "1.10")
    add_rate("2026-06-19", "1.25")
    page = admin_client.get("/admin/?currency=all")

    april = page.context["flow"]["months"][-3]["bars"][0]
    assert april["words"] == "April: billed 168.00 USD"
    assert admin_client.get(april["url"]).context["cl"].result_count == 2
    assert (page.context["ageing"]["total"], page.context["mrr"]["latest"]) == ("180.00", "180.00")
    assert "At the latest rates: EUR 1.25 of 19 Jun." in page.text


def test_translated_movements_still_add_up_to_the_change(admin_client):
    story = Story(currency_code="EUR")
    story.prices(base="7.01", Craigslist="3")
    story.onboard("A", on="2026-05-01")
    story.onboard("B", on="2026-06-01")
    story.bill(on="2026-06-01")
    rate = {"currency_code": "EUR", "rate": Decimal("1.5"), "home": Currency("USD")}
    set_rate(day=day("2026-06-01"), **rate, context=context_at("2026-06-01"))

    chart = admin_client.get("/admin/?currency=all").context["mrr"]

    assert (chart["latest"], chart["change"]) == ("30.03", "+15.01")  # May's 15.015 is 15.02.
