"""The SDK against localstripe, which others wrote: it has refunds and signed events, but no Checkout or disputes."""

import json
import sys
from decimal import Decimal

import pytest
import requests

from core.errors import Refused
from core.money import Currency
from payments.cards import gateway
from payments.cards.values import Outcome
from tests.servers.processes import wait_until
from tests.servers.receiver import Receiver

# Its own command would listen on every interface, and keep its data in /tmp.
SERVE = """
import socket
from aiohttp import web
from localstripe import resources, server
resources.Store.dump_to_disk = lambda store: None
web.run_app(server.app, sock=socket.create_server(("127.0.0.1", 0)), print=lambda text: print(text, flush=True))
"""
USD = Currency("USD")


def test_a_refund_a_failed_payment_and_a_signed_event_are_understood(spawn, settings):
    server = spawn(sys.executable, "-c", SERVE)
    server.wait_for_output("CTRL+C")
    url = settings.DUEBOOK_STRIPE_API_BASE = server.output().split("Running on ")[1].split()[0]
    settings.DUEBOOK_STRIPE_SECRET_KEY, settings.DUEBOOK_STRIPE_WEBHOOK_SECRET = "sk_test_local", "whsec_local"

    def post(path, **data):
        response = requests.post(url + path, json=data, headers={"Authorization": "Bearer sk_test_local"}, timeout=60)
        return response.json() if response.content else None

    def pay(number):
        card = {"number": number, "exp_month": 12, "exp_year": 2099, "cvc": "123"}
        method = post("/v1/payment_methods", type="card", card=card)["id"]
        intent = post("/v1/payment_intents", amount=10000, currency="usd", payment_method=method)["id"]
        post(f"/v1/payment_intents/{intent}/confirm")
        return intent

    with Receiver() as receiver:
        hook = {"url": f"{receiver.url}/200", "secret": "whsec_local", "events": ["payment_intent.succeeded"]}
        post("/_config/webhooks/duebook", **hook)
        paid = pay("4242424242424242")

        first, again = (gateway.refund(paid, Decimal("12.50"), USD, key="k") for _ in range(2))
        refunds = requests.get(f"{url}/v1/refunds", auth=("sk_test_local", ""), timeout=60).json()["data"]
        assert [(each["id"], each["amount"]) for each in refunds] == [(first, 1250)] == [(again, 1250)]
        with pytest.raises(gateway.StripeRefused):
            gateway.refund("pi_unknown", Decimal(1), USD, key="other")
        assert gateway.fetch_intent(pay("4000000000000341")).outcome == Outcome.FAILED

        _, body, headers = wait_until(lambda: receiver.requests)[0]
    assert gateway.read_webhook(body, headers["Stripe-Signature"]).payment_intent == paid
    with pytest.raises(Refused, match="Stripe-Signature"):
        gateway.read_webhook(json.dumps(json.loads(body)).encode(), headers["Stripe-Signature"])
