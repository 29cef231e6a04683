"""What each dealer cost, how much it used, and the reseller's prices: in the API and on the portal's pages."""

import re
from decimal import Decimal
from html import unescape

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils.html import strip_tags

from accounts.bulk import update_accounts
from invoicing.models import STANDING, Charge
from invoicing.services.waive_charge import waive_charge
from portal.tests.conftest import visitor
from pricing.tiers import Tier, TierMode, Tiers
from products.resellers.services.withdraw_usage import withdraw_usage
from tests.story import Story, context_at, instant, source
from tests.support.api_client import Api
from usage.services.record_usage import Usage, record_usage

INCLUDED = Tiers(TierMode.GRADUATED, (Tier(1000, Decimal(0)), Tier(None, Decimal("0.10"))))
BY_VOLUME = Tiers(TierMode.VOLUME, (Tier(1000, Decimal("0.10")), Tier(None, Decimal("0.05"))))


@pytest.fixture
def story(db):
    """Three dealers, who each cost 80.00 a month from 1 April."""
    with time_machine.travel(instant("2026-05-20")):
        story = Story()
        story.prices(base="50", Craigslist="30")
        story.a, story.b, story.c = (story.onboard(name, on="2026-04-01") for name in ("Ash", "Birch", "Cedar"))
        yield story


def pool(story, tiers=INCLUDED, **records):
    story.price("per_record", tiers, tier_scope="Reseller")
    return [story.use(getattr(story, name), records=count, on="2026-04-10") for name, count in records.items()]


def costs(story, month="2026-04", field="amount"):
    rows = Api().get("/billing/costs", resellerId=story.reseller.id, billingPeriod=month)["data"]
    standing = Charge.objects.filter(STANDING, account=story.reseller, period=month)
    assert sum(row["amount"] for row in rows) == sum(each.amount for each in standing)
    for row in rows:
        assert row["setup"] + row["subscriptions"] + row["usage"] + row["other"] - row["discount"] == row["amount"]
    return {row["name"]: str(row[field]) for row in rows}


def read(story, path, *, status=200, **query):
    page = visitor(story.reseller).get(f"/portal/{path}", query)
    assert page.status_code == status
    return " ".join(unescape(strip_tags(page.text.replace("<", " <"))).split())


def test_a_late_dealer_pays_its_share_of_the_pool_and_not_all_that_was_above_the_included_records(story):
    pool(story, a=1000)
    story.bill(on="2026-05-01")
    story.use(story.b, records=500, on="2026-04-30", sent="2026-05-02")
    assert "not final" in read(story, "costs")
    story.bill(on="2026-05-03")

    assert costs(story) == {"Ash": "113.33", "Birch": "96.67", "Cedar": "80.00"}  # 50.00, two to one.
    assert "not final" not in read(story, "costs")
    assert "Records: 500 of 1,500 16.67 Total 96.67" in read(story, f"costs/dealers/{story.b.id}")


def test_no_cent_of_a_discounted_pool_is_lost(story):
    story.discount("50", start="2026-04", charge_types=["UsageBasedCharges"])
    pool(story, a=400, b=400, c=400)
    story.bill(on="2026-05-01")

    assert sorted(costs(story).values()) == ["83.33", "83.33", "83.34"]
    assert sorted(costs(story, field="discount").values()) == ["3.33", "3.33", "3.34"]


def test_the_pool_is_shared_anew_when_it_is_repriced_or_rows_are_withdrawn(story):
    pool(story, BY_VOLUME, a=800)
    story.bill(on="2026-05-01")
    late = story.use(story.b, records=400, on="2026-04-30", sent="2026-05-02")
    story.bill(on="2026-05-03")
    assert costs(story, field="usage") == {"Ash": "40.00", "Birch": "20.00", "Cedar": "0.00"}

    withdraw_usage(row_ids=[late], reason="Sent twice", context=context_at("2026-05-04"))
    story.bill(on="2026-05-05")
    assert costs(story, field="usage") == {"Ash": "80.00", "Birch": "0.00", "Cedar": "0.00"}


def test_waived_records_take_no_share_of_what_is_charged_later(story):
    pool(story, a=1500)
    story.bill(on="2026-05-01")
    for charge in Charge.objects.filter(dealer=None):
        waive_charge(charge_id=charge.id, reason="Goodwill", context=context_at("2026-05-02"))
    story.use(story.b, records=100, on="2026-04-30", sent="2026-05-03")
    story.bill(on="2026-05-04")

    assert costs(story) == {"Ash": "80.00", "Birch": "90.00", "Cedar": "80.00"}


def test_a_void_takes_its_charges_away_and_a_credit_for_an_amount_does_not(story):
    (april,), (may,) = story.bill(on="2026-04-15").invoices, story.bill(on="2026-05-01").invoices
    story.credit(april, "10", on="2026-05-02")
    story.void(may, on="2026-05-02")

    assert (set(costs(story).values()), costs(story, "2026-05")) == ({"80.00"}, {})


def test_each_reseller_sees_its_own_stretch_of_a_dealer_that_moved(story):
    other = Story("Southgate")
    other.prices(base="40", Craigslist="20", per_record="0.10")
    pool(story, a=1500)
    moved = story.move(story.a, to=other, month="2026-05", on="2026-04-20")
    story.use(story.a, records=70, on="2026-05-01")
    story.bill(on="2026-05-01"), other.bill(on="2026-05-01")

    assert (costs(story)["Ash"], costs(other)) == ("130.00", {})
    assert ("Ash" in costs(story, "2026-05"), costs(other, "2026-05")) == (False, {"Ash": "60.00"})
    for each, month, records in ((story, "2026-04", 1500), (other, "2026-05", 70)):
        found = Api(account=each.reseller).get("/billing/usage/summary")
        assert found == {"data": [{"month": month, "recordCount": records}]}
    for page in ("costs", "usage"):
        assert "Ash" not in read(story, f"{page}/dealers/{moved.id}", status=404)


def test_the_page_shows_shares_changes_and_the_charges_with_no_dealer(story):
    story.prices(per_record="0.10", minimum="400")
    story.use(story.b, records=200, on="2026-04-10")
    story.bill(on="2026-05-01")

    assert list(costs(story).items())[1:] == [
        ("Birch", "100.00"),
        ("Cedar", "80.00"),
        ("Account-wide charges", "140.00"),
    ]
    april, may = read(story, "costs"), read(story, "costs", month="2026-05")
    assert "April 2026, before tax 400.00 USD" in april
    assert re.search("Birch 25% 80.00 20.00 – 100.00.* Ash 20% .* Account-wide charges 35% – – 140.00 140.00", april)
    assert "−160.00 USD compared with April 2026" in may
    assert "Birch 33.3% 80.00 – 80.00 −20.00" in may
    assert "Minimum commitment - April 2026" in read(story, "costs/account", month="2026-04")
    assert "“2026-13” is not a month" in read(story, "costs", month="2026-13", status=400)


def test_the_files_are_in_the_accounts_language_and_a_name_stays_text(story):
    dealer = story.onboard("=1+1", on="2026-04-16")
    story.reseller.language = "de"
    update_accounts([story.reseller], ["language"])
    client = visitor(story.reseller)

    heading, first, *_ = client.get("/portal/costs?format=csv").getvalue().decode("utf-8-sig").splitlines()
    assert heading.startswith("Händler-ID,Name,Betrag,")
    assert first == f"{dealer.id},'=1+1,40.00,0.00,40.00,0.00,0.00,0.00,USD,2026-04"
    assert client.get("/portal/costs?format=xlsx").getvalue().startswith(b"PK")


def test_every_grouping_counts_the_same_billable_records(story, api):
    sourced = Usage("sourced", story.a.id, "Update", 7, instant("2026-04-30T23:59:59"), source("Craigslist").id)
    record_usage(rows={0: sourced}, context=context_at("2026-05-01"))
    for dealer, records, on in ((story.a, 1, "2026-04-09"), (story.b, 20, "2026-04-10"), (story.b, 300, "2026-05-01")):
        story.use(dealer, records=records, on=on)
    story.use(story.c, records=4000, on="2026-04-11", operation="Delete")
    wrong = story.use(story.c, records=50000, on="2026-04-12")
    withdraw_usage(row_ids=[wrong], reason="Sent twice", context=context_at("2026-05-04"))
    asked = {"resellerId": story.reseller.id, "startDate": "2026-04-10", "endDate": "2026-04-30"}

    def summary(group, **more):
        return [tuple(row.values())[-2:] for row in api.get("/billing/usage/summary", groupBy=group, **more)["data"]]

    assert summary("month", **asked) == [("2026-04", 27)]
    assert summary("day", **asked) == [("2026-04-10T00:00:00Z", 20), ("2026-04-30T00:00:00Z", 7)]
    assert summary("dealer", **asked) == [("Ash", 7), ("Birch", 20)]
    assert summary("source", **asked) == [("Craigslist", 7), (None, 20)]
    assert summary("source", resellerId=story.reseller.id, dealerId=story.b.id) == [(None, 320)]
    file = api.call("GET", "/billing/usage/summary", format="csv", **asked).getvalue()
    assert file.decode("utf-8-sig").split() == ["Month,Records", "2026-04,27"]
    assert list(api.get("/billing/usage/summary", expect=400, **asked | {"endDate": "2026-04-09"})["errors"]) == [
        "endDate"
    ]


def test_the_chart_stacks_the_largest_dealers_and_reads_as_a_table(story):
    dealers = [story.a, story.b, story.c, *(story.onboard(name, on="2026-04-01") for name in ("Elm", "Fir", "Oak"))]
    for dealer, records in zip(dealers, (400, 200, 100, 50, 30, 20), strict=True):
        story.use(dealer, records=records, on="2026-04-10")

    assert "Ash Birch Cedar Elm Other dealers 1 Apr 2026 0" in (by_day := read(story, "usage"))
    assert "10 Apr 2026 800 400 200 100 50 50" in by_day
    assert "March 2026 0 0 0 0 0 0 April 2026 800 400 200 100 50 50" in read(story, "usage", by="month")
    assert "Records in April 2026 20 " in read(story, f"usage/dealers/{dealers[-1].id}")
    assert "No records" in read(story, "usage", month="2026-03")
    blocks = re.findall(
        r'y="([\d.]+)%" width="\S+" height="([\d.]+)%"', visitor(story.reseller).get("/portal/usage").text
    )
    assert blocks[:2] == [("50.00", "50.00"), ("25.00", "25.00")]


def test_prices_are_told_in_the_accounts_language_and_name_no_list_and_no_other_reseller(story):
    price_list, other = story.price_list("Cheapskates", setup="1200"), Story("Southgate")
    other.join(price_list), other.prices(base="17")
    story.join(price_list, "2026-06", on="2026-05-01")
    story.price("per_record", INCLUDED, end="2026-08-01")
    story.discount("12.5", start="2026-05", name="Launch", first_months=3)
    english = read(story, "prices")
    story.reseller.language = "de"
    update_accounts([story.reseller], ["language"])
    german = read(story, "prices")

    assert "From 1 June 2026 Setup costs 1,200.00 USD for each new dealer." in english
    assert "up to 1,000 free above that 0.10 USD a record" in english
    assert "Ab 1. Juni 2026 Die Einrichtung kostet 1.200,00 USD je neuem Händler." in german
    assert "Launch gewährt 12,5 % Rabatt auf Einrichtungsgebühren, Abonnements und Nutzung in den ersten 3" in german
    assert not re.search("Cheapskates|Southgate|17.00|price list|cannot be billed", english + german)


def test_statements_do_not_grow_with_the_dealers(story):
    def statements():
        client, counts = visitor(story.reseller), []
        for path in ("costs", f"costs/dealers/{story.a.id}", "usage", "usage?by=month", "prices"):
            with CaptureQueriesContext(connection) as captured:
                assert client.get(f"/portal/{path}").status_code == 200
            counts.append(len(captured))
        return counts

    pool(story, a=1500)
    story.bill(on="2026-05-01")
    few = statements()
    for name in ("Elm", "Fir", "Oak", "Yew"):
        dealer = story.onboard(name, on="2026-04-01")
        story.price("base", "45", start="2026-05-01", dealer_id=dealer.id)
        story.use(dealer, records=10, on="2026-04-10")
    story.bill(on="2026-05-02")

    assert statements() == few


def test_a_later_page_keeps_the_month_and_the_whole_total(story, monkeypatch):
    monkeypatch.setattr("portal.views.costs.ROWS_PER_PAGE", 2)

    assert "?month=2026-04&amp;page=2" in visitor(story.reseller).get("/portal/costs?month=2026-04").text
    second = read(story, "costs", month="2026-04", page=2)
    assert ("Ash" in second, "Cedar" in second, "Total in USD 240.00" in second) == (False, True, True)
