from decimal import Decimal

from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounts.models import Dealer, Subscription
from pricing.tiers import Tier, TierMode, Tiers
from tests.story import Story, context_at, day, instant, source, tiers
from usage.services.record_usage import Usage, record_usage


def statements_to_bill(story, dealer_count):
    """Bill setups, first months, usage and later months. Dealers go in by the batch, as onboarding each is slow."""
    start, created = day("2026-04-08"), context_at("2026-04-08").created
    shared = {"account": story.reseller, **created}
    dealers = Dealer.objects.bulk_create(
        Dealer(name=f"Dealer {n}", onboarded_on=start, **shared) for n in range(dealer_count)
    )
    Subscription.objects.bulk_create(
        Subscription(dealer=dealer, source=each, starts_on=start, changed_on=start, **shared)
        for each in (None, source("Craigslist"))
        for dealer in dealers
    )
    rows = [Usage(str(dealer.id), dealer.id, "Insert", 10, instant(start)) for dealer in dealers]
    record_usage(rows=dict(enumerate(rows)), context=context_at(start))
    story.pay("10", on="2026-04-20")

    with CaptureQueriesContext(connection) as statements:
        (invoice,) = story.bill(on="2026-05-01").invoices

    return len(statements), invoice.total * 100


def under_a_plain_contract(dealer_count):
    story = Story()
    story.prices(setup="100", base="50", Craigslist="30", per_record="0.10")
    statements, cents = statements_to_bill(story, dealer_count)
    assert cents == dealer_count * (10_000 + 3833 + 2300 + 100 + 8000)
    return statements


def under_a_full_contract(dealer_count):
    story = Story()
    standard = story.price_list(setup="100", Craigslist="30")
    story.price(
        "base", Tiers(TierMode.VOLUME, (Tier(2, Decimal(60)), Tier(None, Decimal(50)))), price_list_id=standard.id
    )
    story.price("per_record", tiers("Volume"), tier_scope="Reseller", price_list_id=standard.id)
    story.join(standard)
    story.discount("10", start="2026-04", first_months=3)
    story.price("minimum", 100 * dealer_count, start="2026-04-01")
    statements, cents = statements_to_bill(story, dealer_count)
    assert cents == dealer_count * (9000 + 10_000 + 7200)  # The setup, April topped up, and May.
    return statements


def test_billing_500_dealers_takes_as_many_statements_as_billing_5(db):
    assert under_a_plain_contract(5) == under_a_plain_contract(500) < 45


def test_a_full_contract_takes_as_many_statements_for_200_dealers_as_for_5(db):
    assert under_a_full_contract(5) == under_a_full_contract(200) < 55
