"""Stripe's fee on 100.00 is 2.90 and 0.30, which leaves 96.80."""

import logging
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest
import requests
from django.db import DatabaseError, IntegrityError, transaction

from core.calendar import Month
from core.errors import NotFound, Refused
from ledger.services.close_month import close_month
from payments.cards import gateway
from payments.models import Collection, Payment
from payments.reminders import invoices_to_chase
from payments.tasks import sweep_collections
from payments.tests.cards.steps import assert_both_hold, clearing, click, fresh, top_up
from tests.servers.stripe import SECRET_KEY, post_event
from tests.story import Story, context_at, day


def test_a_customer_pays_on_the_hosted_page(stripe, invoice):
    collection = click(invoice)

    assert invoice.number in requests.get(collection.checkout_url, timeout=60).text
    paid = requests.post(collection.checkout_url, allow_redirects=False, timeout=60)
    stripe.deliver()

    assert paid.headers["Location"] == "http://testserver/back"
    payment = fresh(collection).payment
    assert (payment.amount, payment.method, payment.created_by) == (100, "CreditCard", "Stripe (schedule)")
    assert (fresh(invoice).remaining, fresh(collection).state, fresh(collection).next_check_at) == (0, "Paid", None)
    assert list(stripe.keys) == [str(collection.id)]
    assert_both_hold(stripe, "96.80")


def test_a_second_click_returns_to_the_same_checkout(stripe, invoice):
    first, second = click(invoice), click(invoice, return_url="http://testserver/elsewhere")

    assert (second.id, second.checkout_url) == (first.id, first.checkout_url)
    assert len(stripe.all("checkout.session")) == 1


def test_a_click_after_paying_charges_nothing_though_no_event_came(stripe, invoice):
    stripe.pay(click(invoice), delivers=False)

    with pytest.raises(Refused, match="Nothing remains"):
        click(invoice)
    assert_both_hold(stripe, "96.80")


def test_a_checkout_for_more_than_now_remains_is_expired_and_replaced(stripe, story, invoice):
    first = click(invoice)
    story.credit(invoice, "40", on="2026-05-10")

    second = click(invoice)

    assert (fresh(first).state, second.amount) == ("Expired", 60)
    sessions = [(each["status"], each["amount_total"]) for each in stripe.all("checkout.session")]
    assert sessions == [("expired", 10000), ("open", 6000)]


def test_the_sweep_closes_the_checkout_of_an_invoice_that_the_bank_paid(stripe, story, invoice):
    collection = click(invoice)
    story.pay("100", on="2026-05-10")

    sweep_collections()

    assert (fresh(collection).state, stripe.objects[collection.checkout_id]["status"]) == ("Expired", "expired")


@pytest.mark.parametrize(
    ("meanwhile", "credit"), [("paid", 100), ("voided", 100), ("credited", 40), ("written off", 0)]
)
def test_money_that_the_invoice_no_longer_needs_becomes_credit(stripe, story, invoice, meanwhile, credit):
    other, collection, on = story.invoice("70", on="2026-04-11"), click(invoice), "2026-05-10"
    {
        "paid": lambda: story.pay("100", on=on, to={invoice: "100"}),
        "voided": lambda: story.void(invoice, on=on),
        "credited": lambda: story.credit(invoice, "40", on=on),
        "written off": lambda: story.credit(invoice, "100", on=on, is_write_off=True),
    }[meanwhile]()

    stripe.pay(collection)

    assert (story.unspent, fresh(invoice).remaining, fresh(other).remaining) == (credit, 0, 70)
    assert_both_hold(stripe, "96.80")


def test_repeated_and_reordered_events_record_one_payment(stripe, invoice):
    stripe.pay(click(invoice), delivers=False)

    for event in stripe.undelivered[::-1] + stripe.undelivered:
        assert post_event(event).status_code == 200

    assert Payment.objects.count() == 1
    assert_both_hold(stripe, "96.80")


def test_a_forged_event_is_refused_and_a_signed_one_is_not_believed(stripe, client, invoice):
    collection = click(invoice)
    session = stripe.objects[collection.checkout_id] | {"status": "complete", "payment_intent": "pi_invented"}
    event = {"type": "checkout.session.completed", "created": session["created"], "data": {"object": session}}
    stripe.calls.clear()

    refused = [post_event(event, secret="whsec_other"), post_event(event, age=301)]
    for body, header in [(b"{}", ""), (b"\xff", "t=1,v1=a"), (b"{}", "t=1,v1=é"), (b"{}", "t")]:
        headers = {"Stripe-Signature": header}
        refused.append(client.post("/billing/stripe/webhook", body, "application/json", headers=headers))

    assert {(each.status_code, each.json()["code"]) for each in refused} == {(400, "INVALID_SIGNATURE")}
    assert stripe.calls == []
    assert post_event(event).status_code == 200
    assert (fresh(collection).state, Payment.objects.count()) == ("Open", 0)


def test_the_webhook_ignores_others_payments_and_names_what_it_cannot_read(stripe, client, settings, invoice):
    click(invoice)
    stripe.calls.clear()

    foreign = {"created": 1, "data": {"object": {"id": "cs_1", "client_reference_id": "cart 7"}}}
    assert (post_event(foreign).status_code, stripe.calls) == (200, [])
    assert "not a Stripe event" in post_event({"object": "v2.core.event"}).json()["message"]
    assert client.get("/billing/stripe/webhook").status_code == 405
    settings.DUEBOOK_STRIPE_WEBHOOK_SECRET = ""
    assert post_event(foreign, secret="").status_code == 404
    with pytest.raises(Refused, match="not available"):
        click(invoice)


def test_a_payment_whose_events_are_lost_is_found_and_posted_on_the_first_open_day(stripe, clock, invoice):
    collection = click(invoice)
    stripe.pay(collection, delivers=False)
    clock.shift(timedelta(days=24))
    close_month(month=Month.parse("2026-04"), context=context_at("2026-06-02"))
    close_month(month=Month.parse("2026-05"), context=context_at("2026-06-02"))

    sweep_collections()

    payment = fresh(collection).payment
    assert (payment.paid_at.date(), payment.credit.received_on) == (day("2026-05-10"), day("2026-06-01"))
    assert_both_hold(stripe, "96.80")


def test_a_debit_is_under_way_until_it_succeeds(stripe, clock, invoice):
    collection = click(invoice)
    intent = stripe.pay(collection, delayed=True)

    with pytest.raises(Refused, match="already under way"):
        click(invoice)
    assert (fresh(collection).state, fresh(invoice).remaining) == ("Processing", 100)

    clock.shift(timedelta(days=4))
    stripe.succeed(intent)
    sweep_collections()

    assert fresh(collection).payment.paid_at.date() == day("2026-05-14")
    assert_both_hold(stripe, "96.80")


def test_a_debit_that_fails_says_why_and_frees_the_invoice(stripe, invoice):
    collection = click(invoice)
    stripe.fail(stripe.pay(collection, delayed=True))
    stripe.deliver()

    assert (fresh(collection).state, fresh(collection).failure) == ("Failed", "The account has insufficient funds.")
    assert click(invoice).id != collection.id
    assert_both_hold(stripe, "0")


def test_a_top_up_for_another_amount_replaces_the_open_one(stripe, story):
    first, again, other = (top_up(story.reseller, amount) for amount in ("50", "50", "100"))
    stripe.pay(other)

    assert (again.id, fresh(first).state, story.unspent) == (first.id, "Expired", 100)


def test_money_that_cannot_be_recorded_is_a_failure_until_it_can(stripe, clock, story, invoice):
    collection = click(invoice)
    intent = stripe.pay(collection, delivers=False)
    mistake = story.pay("1", on="2026-05-10", reference=intent)
    stripe.deliver()

    assert fresh(collection).state == "Unrecorded"
    assert f"'{intent}' is the reference of the payment of 1.00 USD" in fresh(collection).failure
    with pytest.raises(Refused, match="already under way"):
        click(invoice)

    story.reverse(mistake, on="2026-05-10")
    clock.shift(timedelta(hours=1))
    sweep_collections()

    assert (fresh(collection).state, fresh(collection).failure) == ("Paid", "")
    assert_both_hold(stripe, "96.80")


def test_unrecorded_money_that_is_paid_back_in_stripe_frees_the_invoice(stripe, story, invoice):
    collection = click(invoice)
    intent = stripe.pay(collection, delivers=False)
    story.pay("1", on="2026-05-10", reference=intent)
    stripe.deliver()

    stripe.refund(intent, 10000)
    stripe.deliver()

    assert (fresh(collection).state, click(invoice).amount) == ("Failed", 99)
    assert_both_hold(stripe, "-3.20")


def test_a_checkout_that_stripe_no_longer_knows_stops_blocking_its_invoice(stripe, clock, invoice):
    collection = click(invoice)
    del stripe.objects[collection.checkout_id]
    clock.shift(timedelta(hours=26))

    assert click(invoice).id != collection.id
    assert fresh(collection).state == "Failed"
    assert "check the secret key" in fresh(collection).failure


def test_what_cannot_be_paid_is_refused(stripe, story, invoice):
    other = Story("Tehran Cars", currency_code="IRR")

    with pytest.raises(Refused, match=r"at least 0\.50 USD"):
        click(story.invoice("0.20", on="2026-04-10"))
    with pytest.raises(NotFound):
        click(invoice, context=replace(context_at("2026-05-10"), bound_to=other.reseller.id))
    invoice.account_id = other.reseller.id
    with pytest.raises(NotFound):
        click(invoice)
    assert (Collection.objects.count(), stripe.calls) == (0, [])

    with pytest.raises(Refused, match="cannot be paid online"):
        top_up(other.reseller, "5000")
    assert list(Collection.objects.values_list("state", "failure")) == [
        ("Failed", "Stripe refused: Invalid currency: irr.")
    ]


def test_yen_are_not_cents(stripe, db):
    story = Story("Osaka Motors", currency_code="JPY")

    stripe.pay(click(story.invoice("10000", on="2026-04-10")))

    assert (clearing(), stripe.balance) == ({"JPY": 9680}, 9680)


def test_the_database_refuses_a_second_collection_and_a_changed_one(stripe, story, invoice):
    collection, new = click(invoice), {"account": story.reseller, "amount": 5, **context_at("2026-05-10").created}
    top_up(story.reseller, "50")

    for about, guard in [(invoice, "one_collection_under_way"), (None, "one_top_up_open")]:
        with pytest.raises(IntegrityError, match=guard), transaction.atomic():
            Collection.objects.create(invoice=about, **new)
    stripe.pay(collection)
    for change in [{"amount": Decimal(1)}, {"state": "Open"}, {"state": "Open", "payment": None}]:
        with pytest.raises(DatabaseError), transaction.atomic():
            Collection.objects.filter(id=collection.id).update(**change)


def test_stripe_is_never_called_in_a_transaction(stripe, invoice):
    with pytest.raises(RuntimeError, match="in a transaction"), transaction.atomic():
        click(invoice)
    assert stripe.calls == []


def test_a_wrong_key_reaches_no_log_and_finance_hears_of_it(stripe, clock, settings, caplog, invoice):
    caplog.set_level(logging.DEBUG)
    collection = click(invoice)
    settings.DUEBOOK_STRIPE_SECRET_KEY = f"{SECRET_KEY}_revoked"
    clock.shift(timedelta(hours=3))

    sweep_collections()

    assert "does not accept DUEBOOK_STRIPE_SECRET_KEY" in caplog.text
    assert "does not accept DUEBOOK_STRIPE_SECRET_KEY" in fresh(collection).failure
    assert SECRET_KEY not in caplog.text + fresh(collection).failure
    assert collection.checkout_url not in caplog.text


def test_a_refund_is_made_once_even_when_stripe_has_forgotten_its_key(stripe, invoice):
    intent = stripe.pay(click(invoice))

    first = gateway.refund(intent, Decimal(30), invoice.currency, key="k")
    stripe.keys.clear()

    assert gateway.refund(intent, Decimal(30), invoice.currency, key="k") == first
    assert [each["amount"] for each in stripe.all("refund")] == [3000]


@pytest.mark.parametrize("delivers", [True, False])
def test_a_debit_under_way_pays_the_reissue_which_cannot_be_paid_meanwhile(stripe, story, invoice, delivers):
    intent = stripe.pay(click(invoice), delayed=True, delivers=delivers)
    reissue = story.void(invoice, on="2026-05-10", reissue=True)

    with pytest.raises(Refused, match="already under way"):
        click(reissue)
    assert not invoices_to_chase(on=day("2026-07-01"))
    stripe.succeed(intent)
    stripe.deliver()

    assert (fresh(reissue).remaining, story.unspent) == (0, 0)
    assert_both_hold(stripe, "96.80")
