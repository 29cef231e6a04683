"""A quote says what a new dealer or source will cost, and stores nothing."""

from decimal import Decimal

import pytest
import time_machine

from invoicing.models import Charge
from pricing.tiers import Tier, TierMode, Tiers
from tests.api.world import stored
from tests.story import Story, customer, instant, source
from tests.support.api_client import Api

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(instant("2026-04-16T12:00"), tick=False):
        yield


def new_dealer(story, **more):
    return {"resellerId": story.reseller.id, "name": "New", "scrapingSourceIds": [source("Craigslist").id], **more}


def quoted(client, path, body):
    before = stored()
    quote = client.post(path, body | {"dryRun": True}, expect=200)
    assert (stored(), quote["dryRun"]) == (before, True)
    return quote


def figures(quote):
    return [*(str(quote[f"{when}Amount"]) for when in ("now", "later", "monthly")), quote["monthlyFrom"]]


def test_a_dealer_is_charged_what_it_was_quoted():
    story = Story()
    story.prices(setup="100", base="50", Craigslist="30")
    story.discount("10", start="2026-01")
    portal = Api(account=story.reseller)

    quote = quoted(portal, "/dealers", new_dealer(story))
    portal.post("/dealers", new_dealer(story))

    # The setup and half of April, less 10%: 90 + 22.50 + 13.50.
    assert figures(quote) == ["126.00", "0.00", "72.00", "2026-05"]
    assert [each["amount"] for each in quote["monthlyItems"]] == [45, 27]
    assert sorted((each["description"], each["amount"]) for each in quote["nowItems"]) == sorted(
        (each.description, each.amount) for each in Charge.objects.all()
    )


def test_a_source_is_quoted_alone_and_costs_nothing_more_a_second_time():
    story = customer()
    story.prices(CarGurus="40")
    portal, path = Api(account=story.reseller), f"/dealers/{story.dealer.id}/sources"
    body = {"sourceId": source("CarGurus").id}

    assert figures(quoted(portal, path, body)) == ["20.00", "0.00", "40.00", "2026-05"]
    portal.post(path, body)
    assert figures(quoted(portal, path, body)) == ["0.00", "0.00", "40.00", "2026-05"]


def test_the_new_dealer_counts_towards_next_months_tier(api):
    story = Story()
    story.prices(base=Tiers(TierMode.VOLUME, (Tier(1, Decimal(50)), Tier(None, Decimal(40)))), Craigslist="30")
    story.onboard(on="2026-03-01")

    assert figures(quoted(api, "/dealers", new_dealer(story))) == ["40.00", "0.00", "70.00", "2026-05"]


def test_a_term_is_charged_to_its_end(api):
    story = Story()
    story.prices(base="50", Craigslist="30")
    story.term("Quarterly", start="2026-01")

    quote = quoted(api, "/dealers", new_dealer(story))

    assert (figures(quote), quote["termMonths"]) == (["200.00", "0.00", "80.00", "2026-07"], 3)


def test_what_is_not_charged_at_once_is_quoted_for_later(api):
    story = Story()
    story.prices(setup="100", base="50", Craigslist="30")

    for dates, expected in [
        ({"trialEndsDate": "2026-06-15"}, ["0.00", "140.00", "80.00", "2026-07"]),
        ({"onboardedDate": "2026-05-01"}, ["0.00", "180.00", "80.00", "2026-06"]),
        ({"onboardedDate": "2026-02-01"}, ["180.00", "160.00", "80.00", "2026-05"]),
        ({"onboardedDate": "2026-02-01", "billedThrough": "2026-08"}, ["0.00", "0.00", "80.00", "2026-09"]),
    ]:
        assert figures(quoted(api, "/dealers", new_dealer(story, **dates))) == expected, dates


def test_finance_is_told_that_a_price_is_missing_and_a_customer_is_refused(api):
    story = Story()
    story.prices(base="50")

    quote = quoted(api, "/dealers", new_dealer(story))
    refusal = Api(account=story.reseller).post("/dealers", new_dealer(story, dryRun=True), expect=400)

    assert (figures(quote), quote["isComplete"]) == (["25.00", "0.00", "50.00", "2026-05"], False)
    assert (refusal["code"], list(refusal["errors"])) == ("NO_PRICE", ["scrapingSourceIds"])
