from uuid import uuid4

import pytest
import time_machine

from core.errors import Refused
from pricing.models import BillingTerm, Discount
from tests.story import customer, instant, source
from tests.support.no_writes import refused

WHY = {"apply_to_charged": True, "reason": "Agreed in March"}


@pytest.fixture
def billed(db):
    """April and May are invoiced at 80.00 each."""
    story = customer()
    story.bill(on="2026-04-15")
    story.bill(on="2026-05-01")
    with time_machine.travel(instant("2026-05-10"), tick=False):
        yield story


def test_a_discount_on_charged_months_is_refused_and_names_the_first_free_one(billed):
    with refused("earliest month allowed is 2026-06"):
        billed.discount("15", start="2026-04", on="2026-05-10")
    billed.discount("15", start="2026-06", on="2026-05-10")

    assert billed.bill(on="2026-06-01").totals == ["68.00"]


def test_a_mistyped_discount_is_taken_back_by_ending_it_before_its_start(billed):
    discount = billed.discount("50", start="2026-05", on="2026-05-10", **WHY)
    assert billed.bill(on="2026-05-15").totals == ["40.00"]

    with refused("earliest month allowed is 2026-05"):
        billed.end_discount(discount, through="2026-04", on="2026-05-16")
    effect = billed.end_discount(discount, through="2026-04", on="2026-05-16", **WHY)

    assert [note.total for note in effect.credit_notes] == [40]
    assert not billed.end_discount(discount, through="2026-04", on="2026-05-16", **WHY).corrections
    assert billed.bill(on="2026-06-01").totals == ["160.00"]


@pytest.mark.parametrize(
    "wrong",
    [
        {"percent": "0"},
        {"percent": "100.01"},
        {"percent": "1.234"},
        {"through": "2026-05"},
        {"first_months": 0},
        {"charge_types": []},
        {"charge_types": ["MinimumTopUp"]},
        {"dealer_id": uuid4()},
        {"source_id": uuid4()},
    ],
)
def test_a_discount_that_makes_no_sense_is_refused(story, wrong):
    with pytest.raises(Refused):
        story.discount(**{"percent": "10", "start": "2026-06"} | wrong)
    assert not Discount.objects.exists()


def test_the_api_tries_adds_and_repeats_a_discount(billed, api):
    sent = {"discountId": str(uuid4()), "resellerId": str(billed.reseller.id), "name": "Launch", "percent": "12.5"}
    sent |= {"fromMonth": "2026-05", "billingTypes": ["PricePerRecord", "MonthlySubscription"]}
    assert api.call("POST", "/billing/discounts", sent).body["code"] == "MONTH_ALREADY_CHARGED"
    sent |= {"applyToCharged": True, "reason": "Agreed in March"}

    tried = api.call("POST", "/billing/discounts", sent | {"dryRun": True}).body
    assert (tried["discountId"], sum(each["amount"] for each in tried["newCharges"])) == (None, 70)
    assert not Discount.objects.exists()
    first, again = (api.call("POST", "/billing/discounts", sent) for _ in range(2))

    assert (first.status_code, again.status_code, billed.reseller.credit_notes.count()) == (201, 201, 1)
    assert (again.body["percent"], again.body["billingTypes"]) == (12.5, ["MonthlySubscription", "UsageBasedCharges"])
    assert api.call("POST", "/billing/discounts", sent | {"percent": 13}).status_code == 409


def test_a_term_that_reaches_charged_months_names_one_that_is_allowed(billed, api):
    with refused("earliest month allowed is 2026-05"):
        billed.term("Quarterly", start="2026-04", on="2026-05-10")
    billed.term("Quarterly", start="2026-05", on="2026-05-10")

    assert billed.bill(on="2026-05-15").totals == ["160.00"]
    assert api.call("GET", f"/resellers/{billed.reseller.id}").body["billingTerm"] == "Quarterly"
    for month in "2026-05", "2026-06":
        with refused("earliest month allowed is 2026-08"):
            billed.term("Monthly", start=month, on="2026-05-16")


def test_a_term_replaces_later_ones_and_a_repeat_changes_nothing(story):
    story.term("Annual", start="2026-09", on="2026-05-10")
    for month in "2026-06", "2026-06", "2026-09":
        story.term("Quarterly", start=month, on="2026-05-10")

    rows = BillingTerm.objects.order_by("from_month")
    assert [(each.length, bool(each.cancelled_at)) for each in rows] == [("Quarterly", False), ("Annual", True)]


def test_a_retired_source_takes_no_new_subscription_and_ends_none(billed, api):
    other = billed.onboard("Zenith", on="2026-05-01", sources=["CarGurus"], billed_through="2026-12")
    path = f"/sources/{source('Craigslist').id}"
    assert api.call("PATCH", path, {"status": "Disabled"}).body["status"] == "Disabled"

    with refused("Craigslist is retired"):
        billed.add(other, "Craigslist", on="2026-05-10")
    with refused("Craigslist is retired"):
        billed.onboard("New", on="2026-05-10")
    billed.disable(billed.dealer, on="2026-05-10")
    billed.activate(billed.dealer, on="2026-07-01")
    assert billed.bill(on="2026-07-15").totals == ["80.00"]

    assert api.call("PATCH", path, {"status": "Active"}).body["status"] == "Active"
    billed.add(other, "Craigslist", on="2026-07-16")


def test_the_same_discount_sent_twice_is_stored_once(story):
    for percent in ("10", "10", "15"):
        story.discount(percent, start="2026-04", on="2026-03-01")

    assert sorted(story.reseller.discounts.values_list("percent", flat=True)) == [10, 15]
