from decimal import Decimal

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext

from approvals.tests.asking import ask, grant, require, shown
from core.calendar import Month
from pricing.models import Price
from pricing.tiers import Tier, TierMode, Tiers
from products.resellers.services.change_prices import change_prices
from products.resellers.trying.changes import with_discount_ended, with_list, with_price, with_term
from products.resellers.trying.impact import impact
from tests.story import Story, context_at, customer, day, instant
from tests.support.api_client import Api
from tests.support.no_writes import refused, stores_nothing

pytestmark = pytest.mark.django_db
AUGUST, TODAY = Month.parse("2026-08"), "2026-07-10"
INCLUDED = Tiers(TierMode.GRADUATED, (Tier(1000, Decimal(0)), Tier(None, Decimal("0.0125"))))


def change(*stories, percent="5", month="2026-08", on=TODAY, **more):
    ids = [each.reseller.id for each in stories]
    return change_prices(
        account_ids=ids, percent=Decimal(percent), from_month=Month.parse(month), context=context_at(on), **more
    )


def amounts(by_month):
    return [str(each) for each in by_month.values()]


def tried(story, change):
    (found,) = impact([story.reseller], change, from_month=AUGUST, today=day(TODAY))
    return found


@pytest.mark.parametrize(
    ("percent", "base", "record"), [("5", "10.61", "0.0131"), ("-5", "9.60", "0.0119"), ("2", "10.30", "0.0128")]
)
def test_a_new_version_is_rounded_half_up_and_keeps_its_end_its_free_tier_and_its_pool(percent, base, record):
    story = Story()
    story.price("base", "10.10", end="2027-01-01")
    story.price("per_record", INCLUDED, tier_scope="Reseller")

    change(story, percent=percent)

    monthly, records = Price.objects.filter(starts_at=instant("2026-08-01")).order_by("type")
    assert (monthly.amount, monthly.ends_at) == (Decimal(base), instant("2027-01-01"))
    assert (records.tiers.steps, records.tier_scope) == (((1000, 0), (None, Decimal(record))), "Reseller")


def test_one_price_that_would_become_zero_stops_them_all():
    first, second = customer(), Story("Cheap")
    second.price("per_record", "0.0001")
    with refused("Price per record of Cheap cannot change by -60%. 0.0001 USD would become zero"):
        change(first, second, percent="-60")


def test_a_repeat_raises_nothing_twice_and_what_is_left_alone_is_named():
    story, unpriced = customer(), Story("On a list")
    story.price("base", "70", start="2026-10-01", on=TODAY)
    story.price("base", "20", dealer_id=story.dealer.id, start="2026-08-01", on=TODAY)

    changed, effect, _ = change(story, unpriced, types=["MonthlySubscription"])

    assert {(each.new.amount, each.new.ends_at) for each in changed} == {
        (Decimal("52.50"), instant("2026-10-01")),
        (Decimal("31.50"), None),
    }
    assert effect.warnings == [
        "On a list has no price of its own in force on 2026-08-01, so nothing changes for it.",
        "Northfield Motors: the version of Base subscription from 2026-10-01 starts later, and stays as it is.",
        "Northfield Motors: its dealers' own prices stay as they are.",
    ]
    with refused("already has a version of .* that starts on 2026-08-01"):
        change(story)


def test_charged_months_change_only_as_one_correction():
    story = customer()
    story.bill(on="2026-05-01")
    for dry_run in (True, False):
        with refused("The earliest month allowed is 2026-06"):
            change(story, month="2026-04", on="2026-05-10", dry_run=dry_run)
    late = {"month": "2026-05", "on": "2026-05-10", "apply_to_charged": True, "reason": "Agreed in April"}
    with stores_nothing():
        assert change(story, **late, dry_run=True).impact[0].after == 84

    (note,) = change(story, **late).effect.credit_notes

    assert note.total == 80
    assert story.bill(on="2026-05-15").totals == ["84.00"]
    assert story.bill(on="2026-05-15").totals == []


def test_many_prices_are_one_approval():
    stories = customer(), customer("Southfield")
    require(prices=True)
    assert change(*stories, dry_run=True).impact

    request = ask(lambda: change(*stories, types=["PricePerRecord"]))

    assert request.summary == "Change many prices for 2 accounts"
    assert shown(request, "Old price", "New price") == [("0.10 USD", "0.105 USD")] * 2
    grant(request, on=TODAY)
    assert Price.objects.filter(amount=Decimal("0.105")).count() == 2


def test_months_are_tried_under_the_contract_that_will_hold_whoever_billed_them():
    story = Story()
    story.prices(setup="100", base="10", Craigslist="20", per_record="0.10")
    dealer = story.onboard(on="2026-04-16", billed_through="2026-05", usage_billed_through="2026-05")
    story.use(dealer, records=1000, on="2026-05-20")
    story.discount("50", start="2026-04", through="2026-07")
    story.discount("10", start="2026-08", on=TODAY)
    story.price("base", "40", start="2026-07-15", on=TODAY)
    story.price("minimum", "50", start="2026-07-01", on=TODAY)

    with stores_nothing(), CaptureQueriesContext(connection) as statements:
        (found,) = change(story, percent="10", dry_run=True).impact

    # April: a setup of 90.00, and 27.00 topped up to 50.00. May: 54.00 and 90.00 of usage. June: 54.00.
    assert amounts(found.before_by_month) == ["140.00", "144.00", "54.00"]
    assert amounts(found.after_by_month) == ["154.00", "158.40", "59.40"]
    assert all(each["sql"].startswith("SELECT") for each in statements if "fingerprint_" not in each["sql"])
    assert not any(" FOR " in each["sql"] or "advisory" in each["sql"] for each in statements)


def test_each_kind_of_change_can_be_tried_and_a_missing_price_is_named():
    story = Story()
    story.price("base", Tiers(TierMode.VOLUME, (Tier(1, Decimal(50)), Tier(None, Decimal(40)))))
    for name in "AB":
        story.onboard(name, on="2026-03-01")
    discount, standard = story.discount("50", start="2026-08", on=TODAY), story.price_list(Craigslist="30")
    mid_month = Price(account=story.reseller, type="MonthlySubscription", amount=Decimal(70))
    mid_month.starts_at = instant("2026-08-20")

    listed = tried(story, with_list(standard.id, AUGUST))

    assert (listed.before, listed.after) == (120, 210)
    assert listed.warnings == [
        "Northfield Motors: without the change, the amount leaves out Craigslist, which has no price."
    ]
    assert tried(story, with_discount_ended(discount, AUGUST.previous)).after == 240
    assert tried(story, with_price(mid_month)).after == 210
    assert tried(story, with_term("Annual", AUGUST)).after == 150  # No dealer had joined when that term began.


def test_trying_takes_as_many_statements_for_five_dealers_as_for_one():
    story, counts = customer(), []
    story.price("minimum", "500")
    for names in ("", "BCDE"):
        for name in names:
            story.use(story.onboard(name, on="2026-05-01"), records=10, on="2026-05-02")
        with CaptureQueriesContext(connection) as statements:
            change(story, dry_run=True)
        counts.append(len(statements))
    assert counts[0] == counts[1]


@time_machine.travel(instant(TODAY))
def test_a_lists_rise_is_tried_on_its_members_and_then_made(api):
    story, left = Story(), Story("Left in June")
    standard = story.price_list(base="50")
    story.join(standard), left.join(standard), left.join(None, "2026-07")
    story.price("Craigslist", "30")
    story.onboard(on="2026-04-01")
    path, rise = "/billing/price-changes", {"priceListId": standard.id, "percent": 5, "fromMonth": "2026-08"}

    dry, made = api.post(path, rise | {"dryRun": True}, expect=200), api.post(path, rise, expect=200)

    assert [(each["resellerId"], each["before"], each["after"]) for each in dry["impact"]] == [
        (str(story.reseller.id), 240, Decimal("247.50"))
    ]
    assert [(each["billingConfigId"], each["price"]) for each in dry["prices"]] == [(None, Decimal("52.50"))]
    assert made["prices"][0]["billingConfigId"] == str(standard.prices.get(ends_at=None).id)
    for wrong, field in [
        ({}, "fromMonth"),
        ({"percent": 0}, "percent"),
        ({"percent": -100}, "percent"),
        ({"resellerIds": [story.reseller.id]}, "priceListId"),
        ({"priceListId": story.reseller.id}, "priceListId"),
        ({"priceListId": None, "resellerIds": [standard.id], "dryRun": True}, "resellerIds"),
    ]:
        assert list(api.post(path, rise | wrong, expect=400)["errors"]) == [field]
    Api(scopes=["billing.settings.manage"]).post(path, rise | {"applyToCharged": True, "reason": "Late"}, expect=403)
