"""The figures of the manual."""

from decimal import Decimal

from accounting.loading import load_entry, load_figures
from accounting.recognition import recognise
from accounting.services.keep_figures import keep_figures
from core.calendar import Month
from core.money import Currency
from ledger.models import ExchangeRate
from ledger.services.close_month import close_month
from tests.story import Story, context_at, day

APRIL, MAY = Month.parse("2026-04"), Month.parse("2026-05")


def close(month, *, on):
    close_month(month=month, context=context_at(on))
    keep_figures(month=month, context=context_at(on))


def revenue(month):
    (found,) = recognise(*load_figures(month), by=lambda source: source.currency_code).values()
    return found.billed, found.deferred_closing, found.accrued_closing, found.earned


def entry(month):
    return {each.ledger_account: str(each.amount) for each in load_entry(month, Currency("USD")) if each.amount}


def test_a_quarter_is_deferred_usage_is_accrued_and_what_turns_up_late_is_earned_in_the_open_month(story):
    story.prices(base="70", Craigslist="30", per_record="0.10")
    story.term("Quarterly", start="2026-04", on="2026-03-01")
    dealer = story.onboard(on="2026-04-01")
    story.bill(on="2026-04-15")
    story.use(dealer, records=530, on="2026-04-20")
    story.bill(on="2026-05-01")
    assert revenue(APRIL) == (300, 200, 53, 153)

    close(APRIL, on="2026-05-03")
    story.use(dealer, records=100, on="2026-04-21")
    story.bill(on="2026-06-01")

    assert (revenue(APRIL), revenue(MAY)) == ((300, 200, 53, 153), (53, 100, 10, 110))


def test_a_receivable_in_euros_gains_in_april_and_loses_in_may(db):
    for on, rate in [("2026-04-10", "1.10"), ("2026-04-30", "1.12"), ("2026-05-12", "1.08")]:
        ExchangeRate.objects.create(
            home_code="USD", currency_code="EUR", day=day(on), rate=Decimal(rate), **context_at(on).created
        )
    story = Story(currency_code="EUR")
    story.invoice("1000", on="2026-04-10")
    story.pay("1000", on="2026-05-12")
    april = {"Receivables": "1120.00", "Revenue:OneOff": "-1100.00", "ExchangeDifferences": "-20.00"}
    assert entry(APRIL) == april

    close(APRIL, on="2026-05-13")

    assert entry(APRIL) == april
    assert entry(MAY) == {"Cash": "1080.00", "Receivables": "-1120.00", "ExchangeDifferences": "40.00"}
