"""Contracts beside what was there before them: approvals, events, billing again and `verify_books`."""

from decimal import Decimal

import pytest
from django.db import connection

from approvals.gate import ApprovalRequired
from approvals.services.set_rule import set_rule
from core.calendar import Month
from events.models import Event
from invoicing.models import STANDING, Charge
from invoicing.services.rebill import rebill_charge
from invoicing.services.waive_charge import waive_charge
from invoicing.values import ChargeType
from pricing.models import BillingTerm
from pricing.tiers import Tier, TierMode, Tiers
from products.resellers.services.cancel_dealer import cancel_dealer
from products.resellers.verification import verify_charges
from products.resellers.warnings import onboarding_warnings
from tests.story import context_at, customer, day


def require_approval(*, for_prices=False, limit):
    limits = {"USD": Decimal(limit)}
    set_rule(for_prices=for_prices, for_money=True, limits=limits, reason="Audit", context=context_at("2026-01-01"))


def test_trying_a_term_asks_for_no_approval(story):
    require_approval(for_prices=True, limit=100)

    assert story.term("Annual", start="2026-04", dry_run=True).is_dry_run
    assert not BillingTerm.objects.exists()
    with pytest.raises(ApprovalRequired):
        story.term("Annual", start="2026-04")


def test_uninvoiced_months_paid_ahead_count_towards_the_approval_limit(story):
    story.prices(base="50", Craigslist="30")
    story.term("Annual", start="2026-01")
    dealer = story.onboard(on="2026-04-01")
    require_approval(limit=500)

    with pytest.raises(ApprovalRequired) as asked:
        cancel_dealer(dealer_id=dealer.id, reason="A mistake", context=context_at("2026-04-02"))

    assert asked.value.asking.amounts == {story.reseller.id: 9 * 80}


def test_an_added_source_is_published_with_the_fee_of_its_tier(story):
    story.prices(base="50", Craigslist="30")
    story.price("Autotrader", Tiers(TierMode.VOLUME, (Tier(1, Decimal(50)), Tier(None, Decimal(40)))))
    for name in "AB":
        story.onboard(name, on="2026-03-01", sources=["Autotrader"])

    story.add(story.onboard(on="2026-04-01"), "Autotrader", on="2026-04-10")

    assert Event.objects.get(type="ScrapingSourceAdded").payload["sourceMonthlyFee"] == 40


def test_a_part_that_is_billed_again_has_its_own_discount(story):
    """At 10% off, the first 1,000 records are 100.00 less 10.00, and the 500 after them 40.00 less 4.00."""
    story.tiered_price("Graduated")
    story.discount("10", start="2026-04")
    dealer = story.onboard(on="2026-04-01", billed_through="2026-12")
    story.use(dealer, records=1000, on="2026-04-10")
    story.bill(on="2026-05-01")
    first, why = Charge.objects.get(), {"reason": "A mistake", "context": context_at("2026-06-05")}
    story.use(dealer, records=500, on="2026-04-20", sent="2026-05-02")
    story.bill(on="2026-06-01")
    waive_charge(charge_id=first.id, **why)
    rebill_charge(charge_id=first.id, **why)

    story.bill(on="2026-07-01")

    assert sorted(Charge.objects.filter(STANDING).values_list("amount", "discount_amount")) == [(36, 4), (90, 10)]
    assert list(verify_charges(story.reseller)) == []


@pytest.mark.parametrize("type", [ChargeType.SUBSCRIPTION, ChargeType.USAGE])
def test_verification_finds_a_wrong_discount_amount(db, type):
    story = customer()
    story.discount("10", start="2026-05")
    story.use(story.dealer, records=100, on="2026-05-10")
    story.bill(on="2026-06-01")
    assert list(verify_charges(story.reseller)) == []

    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")
    Charge.objects.filter(type=type, period="2026-05", source=None).update(discount_amount=7)

    assert ["2026-05" in each for each in verify_charges(story.reseller)] == [True]


def test_moving_a_dealer_in_warns_of_the_top_ups_that_it_takes_away(db):
    story = customer()
    story.price("minimum", "500", start="2026-04-01")
    story.bill(on="2026-06-01")

    def warnings(month):
        dealer = {"account_id": story.reseller.id, "name": "Late Cars", "billed_through": Month.parse(month)}
        return onboarding_warnings(**dealer, on=day("2026-03-01"), today=day("2026-06-02"))

    assert warnings("2026-03") == []
    assert [each.endswith("credits the top-up of 2026-04.") for each in warnings("2026-04")] == [True]
