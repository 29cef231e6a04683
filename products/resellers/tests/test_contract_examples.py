"""The worked figures of contracts, each as a story that ends with a run that finds nothing left to bill."""

from decimal import Decimal

import pytest

from backoffice.verify.books import find_differences
from invoicing.models import STANDING
from invoicing.values import ChargeType
from pricing.kinds import TierScope
from pricing.tiers import Tier, TierMode, Tiers
from tests.story import Story


def two_tiers(mode, price, *, up_to, above):
    return Tiers(TierMode(mode), (Tier(up_to, Decimal(price)), Tier(None, Decimal(above))))


def bill(story, *, on):
    billed = story.bill(on=on)
    assert story.bill(on=on).lines == []
    assert not find_differences()
    return billed


def owed(story, month, **which):
    return sum(charge.amount for charge in story.reseller.charges.filter(STANDING, period=month, **which))


def line(story, type):
    return story.reseller.charges.get(STANDING, type=type)


@pytest.fixture
def story(db):
    return Story()


def test_with_1000_records_included_and_then_10_cents_1500_cost_50(story):
    story.price("per_record", two_tiers("Graduated", "0", up_to=1000, above="0.10"))
    story.use(story.onboard(on="2026-04-01", billed_through="2026-05"), records=1500, on="2026-04-20")

    assert bill(story, on="2026-05-01").totals == ["50.00"]
    assert "1,000 included" in line(story, ChargeType.USAGE).description


def test_two_dealers_of_800_records_reach_the_cheaper_tier_together_and_cost_80(story):
    story.price("per_record", two_tiers("Volume", "0.10", up_to=1000, above="0.05"), tier_scope=TierScope.RESELLER)
    for name in ("ABC", "XYZ"):
        story.use(story.onboard(name, on="2026-04-01", billed_through="2026-05"), records=800, on="2026-04-20")

    assert bill(story, on="2026-05-01").totals == ["80.00"]
    pooled = line(story, ChargeType.USAGE)
    assert pooled.dealer is None
    assert sorted((share["dealerName"], share["quantity"]) for share in pooled.shares) == [("ABC", 800), ("XYZ", 800)]


def test_three_dealers_who_joined_on_1_march_pay_150_for_march_and_120_for_april(story):
    story.price("base", two_tiers("Volume", "50", up_to=2, above="40"))
    story.price("Craigslist", "10")
    for name in ("ABC", "Main Street", "XYZ"):
        story.onboard(name, on="2026-03-01")

    bill(story, on="2026-04-01")

    assert owed(story, "2026-03", source=None) == 150
    assert owed(story, "2026-04", source=None) == 120


def test_15_percent_of_38_33_is_5_75_off_and_leaves_32_58(story):
    story.prices(base="50", Craigslist="30")
    story.discount("15", start="2026-04")
    story.onboard(on="2026-04-08")  # 23 of 30 days

    bill(story, on="2026-04-15")

    base = story.reseller.charges.get(source=None)
    assert (base.list_amount, base.discount_amount, base.amount) == tuple(map(Decimal, ("38.33", "5.75", "32.58")))
    assert base.discount_name == "Partner discount"


def test_a_discount_for_three_first_months_counts_from_the_month_of_the_first_paid_day(story):
    story.prices(base="70", Craigslist="30")
    story.discount("50", start="2026-01", first_months=3)
    story.onboard(on="2026-03-20", trial="2026-04-15")

    bill(story, on="2026-07-01")

    assert [owed(story, f"2026-0{month}") for month in range(3, 8)] == [0, 25, 50, 50, 100]


@pytest.fixture
def april_topped_up(story):
    """A minimum of 500, subscriptions of 300.00 and usage of 120.00."""
    story.prices(setup="100", base="200", Craigslist="100", per_record="0.10")
    story.price("minimum", "500", start="2026-04-01")
    story.dealer = story.onboard(on="2026-04-01")
    story.use(story.dealer, records=1200, on="2026-04-20")
    bill(story, on="2026-05-01")
    return story


def test_a_month_of_420_is_topped_up_by_80_whatever_its_setup_fees(april_topped_up):
    top_up = line(april_topped_up, ChargeType.TOP_UP)

    assert (top_up.amount, top_up.dealer) == (80, None)
    assert "500.00, less 300.00 of subscriptions and 120.00 of usage" in top_up.description


@pytest.mark.parametrize(("records", "top_up", "month"), [(300, 50, 500), (1000, 0, 520)])
def test_late_usage_of_30_leaves_the_month_at_500_and_of_100_at_520(april_topped_up, records, top_up, month):
    story = april_topped_up
    story.use(story.dealer, records=records, on="2026-04-25", sent="2026-05-03")

    bill(story, on="2026-05-04")

    assert owed(story, "2026-04", type=ChargeType.TOP_UP) == top_up
    assert owed(story, "2026-04") == 100 + month  # With the setup fee.
    assert story.net_due == 100 + month + 300  # With May's subscriptions.


def test_on_annual_terms_a_dealer_of_16_september_pays_210_on_1_october_and_720_on_1_january(story):
    story.prices(base="45", Craigslist="15")
    story.term("Annual", start="2026-01")
    story.onboard(on="2026-09-16")

    assert bill(story, on="2026-09-30").totals == []
    assert bill(story, on="2026-10-01").totals == ["210.00"]
    assert [owed(story, f"2026-{month:02}") for month in range(9, 13)] == [30, 60, 60, 60]
    assert bill(story, on="2026-12-01").totals == []
    assert bill(story, on="2027-01-01").totals == ["720.00"]


def test_two_resellers_on_one_list_each_get_their_own_pooled_line_and_top_up(db):
    north, south = Story("North"), Story("South")
    standard = north.price_list(base="70", Craigslist="30")
    pooled = two_tiers("Volume", "0.10", up_to=1000, above="0.05")
    north.price("per_record", pooled, tier_scope=TierScope.RESELLER, price_list_id=standard.id)
    north.price("minimum", "500", price_list_id=standard.id)
    for story, records in [(north, 800), (south, 300)]:
        story.join(standard, "2026-04")
        for name in ("ABC", "XYZ"):
            story.use(story.onboard(name, on="2026-04-01"), records=records, on="2026-04-20")

    for story, usage, top_up in [(north, 80, 220), (south, 60, 240)]:
        bill(story, on="2026-05-01")
        assert line(story, ChargeType.USAGE).amount == usage
        assert line(story, ChargeType.TOP_UP).amount == top_up
