"""Prices of lists, resellers and dealers, and what a change to one layer may do to what is charged."""

from decimal import Decimal
from functools import partial

import pytest
from django.db import DatabaseError, connection, transaction
from django.test.utils import CaptureQueriesContext

from approvals.tests.asking import ask, grant, require, shown
from audit.descriptions import sentences
from audit.models import Change
from core.calendar import Month
from core.errors import Refused
from invoicing.models import Charge
from pricing.models import ListMembership, Price
from pricing.tiers import Tier, TierMode, Tiers
from products.resellers.models import MissingPrice
from products.resellers.services.billing_term import set_billing_term
from products.resellers.services.correct_price import apply_price_to_charged, correct_price
from products.resellers.services.resellers import update_reseller
from products.resellers.verification import verify_charges
from tests.story import Story, context_at, customer, instant, tiers
from tests.support.api_client import Api
from tests.support.no_writes import refused
from tests.support.racing import race

pytestmark = pytest.mark.django_db


def steps(mode, first, second):
    return Tiers(TierMode(mode), (Tier(1000, Decimal(first)), Tier(None, Decimal(second))))


def members(*names):
    """Resellers on one list, each with a dealer who costs 80.00 a month from 1 April."""
    stories = [Story(name) for name in names]
    price_list = stories[0].price_list(base="50", Craigslist="30", per_record="0.10")
    for story in stories:
        story.join(price_list)
        story.dealer = story.onboard(on="2026-04-01")
    return price_list, *stories


def is_sound(*stories):
    return not [problem for story in stories for problem in verify_charges(story.reseller)]


def test_when_a_special_price_ends_the_one_beneath_shows_again():
    _, story = members("North")
    story.price("base", "45", start="2026-05-01", end="2026-08-01")
    story.price("base", "40", start="2026-06-01", end="2026-07-01", dealer_id=story.dealer.id)

    totals = [story.bill(on=f"2026-0{month}-15").totals for month in range(4, 9)]

    assert totals == [["80.00"], ["75.00"], ["70.00"], ["75.00"], ["80.00"]]


def test_a_lists_change_is_refused_only_where_it_priced_a_charged_day():
    price_list, north, south = members("North", "South")
    south.price("base", "45", start="2026-05-01")
    south.bill(on="2026-06-01")
    north.bill(on="2026-05-01")
    change = partial(north.price, "base", "55", price_list_id=price_list.id, on="2026-06-02")

    with refused("earliest day allowed is 2026-05-02"):
        change(start="2026-04-01")
    change(start="2026-06-01")

    assert north.bill(on="2026-06-02").totals == ["85.00"]
    assert is_sound(north, south)


def test_a_dealers_price_hides_the_resellers_and_is_refused_only_for_its_own_charges():
    story = customer()
    story.price("base", "40", start="2026-05-01", dealer_id=story.dealer.id)
    story.bill(on="2026-05-01")
    story.price("base", "60", start="2026-05-01", on="2026-05-02")
    late = story.onboard("Late", on="2026-05-10")

    with refused("earliest day allowed is 2026-05-11"):
        story.price("base", "1", start="2026-05-02", dealer_id=late.id)
    story.price("base", "1", start="2026-05-02", dealer_id=story.dealer.id)
    assert is_sound(story)


def test_a_change_in_mid_term_waits_for_the_renewal():
    story = Story()
    story.prices(base="50", Craigslist="30")
    term = {"length": "Quarterly", "from_month": Month.parse("2026-04"), "context": context_at("2026-03-01")}
    set_billing_term(account_id=story.reseller.id, **term)
    story.onboard(on="2026-04-01")
    assert story.bill(on="2026-04-15").totals == ["240.00"]

    story.price("base", "60", start="2026-05-01", on="2026-04-20")

    assert story.bill(on="2026-07-01").totals == ["270.00"]
    assert is_sound(story)


def test_a_dealers_price_takes_its_records_out_of_a_charged_pool_only_as_a_correction():
    story = Story()
    story.price("per_record", steps("Volume", "0.10", "0.05"), tier_scope="Reseller")
    first, second, idle = (story.onboard(name, on="2026-04-01", billed_through="2026-12") for name in "ABC")
    for dealer in (first, second):
        story.use(dealer, records=800, on="2026-04-10")
    assert story.bill(on="2026-05-01").totals == ["80.00"]

    story.price("per_record", "0.01", start="2026-04-01", on="2026-05-02", dealer_id=idle.id)
    with refused("earliest day allowed is 2026-05-01"):
        story.price("per_record", "0.01", start="2026-04-01", on="2026-05-02", dealer_id=first.id)
    own = {"account_id": story.reseller.id, "dealer_id": first.id, "type": "PricePerRecord", "amount": Decimal("0.01")}
    apply_price_to_charged(**own, starts_at=instant("2026-04-01"), reason="Agreed", context=context_at("2026-05-02"))

    assert sorted(amount for _, amount in story.bill(on="2026-05-02").lines) == ["8.00", "80.00"]
    assert is_sound(story)


@pytest.mark.parametrize(
    ("typed", "meant", "total"), [("Dealer", "Reseller", "80.00"), ("Reseller", "Dealer", "160.00")]
)
def test_a_mistyped_tier_scope_is_corrected(story, typed, meant, total):
    wrong = story.price("per_record", steps("Volume", "0.10", "0.05"), tier_scope=typed)
    for name in "AB":
        story.use(story.onboard(name, on="2026-04-01", billed_through="2026-12"), records=800, on="2026-04-10")
    story.bill(on="2026-05-01")

    correct_price(price_id=wrong.id, tier_scope=meant, reason="Typo", context=context_at("2026-05-02"))

    assert (story.bill(on="2026-05-02").totals, story.net_due) == ([total], Decimal(total))
    assert is_sound(story)


def test_a_list_with_no_members_is_corrected_too(api, story):
    wrong = story.price_list(base="500").prices.get()

    answer = api.post(f"/billing/configuration/{wrong.id}/correct", {"price": 50, "reason": "Typo"}, expect=200)

    assert (answer["message"], Price.objects.get(cancelled_at=None).amount) == ("Price corrected", 50)


def test_correcting_a_lists_price_corrects_everyone_whom_it_priced():
    price_list, north, south = members("North", "South")
    south.price("base", "70", start="2026-05-01")
    south.join(None, "2026-05")
    for story in (north, south):
        story.bill(on="2026-05-01")

    wrong = price_list.prices.get(amount=50)
    right, effect = correct_price(
        price_id=wrong.id, amount=Decimal(45), reason="Typo", context=context_at("2026-05-02")
    )

    assert right.price_list == price_list
    assert {note.account_id: note.total for note in effect.credit_notes} == {
        north.reseller.id: 100,
        south.reseller.id: 50,
    }
    assert [story.bill(on="2026-05-15").totals for story in (north, south)] == [["90.00"], ["45.00"]]
    assert is_sound(north, south)


@pytest.mark.parametrize(("is_charged", "total"), [(True, "180.00"), (False, "80.00")])
def test_a_setup_price_that_comes_through_a_list_asks_about_existing_dealers(is_charged, total):
    (price_list, member), newcomer = members("North"), customer("South")
    add = partial(member.price, "setup", "100", price_list_id=price_list.id, on="2026-04-02")
    join = partial(newcomer.join, price_list, "2026-04", on="2026-04-02")

    for story, change in [(member, add), (newcomer, join)]:
        story.bill(on="2026-04-02")
        with refused("no setup fee: ABC Auto Sales"):
            change()
        change(charge_existing_dealers=is_charged)
        assert story.bill(on="2026-04-15").totals == [total]


def test_a_lists_price_ends_its_members_wait(story):
    price_list = story.price_list(base="50")
    story.join(price_list)
    story.onboard(on="2026-04-01")
    assert MissingPrice.objects.count() == 1

    story.price("Craigslist", "30", start="2026-04-01", price_list_id=price_list.id)

    assert (MissingPrice.objects.count(), story.bill(on="2026-04-15").totals) == (0, ["80.00"])


def test_a_minimum_reaches_a_month_that_was_run_only_if_it_adds_nothing_or_is_a_correction():
    story = customer()
    story.bill(on="2026-05-01")

    with refused("earliest month allowed is 2026-05"):
        story.price("minimum", "500", start="2026-04-01", on="2026-05-02")
    least = story.price("minimum", "80", start="2026-04-01", on="2026-05-02")
    correct_price(price_id=least.id, amount=Decimal(500), reason="Typo", context=context_at("2026-05-02"))

    assert story.bill(on="2026-05-02").totals == ["420.00"]
    assert is_sound(story)


def test_a_price_may_not_alter_a_top_up_unless_the_month_waited_for_it():
    story = Story()
    story.prices(base="50", Craigslist="30")
    story.price("minimum", "500", start="2026-04-01")
    dealer = story.onboard(on="2026-04-01")
    story.bill(on="2026-05-01")
    story.use(dealer, records=100, on="2026-04-10", sent="2026-05-02")

    story.price("per_record", "0.10", start="2026-03-01", on="2026-05-03")
    with refused("earliest month allowed is 2026-05"):
        story.price("per_record", "0.20", start="2026-04-01", on="2026-05-03")

    assert sorted(amount for _, amount in story.bill(on="2026-05-04").lines) == ["10.00", "410.00"]
    assert is_sound(story)


def test_terms_that_cannot_be_billed_are_refused():
    story = customer()
    dealer, pooled, other = {"dealer_id": story.dealer.id}, {"tier_scope": "Reseller"}, customer("South")
    for what, amount, more, message in [
        ("per_record", steps("Volume", "0", "0"), {}, "At least one tier"),
        ("per_record", steps("Volume", "-1", "1"), {}, "greater than zero"),
        ("base", tiers("Graduated"), {}, "must be Volume"),
        ("base", tiers("Volume"), {"start": "2026-06-02"}, "beginning of a month"),
        ("base", tiers("Volume"), pooled, "can pool records"),
        ("per_record", "1", pooled, "can pool records"),
        ("per_record", tiers("Volume"), pooled | dealer, "can pool records"),
        ("minimum", tiers("Volume"), {}, "can have tiers"),
        ("minimum", "5", dealer, "not to a dealer"),
        ("minimum", "5", {"start": "2026-06-02"}, "beginning of a month"),
        ("minimum", "5", {"end": "2026-07-02"}, "last day of a month"),
        ("base", "5", {"dealer_id": other.dealer.id}, "has no dealer"),
        ("base", "5", {"price_list_id": story.dealer.id}, "no price list"),
        ("base", "5", {"price_list_id": story.price_list().id} | dealer, "not both"),
    ]:
        with pytest.raises(Refused, match=message):
            story.price(what, amount, **{"start": "2026-06-01"} | more)

    story.price("per_record", steps("Graduated", "0", "0.10"), start="2026-04-01")
    story.use(story.dealer, records=1500, on="2026-04-10")
    assert story.bill(on="2026-05-01").totals == ["210.00"]  # April, May, and 500 records.


def test_joining_replaces_later_lists_and_leaves_charged_months_alone():
    standard, story = members("North")
    gold, euros = story.price_list("Gold", base="40", Craigslist="20"), Story("Paris", currency_code="EUR")
    story.bill(on="2026-05-01")

    with refused("earliest month allowed is 2026-06"):
        story.join(gold, "2026-05")
    with refused("Nothing is converted"):
        euros.join(gold)
    story.join(None, "2026-08")
    for _ in range(2):
        story.join(gold, "2026-05", on="2026-05-02", apply_to_charged=True, reason="Signed in April")

    standing = ListMembership.objects.filter(cancelled_at=None).order_by("from_month")
    assert ([each.price_list for each in standing], ListMembership.objects.count()) == ([standard, gold], 3)
    assert story.bill(on="2026-08-01").totals == ["240.00"]
    euros.join(euros.price_list())
    with refused("already has prices"):
        update_reseller(account_id=euros.reseller.id, currency_code="USD", context=context_at("2026-05-02"))


def test_a_lists_price_waits_for_approval_and_the_trail_names_its_owner():
    price_list, north, south = members("North", "South")
    south.price("base", "45", start="2026-05-01", dealer_id=south.dealer.id)
    require(prices=True, money=True)

    request = ask(partial(north.price, "base", "55", start="2026-06-01", on="2026-05-10", price_list_id=price_list.id))
    figures = shown(request, "Price list", "Old price", "Dealers affected", "Monthly effect")
    grant(request)

    assert figures == [("Standard", "50.00 USD", "1", "+5.00 USD")]
    listed = sentences(Change.objects.get(name="Base subscription on Standard from 2026-06-01"))
    assert {"Price: 50 → 55", "Price list: Standard", "Currency: USD"} <= set(listed)
    assert "Price: 45.00 USD" in sentences(Change.objects.get(name__startswith="Base subscription for ABC Auto Sales"))
    with pytest.raises(DatabaseError, match="Cannot change"), transaction.atomic():
        Price.objects.exclude(dealer=None).update(dealer=None)


def test_the_api_enters_every_owners_prices_and_a_portal_reads_only_its_own(api):
    north, south, prices = customer("North"), customer("South"), "/billing/configuration"
    list_id = api.post("/billing/price-lists", {"name": "Gold", "currency": "USD"})["priceListId"]
    base = {"billingConfigurationType": "MonthlySubscription", "price": 40, "effectiveFrom": "2990-01-01"}
    listed, later = base | {"priceListId": list_id, "currency": "USD"}, {"effectiveFrom": "2995-01-01"}
    own = base | {"resellerId": north.reseller.id, "dealerId": north.dealer.id}
    first, second, special = (
        api.post(prices, each, expect=200)["billingConfigId"] for each in (listed, listed | later, own)
    )
    api.post(prices, listed | {"currency": "EUR"}, expect=400)
    assert list(api.post(prices, base, expect=400)["errors"]) == ["resellerId"]
    joined = api.put(f"/resellers/{north.reseller.id}/price-list", {"priceListId": list_id, "fromMonth": "2026-05"})
    api.put(f"/resellers/{north.reseller.id}/price-list", {"priceListId": None, "fromMonth": "2992-01"})

    def found(client, **query):
        return {each["billingConfigId"] for each in client.get(prices, **query)["data"]}

    portal, stranger = Api(account=north.reseller), Api(account=south.reseller)
    assert "warnings" in joined
    assert portal.get(f"/resellers/{north.reseller.id}")["priceListId"] == list_id
    assert found(api).isdisjoint({first, second, special})
    assert [found(each, priceListId=list_id) for each in (api, portal, stranger)] == [{first, second}, {first}, set()]
    assert [found(each, dealerId=north.dealer.id) for each in (portal, stranger)] == [{special}, set()]
    assert [each.get("/billing/price-lists")["totalNumber"] for each in (portal, stranger)] == [1, 0]
    stranger.get(f"{prices}/{first}", expect=404)
    for id in (second, special):
        read = api.get(f"{prices}/{id}")
        api.put(f"{prices}/{id}", {name: each for name, each in read.items() if each is not None} | {"price": 41})
        assert api.get(f"{prices}/{id}")["price"] == 41
        api.delete(f"{prices}/{id}")
    assert api.get(f"{prices}/{first}")["effectiveTo"] is None


def test_a_change_to_a_list_takes_no_more_statements_for_more_members_and_dealers():
    price_list, story = members("North")

    def statements(start):
        with CaptureQueriesContext(connection) as captured:
            story.price("base", "55", start=start, price_list_id=price_list.id)
        return len(captured)

    few = statements("2026-06-01")
    for name in ("South", "West"):
        (other := Story(name)).join(price_list)
        other.onboard(on="2026-04-01")

    assert statements("2026-07-01") == few


@pytest.mark.django_db(transaction=True)
def test_a_change_to_a_list_races_safely_with_its_members_runs_and_with_a_reseller_joining():
    price_list, north, south = members("North", "South")
    for month in ("2026-05", "2026-06", "2026-07"):
        newcomer, first = Story(f"Joins in {month}"), f"{month}-01"

        def join_and_onboard(story=newcomer, month=month, first=first):
            story.join(price_list, month)
            story.onboard(on=first)

        amount = 50 + int(month[-1])
        change = partial(north.price, "base", amount, start=first, price_list_id=price_list.id)
        changed, *others = race(change, join_and_onboard, *(partial(each.bill, on=first) for each in (north, south)))

        in_force = price_list.prices.latest("starts_at")
        assert changed == in_force or changed.code == "DAY_ALREADY_CHARGED"
        assert not any(isinstance(each, Refused) for each in others)
        charges = Charge.objects.filter(period=Month.parse(month), source=None)
        assert [each.amount for each in charges] == [in_force.amount] * 3


def test_joining_a_list_waits_for_approval():
    _, story = members("North")
    gold = story.price_list("Gold", base="40", Craigslist="20")
    require(prices=True)

    request = ask(partial(story.join, gold, "2026-06", on="2026-05-10"))
    assert shown(request, "Old list", "New list", "From") == [("Standard", "Gold", "2026-06")]
    assert not gold.memberships.exists()
    grant(request)

    assert story.bill(on="2026-06-01").totals == ["220.00"]
