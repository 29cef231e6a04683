import pytest

from invoicing.models import Charge
from tests.story import Story


@pytest.mark.parametrize(
    ("currency", "price", "start", "amount", "quantity", "billing_day"),
    [
        ("USD", "9.00", "2025-02-26", "0.96", 3, "2025-03-01"),
        ("USD", "9.00", "2020-02-27", "0.93", 3, "2020-03-01"),
        ("USD", "0.25", "2026-04-16", "0.13", 15, "2026-05-01"),
        ("USD", "13.99", "2026-02-15", "7.00", 14, "2026-03-01"),
        ("USD", "30", "2026-04-14", "17.00", 17, "2026-04-15"),
        ("USD", "30", "2026-04-01", "30.00", 1, "2026-04-15"),
        ("USD", "0.10", "2025-12-31", "0.00", 1, "2026-01-01"),
        ("JPY", "1000", "2026-04-08", "767", 23, "2026-04-15"),
        ("KWD", "10", "2026-04-08", "7.667", 23, "2026-04-15"),
    ],
)
def test_a_first_month_is_prorated_and_rounded_once(db, currency, price, start, amount, quantity, billing_day):
    story = Story(currency_code=currency)
    story.price("base", price)
    story.onboard(on=start)

    charge = Charge.objects.get()

    assert (charge.quantity, str(charge.service_start), str(charge.billing_day)) == (quantity, start, billing_day)
    assert story.bill(on=billing_day).lines[0] == (charge.description, amount)


def test_a_start_on_the_31st_is_one_day_and_then_whole_months(story):
    story.prices(base="31")
    story.onboard(on="2026-01-31")

    assert story.bill(on="2026-03-01").lines == [
        ("Base subscription - Prorated for 1 day", "1.00"),
        ("Base subscription - February 2026", "31.00"),
        ("Base subscription - March 2026", "31.00"),
    ]


def test_onboarding_records_the_setup_and_first_months_at_once(story):
    setup, base, craigslist = story.prices(setup="100", base="50", Craigslist="30")
    dealer = story.onboard(on="2026-04-08")

    assert {
        (each.price, each.source_id, each.unit_price, each.quantity, str(each.service_end))
        for each in Charge.objects.filter(dealer=dealer, period="2026-04", billing_day="2026-04-15", is_invoiced=False)
    } == {
        (setup, None, 100, 1, "2026-04-08"),
        (base, None, 50, 23, "2026-04-30"),
        (craigslist, craigslist.source_id, 30, 23, "2026-04-30"),
    }
