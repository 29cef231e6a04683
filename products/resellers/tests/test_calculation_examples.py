import pytest


@pytest.fixture(autouse=True)
def price_list(story):
    story.prices(setup="100", base="50", per_record="0.10", Craigslist="30", Facebook="30", Free="0.0001")


def test_onboarding_on_10_march_with_two_sources(story):
    story.onboard(on="2026-03-10", sources=["Craigslist", "Facebook"])

    billed = story.bill(on="2026-03-15")

    assert sorted(amount for _, amount in billed.lines) == ["100.00", "21.29", "21.29", "35.48"]
    assert billed.totals == ["178.06"]


def test_a_dealer_disabled_on_15_april_pays_all_of_april_and_none_of_may(story):
    dealer = story.onboard(on="2026-03-10", sources=["Craigslist", "Facebook"])
    story.bill(on="2026-03-15")
    assert story.bill(on="2026-04-01").totals == ["110.00"]

    assert str(story.disable(dealer, on="2026-04-15")) == "2026-04-30"

    assert story.bill(on="2026-04-15").lines == []
    assert story.bill(on="2026-05-01").lines == []


def test_a_thousand_records_at_ten_cents(story):
    dealer = story.onboard(on="2026-03-01", billed_through="2026-04")
    story.use(dealer, records=600, on="2026-03-05", operation="Insert")
    story.use(dealer, records=400, on="2026-03-31", operation="Update")

    assert story.bill(on="2026-04-01").lines == [("March usage - 1000 records processed", "100.00")]


def test_a_source_added_on_5_april_is_billed_on_the_15th(story):
    dealer = story.onboard(on="2026-04-01", sources=["Free"])
    story.add(dealer, "Craigslist", on="2026-04-05")

    assert ("Craigslist - Prorated for 26 days", "26.00") in story.bill(on="2026-04-15").lines
    assert story.bill(on="2026-05-01").totals == ["80.00"]


def test_a_source_added_on_20_april_is_billed_on_1_may(story):
    dealer = story.onboard(on="2026-04-01", sources=["Free"])
    story.bill(on="2026-04-15")
    story.add(dealer, "Facebook", on="2026-04-20")

    assert story.bill(on="2026-04-30").lines == []
    assert story.bill(on="2026-05-01").lines == [
        ("Facebook - Prorated for 11 days", "11.00"),
        ("Base subscription - May 2026", "50.00"),
        ("Facebook - May 2026", "30.00"),
        ("Free - May 2026", "0.00"),
    ]


def test_an_invoice_adds_up_setup_first_month_and_usage(story):
    dealer = story.onboard(on="2026-03-10", sources=["Free"])
    story.use(dealer, records=1000, on="2026-03-20")
    story.disable(dealer, on="2026-03-25")

    assert story.bill(on="2026-04-01").totals == ["235.48"]
