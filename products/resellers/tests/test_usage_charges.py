import pytest

from invoicing.models import Charge
from tests.story import Story


@pytest.fixture
def dealer(story):
    """Pays for nothing but usage, at 0.10 a record."""
    story.prices(per_record="0.10")
    return story.onboard(on="2026-04-01", billed_through="2026-12")


def test_deletes_are_not_billed_and_days_outside_the_service_are(story, dealer):
    story.use(dealer, records=10, on="2026-03-20")
    story.use(dealer, records=500, on="2026-03-20", operation="Delete")

    assert story.bill(on="2026-04-01").lines == [("March usage - 10 records processed", "1.00")]


def test_a_price_change_in_mid_month_gives_two_lines(story, dealer):
    story.use(dealer, records=100, on="2026-04-10")
    story.price("per_record", "0.20", start="2026-04-16")
    story.use(dealer, records=100, on="2026-04-20")

    billed = story.bill(on="2026-05-01")

    assert ([amount for _, amount in billed.lines], billed.totals) == (["10.00", "20.00"], ["30.00"])


def test_aprils_usage_that_arrives_in_august_is_billed_as_april_at_aprils_price(story, dealer):
    story.price("per_record", "0.20", start="2026-06-01")
    story.bill(on="2026-08-01")
    story.use(dealer, records=100, on="2026-04-10")

    assert story.bill(on="2026-08-15").lines == []
    billed = story.bill(on="2026-09-01")
    assert billed.lines == [("April usage - 100 records processed", "10.00")]
    assert billed.invoices[0].periods == ["2026-04"]


def test_a_month_is_rounded_as_a_whole_however_its_usage_trickles_in(story, dealer):
    story.price("per_record", "0.005", start="2026-04-01")
    totals = []
    for on in ("2026-05-01", "2026-06-01", "2026-07-01"):
        story.use(dealer, records=1, on="2026-04-10")
        totals += story.bill(on=on).totals

    assert totals == ["0.01", "0.00", "0.01"]


def test_usage_is_not_billed_before_its_month_is_over(story, dealer):
    story.use(dealer, records=10, on="2026-04-10")

    assert story.bill(on="2026-04-30").lines == []


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Pacific/Kiritimati"])
def test_days_are_utc_days_wherever_the_server_stands(manage, settings, zone):
    settings.TIME_ZONE = zone
    story = Story()
    story.prices(per_record="0.10")
    story.price("per_record", "0.20", start="2026-05-01")
    dealer = story.onboard(on="2026-04-01", billed_through="2026-12")
    story.use(dealer, records=10, on="2026-05-01T01:30:00+02:00")
    story.use(dealer, records=70, on="2026-04-30T23:30:00-02:00")

    run = manage("run_billing", "--date", "2026-06-01", env={"TZ": zone, "PGTZ": zone})

    assert run.returncode == 0, run.stderr
    assert {(each.description, each.amount) for each in Charge.objects.all()} == {
        ("April usage - 10 records processed", 1),
        ("May usage - 70 records processed", 14),
    }
