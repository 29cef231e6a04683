"""Real commits: killed processes, races, and a Stripe that is down or hangs."""

import multiprocessing
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from decimal import Decimal
from itertools import count

import pytest
from django.db import connection

from core.context import Context
from invoicing.services.set_letterhead import set_letterhead
from payments.cards.gateway import StripeUnavailable
from payments.models import CardRefund, Collection, Payment
from payments.services.refund_credit import refund_credit
from payments.tasks import ask_stripe, sweep_collections, sweep_stripe_events
from payments.tests.cards.steps import assert_both_hold, click, fresh, top_up
from portal.tests.conftest import visitor
from tests.servers.processes import wait_until
from tests.servers.stripe import Rejected
from tests.story import Story, context_at, customer
from tests.support.racing import race

pytestmark = [pytest.mark.django_db(transaction=True), pytest.mark.slow]


def killed_at(stripe, moment, nth, work):
    """Run `work` in a process of its own, and kill it at its nth call to Stripe. Return that call, if it came."""
    calls, fatal, worker = count(1), [], multiprocessing.get_context("fork").Process(target=work)

    def kill(call):
        if next(calls) == nth:
            fatal.append(call)
            os.kill(wait_until(lambda: worker.pid), signal.SIGKILL)
            raise Rejected(500, "Nobody hears this.")

    setattr(stripe, moment, kill)
    connection.close()  # The process must not inherit it.
    worker.start()
    worker.join()
    stripe.recover()
    assert worker.exitcode == (-signal.SIGKILL if fatal else 0)
    return fatal


@pytest.mark.parametrize("moment", ["before", "after"])
def test_a_process_killed_at_any_call_to_stripe_charges_once(stripe, clock, moment):
    def new_customer():
        story = Story(f"Customer {next(names)}")
        return story, story.invoice("140", on="2026-04-10")

    def pay_by_click(invoice):
        stripe.pay(click(invoice), delivers=False)
        clock.shift(timedelta(minutes=2))

    names, invoices = count(), []
    for nth in (1, 2, 3):  # Expiring a Checkout, asking about it, and making the next.
        story, invoice = new_customer()
        click(invoice)
        story.credit(invoice, "40", on="2026-05-10")
        assert killed_at(stripe, moment, nth, lambda invoice=invoice: click(invoice))
        pay_by_click(invoice)
        sweep_collections()
        invoices.append(invoice)

    story, invoice = new_customer()
    story.credit(invoice, "40", on="2026-05-10")
    pay_by_click(invoice)
    for nth in (1, 2, 3, 4):  # The Checkout, its payment, the disputes and the refunds.
        assert killed_at(stripe, moment, nth, sweep_collections)
        assert fresh(invoice).remaining == 100
        clock.shift(timedelta(minutes=2))
    assert not killed_at(stripe, moment, 5, sweep_collections)

    stripe.refund(stripe.all("payment_intent")[-1]["id"], 1000)
    assert killed_at(stripe, moment, 1, sweep_stripe_events)
    sweep_stripe_events()
    sweep_collections()

    assert [fresh(each).remaining for each in [*invoices, invoice]] == [0, 0, 0, 10]
    assert sorted(each["status"] for each in stripe.all("checkout.session")) == ["complete"] * 4 + ["expired"] * 3
    assert Payment.objects.count() == 4
    assert_both_hold(stripe, "377.20")  # Four times 96.80, less 10.00.


@pytest.mark.parametrize(("moment", "made"), [("before", 0), ("after", 1)])
def test_a_worker_killed_as_it_sends_a_refund_refunds_once(stripe, clock, story, moment, made):
    stripe.pay(top_up(story.reseller, "100"))
    refund_credit(account_id=story.reseller.id, amount=Decimal(60), method="CreditCard", context=Context.of_schedule())

    assert killed_at(stripe, moment, 2, sweep_collections) == ["POST /v1/refunds"]  # It looks for an earlier one first.
    assert (len(stripe.all("refund")), CardRefund.objects.get().state) == (made, "Sending")

    stripe.keys.clear()  # As Stripe may after a day.
    clock.shift(timedelta(days=2))
    sweep_collections()
    stripe.deliver()

    (refund,), sending = stripe.all("refund"), CardRefund.objects.get()
    assert (refund["amount"], sending.state, sending.stripe_id, story.unspent) == (60_00, "Sent", refund["id"], 40)
    assert_both_hold(stripe, "36.80")


def test_simultaneous_clicks_share_one_checkout(stripe, invoice):
    clicks = race(*[lambda: click(invoice)] * 4)

    assert {each.checkout_url for each in clicks} == {each["url"] for each in stripe.all("checkout.session")}
    assert (Collection.objects.count(), len(stripe.all("checkout.session"))) == (1, 1)


def test_paying_by_link_and_by_bank_at_once_pays_the_invoice_once_and_keeps_the_rest(stripe):
    for each in range(4):
        story = Story(f"Customer {each}")
        invoice = story.invoice("100", on="2026-04-10")
        stripe.pay(collection := click(invoice), delivers=False)

        by_link = [lambda id=collection.id: ask_stripe(str(id))] * 2
        *_, by_bank = race(*by_link, lambda story=story: story.pay("100", on="2026-05-10T12:00"))

        assert (by_bank.amount, fresh(invoice).paid, story.unspent) == (100, 100, 100)
    assert Payment.objects.count() == 8
    assert_both_hold(stripe, "387.20")


def test_billing_mail_and_the_portal_go_on_while_a_call_hangs(stripe, settings, smtp):
    set_letterhead(name="Acme", context=context_at("2026-01-01"))
    story = customer(email="ap@northfield.example")
    (invoice,) = story.bill(on="2026-04-15").invoices
    smtp.sweep("2026-04-15")
    settings.DUEBOOK_PORTAL, settings.DUEBOOK_PUBLIC_URL = True, "http://testserver"
    settings.DUEBOOK_STRIPE_TIMEOUT = 600
    stripe.hang()

    with ThreadPoolExecutor() as pool:
        clicking = pool.submit(race, lambda: click(invoice))
        try:
            wait_until(lambda: stripe.calls)
            assert Collection.objects.get().state == "Open"
            (may,) = story.bill(on="2026-05-01").invoices
            (mail,) = smtp.sweep("2026-05-01")
            assert may.number in mail["Subject"]
            assert visitor(story.reseller).get("/portal/details").status_code == 200
            story.pay("30", on="2026-05-10")
            assert not clicking.done()
        finally:
            stripe.released.set()

    assert isinstance(clicking.result()[0], StripeUnavailable)
    assert story.net_due == 130  # Two months of 80.00, less 30.00.


def test_after_a_timeout_nothing_waits_for_stripe_and_later_nothing_is_lost(stripe, clock, settings, story, invoice):
    other = story.invoice("50", on="2026-04-11")
    stripe.pay(click(invoice), delivers=False)
    settings.DUEBOOK_STRIPE_TIMEOUT = 0.05
    stripe.hang()
    stripe.calls.clear()

    for _ in range(3):
        with pytest.raises(StripeUnavailable, match="try again in a few minutes"):
            click(other)
    stripe.deliver()
    sweep_collections()
    sweep_stripe_events()

    wait_until(lambda: len(stripe.calls) >= 2)
    assert stripe.calls == ["POST /v1/checkout/sessions"] * 2
    settings.DUEBOOK_STRIPE_TIMEOUT = 60
    stripe.recover()
    clock.shift(timedelta(minutes=5))
    sweep_collections()

    assert (fresh(invoice).remaining, other.collections.get().state) == (0, "Expired")
    assert_both_hold(stripe, "96.80")


def test_a_click_while_stripe_is_down_can_be_repeated(stripe, invoice):
    stripe.go_down()
    with pytest.raises(StripeUnavailable):
        click(invoice)
    stripe.recover()

    stripe.pay(click(invoice))

    assert Collection.objects.get().state == "Paid"
