"""What follows a payment of 100.00, of which Stripe's fee left 96.80. A dispute costs 15.00, until it is won."""

from datetime import timedelta
from decimal import Decimal

import pytest

from core.context import Context
from payments.models import Collection, Payment, Refund, Reversal
from payments.services.card_refunds import send_card_refunds
from payments.services.refund_credit import refund_credit
from payments.tasks import sweep_collections, sweep_stripe_events
from payments.tests.cards.steps import assert_both_hold, click, fresh
from tests.servers.stripe import post_event


@pytest.fixture
def intent(stripe, invoice):
    return stripe.pay(click(invoice))


def refund_to_card(story, amount):
    context = Context.of_schedule()
    refund_credit(account_id=story.reseller.id, amount=Decimal(amount), method="CreditCard", context=context)
    send_card_refunds(context=context)


def test_a_chargeback_is_a_reversal_and_winning_it_a_new_payment(stripe, invoice, intent):
    dispute = stripe.dispute(intent)
    stripe.deliver()

    assert (fresh(invoice).remaining, Reversal.objects.get().reason) == (100, f"Chargeback {dispute['id']}: fraudulent")
    assert_both_hold(stripe, "-18.20")

    stripe.win(dispute)
    for event in stripe.all("event")[::-1]:
        post_event(event)

    assert (fresh(invoice).remaining, Payment.objects.count(), Reversal.objects.count()) == (0, 2, 1)
    assert (Collection.objects.get().failure, Collection.objects.get().next_check_at) == ("", None)
    assert_both_hold(stripe, "96.80")


def test_a_returned_debit_is_a_reversal(stripe, invoice, intent):
    stripe.return_debit(intent)
    stripe.deliver()

    assert (fresh(invoice).remaining, Reversal.objects.get().reason) == (100, "The customer's bank returned the debit")
    assert_both_hold(stripe, "-7.20")


def test_an_inquiry_moves_no_money(stripe, invoice, intent):
    stripe.dispute(intent, is_inquiry=True)
    stripe.deliver()

    assert fresh(invoice).remaining == 0
    assert_both_hold(stripe, "96.80")


def test_a_chargeback_above_the_payment_costs_us_and_not_the_customer(stripe, story, intent):
    dispute = stripe.dispute(intent, 10200)
    stripe.deliver()
    assert story.net_due == 100
    assert_both_hold(stripe, "-20.20")

    stripe.win(dispute)
    stripe.deliver()
    assert story.net_due == 0
    assert_both_hold(stripe, "96.80")


def test_a_refund_in_the_dashboard_spans_the_payment_and_what_a_dispute_gave_back(stripe, invoice, intent):
    stripe.win(stripe.dispute(intent, 3000))
    stripe.deliver()
    stripe.refund(intent, 5000)
    stripe.deliver()
    post_event(stripe.all("event")[-1])

    assert sorted(Reversal.objects.values_list("amount", flat=True)) == [20, 30, 30]
    assert fresh(invoice).remaining == 50
    assert_both_hold(stripe, "46.80")


def test_a_refund_in_the_dashboard_that_fails_comes_back(stripe, invoice, intent):
    stripe.fail_refund(stripe.refund(intent, 4000))
    stripe.deliver()

    assert (fresh(invoice).remaining, Reversal.objects.get().amount) == (0, 40)
    assert_both_hold(stripe, "96.80")


def test_our_own_refund_counts_once_and_is_reversed_if_it_fails(stripe, story, invoice, intent):
    story.credit(invoice, "40", on="2026-05-10")
    refund_to_card(story, "40")
    stripe.deliver()
    assert (story.unspent, Reversal.objects.count()) == (0, 0)
    assert_both_hold(stripe, "56.80")

    stripe.fail_refund(*stripe.all("refund"))
    stripe.deliver()
    assert (story.unspent, Refund.objects.get().is_reversed) == (40, True)
    assert_both_hold(stripe, "96.80")


def test_credit_from_a_dispute_that_was_won_is_refunded_to_the_card(stripe, story, invoice, intent):
    dispute = stripe.dispute(intent)
    stripe.deliver()
    story.pay("100", on="2026-05-10")
    stripe.win(dispute)
    stripe.deliver()

    refund_to_card(story, "100")

    assert [(each["payment_intent"], each["amount"]) for each in stripe.all("refund")] == [(intent, 10000)]
    assert_both_hold(stripe, "-3.20")


def test_a_reversal_by_hand_is_reported_until_stripe_agrees_and_never_doubled(stripe, story, intent):
    story.reverse(Payment.objects.get(), on="2026-05-10")
    post_event(stripe.all("event")[-1])
    assert "Stripe holds 100.00 USD of it, and the books 0.00 USD" in Collection.objects.get().failure

    stripe.win(stripe.dispute(intent))
    stripe.deliver()

    assert (Collection.objects.get().failure, story.net_due) == ("", 0)
    assert_both_hold(stripe, "96.80")


def test_the_sweeps_find_all_that_follows_a_payment_with_every_event_lost(stripe, clock, invoice):
    def sweep(**later):
        clock.shift(timedelta(**later))
        sweep_stripe_events()
        sweep_collections()

    intent = stripe.pay(click(invoice), delivers=False, late_fee=True)
    sweep(minutes=2)
    stripe.take_fee(intent)
    sweep(hours=1)
    assert_both_hold(stripe, "96.80")

    clock.shift(timedelta(days=60))
    for _ in range(3):
        stripe.refund(intent, 1000)
    dispute = stripe.dispute(intent, 7000)
    sweep(hours=1)
    assert_both_hold(stripe, "-18.20")

    stripe.win(dispute)
    sweep(days=40)  # Its event is gone by then.
    assert_both_hold(stripe, "66.80")

    stripe.calls.clear()
    sweep(days=1)
    assert (stripe.calls, fresh(invoice).remaining) == (["GET /v1/events"], 30)


def test_a_part_that_was_reversed_by_hand_and_then_refunded_in_stripe_counts_once(stripe, story, intent):
    story.reverse(Payment.objects.get(), "30", on="2026-05-10")

    for cents, owed in (2000, 30), (2500, 45), (500, 50):
        stripe.refund(intent, cents)
        stripe.deliver()
        assert story.net_due == owed

    assert Collection.objects.get().failure == ""
    assert_both_hold(stripe, "46.80")
