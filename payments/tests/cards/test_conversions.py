"""Invoices in EUR, and a balance at Stripe in USD. 100.00 EUR settles as 125.00, less a fee of 3.63 and 0.30."""

from decimal import Decimal

import pytest
from django.urls import reverse

from accounting.loading import load_entry
from backoffice.verify.books import find_differences
from core.calendar import Month
from core.context import Context
from core.money import Currency
from ledger.models import Entry
from ledger.services.close_month import close_month
from payments.models import CardConversion
from payments.services.refund_credit import refund_credit
from payments.services.settle_entry import record_payout
from payments.tasks import ask_stripe, sweep_collections
from payments.tests.bank import on, open_entry, row, take_in
from payments.tests.cards.steps import clearing, click, top_up
from tests.story import Story, context_at, day, instant, set_rate

MAY, JUNE = Month.parse("2026-05"), Month.parse("2026-06")


@pytest.fixture
def story(db, stripe):
    stripe.settles_in = "usd", 1.25
    return Story("Autohaus Nord", currency_code="EUR")


def assert_only_dollars(stripe, dollars):
    stripe.deliver()
    assert clearing() == {"EUR": 0, "USD": Decimal(dollars)}
    assert stripe.balances == {"USD": Decimal(dollars) * 100}


def entry_of(month):
    return {each.ledger_account: str(each.amount) for each in load_entry(month, Currency("USD")) if each.amount}


def test_a_payment_its_chargeback_and_the_win_are_each_converted_once_at_their_own_rate(stripe, story, invoice):
    intent = stripe.pay(collection := click(invoice))
    assert_only_dollars(stripe, "121.07")
    assert story.net_due == 0

    stripe.settles_in = "usd", 1.30
    dispute = stripe.dispute(intent)
    assert_only_dollars(stripe, "-23.93")  # Less 130.00 and 15.00.
    assert story.net_due == 100

    stripe.settles_in = "usd", 1.20
    stripe.win(dispute)
    ask_stripe(str(collection.id))
    assert_only_dollars(stripe, "111.07")
    assert (story.net_due, CardConversion.objects.count()) == (0, 3)


def test_refunds_and_their_failures_are_converted_whoever_made_them(stripe, story):
    intent = stripe.pay(top_up(story.reseller, "100"))

    stripe.settles_in = "usd", 1.30
    refund_credit(account_id=story.reseller.id, amount=Decimal(40), method="CreditCard", context=Context.of_schedule())
    sweep_collections()
    stripe.refund(intent, 10_00)
    assert_only_dollars(stripe, "56.07")  # Less 52.00 and 13.00.

    stripe.settles_in = "usd", 1.20
    for each in stripe.all("refund"):
        stripe.fail_refund(each)
    assert_only_dollars(stripe, "116.07")  # 48.00 and 12.00 came back.
    assert story.unspent == 100


def test_a_returned_debit_is_converted_back(stripe, invoice):
    intent = stripe.pay(click(invoice))
    stripe.settles_in = "usd", 1.30
    stripe.return_debit(intent)

    assert_only_dollars(stripe, "-12.93")  # Less 130.00 and 4.00.


def test_a_chargeback_of_more_than_the_payment_leaves_no_euros(stripe, invoice):
    stripe.dispute(stripe.pay(click(invoice)), 104_00)

    assert_only_dollars(stripe, "-23.93")  # Less 130.00 and 15.00.


def test_the_months_entry_shows_the_loss_and_no_clearing_after_the_payout(stripe, story, admin_client):
    """The day's rate is 1.28, so Stripe's 1.25 loses 3.00."""
    for when, rate in [("2026-05-10", "1.28"), ("2026-05-31", "1.40")]:
        set_rate("EUR", rate, on=when)
    stripe.pay(click(story.invoice("100", on="2026-05-10")))
    take_in(row("121.07", "PAYOUT", counterparty="Stripe Payments Europe Ltd", on="2026-05-10"))
    record_payout(**on(open_entry()))

    assert clearing() == {"EUR": 0, "USD": 0}
    assert entry_of(MAY) == {
        "Cash": "121.07",
        "BankCharges": "3.93",
        "ExchangeDifferences": "3.00",
        "Revenue:OneOff": "-128.00",
    }
    page = admin_client.get(reverse("entry-behind"), {"month": "2026-05", "ledger_account": "ExchangeDifferences"})
    assert page.context["facts"]["Debit"] == "3.00 USD"
    assert all(words in page.text for words in ("Conversion, as paid", "128.00", "Conversion, as settled", "125.00"))


def test_a_conversion_learnt_after_its_month_closed_is_booked_on_the_first_open_day(stripe, clock, story):
    """May ends with 100.00 EUR in clearing, worth 128.00."""
    for when in "2026-05-10", "2026-05-31", "2026-06-01", "2026-06-30":
        set_rate("EUR", "1.28", on=when)
    intent = stripe.pay(click(story.invoice("100", on="2026-05-10")), late_fee=True)
    stripe.take_fee(intent)
    clock.move_to(instant("2026-06-03T12:00"))
    close_month(month=MAY, context=context_at("2026-06-03"))

    assert_only_dollars(stripe, "121.07")
    assert {each.posted_on for each in Entry.objects.filter(kind__startswith="Conversion")} == {day("2026-06-01")}
    assert entry_of(MAY) == {"CardClearing": "128.00", "Revenue:OneOff": "-128.00"}
    assert entry_of(JUNE) == {"CardClearing": "-6.93", "BankCharges": "3.93", "ExchangeDifferences": "3.00"}


def test_verify_books_finds_a_conversion_that_was_never_posted(db):
    money = {"amount": 100, "currency_code": "EUR", "settled_amount": 125, "settled_currency_code": "USD"}
    CardConversion.objects.create(
        reference="txn_1", **money, converted_on=day("2026-05-10"), **context_at("2026-05-10").created
    )

    found = {each.message for each in find_differences()}
    assert {
        "ConversionFrom txn_1 on 2026-05-10: the journal has 0 such entries, but the documents call for 1.",
        "ConversionTo txn_1 on 2026-05-10: the journal has 0 such entries, but the documents call for 1.",
        "Card clearing holds 0 EUR, but its payments, refunds, fees, conversions and payouts make -100.",
        "Card clearing holds 0 USD, but its payments, refunds, fees, conversions and payouts make 125.",
    } <= found
