"""What PostgreSQL refuses by itself where resellers share a list, and charges have no dealer."""

import pytest

from pricing.kinds import TierScope
from tests.database.test_guards import copy_of, execute, refused
from tests.story import Story, tiers


@pytest.fixture(autouse=True)
def two_resellers_on_one_list(transactional_db):
    north, south = Story("North"), Story("South")
    standard = north.price_list(setup="100", base="50", Craigslist="30")
    north.price("per_record", tiers("Volume"), tier_scope=TierScope.RESELLER, price_list_id=standard.id)
    north.price("minimum", "500", price_list_id=standard.id)
    for story in (north, south):
        story.join(standard, "2026-04")
        story.term("Quarterly", start="2026-04")
        dealer = story.onboard(on="2026-04-01")
        story.price("base", "45", start="2026-07-01", on="2026-04-02", dealer_id=dealer.id)
        story.price("Craigslist", "25", start="2026-07-01", on="2026-04-02", dealer_id=dealer.id)
        story.use(dealer, records=800, on="2026-04-20")
        story.bill(on="2026-05-01")


def test_each_reseller_has_a_pooled_line_and_a_top_up_and_neither_can_be_doubled():
    for type, constraint in [("UsageBasedCharges", "usage_charged_once"), ("MinimumTopUp", "top_up_charged_once")]:
        which = f"type = '{type}' AND dealer_id IS NULL"
        assert execute(f"SELECT FROM invoicing_charge WHERE {which}") == 2
        refused(copy_of("invoicing_charge", which, amount=1), by=constraint)
        assert execute(copy_of("invoicing_charge", which, cancelled_at="now()")) == 1
    another_price = "(SELECT id FROM pricing_price WHERE type = 'Setup')"
    top_up = "type = 'MinimumTopUp' AND cancelled_at IS NULL"
    refused(copy_of("invoicing_charge", top_up, price_id=another_price, counted_from=1), by="top_up_charged_once")


def test_the_versions_of_a_lists_or_a_dealers_price_cannot_overlap():
    subscriptions = [f"type = 'MonthlySubscription' AND source_id IS {null}" for null in ("NULL", "NOT NULL")]
    others = [f"type = '{type}'" for type in ("Setup", "PricePerRecord", "MinimumCommitment")]
    for owner, prices in [("price_list_id", subscriptions + others), ("dealer_id", subscriptions)]:
        for price in prices:
            which = f"{owner} IS NOT NULL AND {price}"
            refused(copy_of("pricing_price", which, starts_at="'2027-01-01'"), by="price_versions_never_overlap")
            assert execute(copy_of("pricing_price", which, starts_at="'2019-01-01'", ends_at="starts_at")) == 1


def test_a_price_has_one_owner_and_a_reseller_one_list_and_one_term_a_month():
    reseller = "(SELECT id FROM accounts_account LIMIT 1)"
    refused(copy_of("pricing_price", "price_list_id IS NOT NULL", account_id=reseller), by="price_has_one_owner")
    refused(copy_of("pricing_price", "price_list_id IS NOT NULL", price_list_id="NULL"), by="price_has_one_owner")
    refused(copy_of("pricing_listmembership", price_list_id="NULL"), by="one_list_a_month")
    refused(copy_of("pricing_billingterm", length="'Annual'"), by="one_term_a_month")
