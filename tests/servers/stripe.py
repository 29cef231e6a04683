"""A stand-in for Stripe on loopback, written from its docs and its SDK's types, for what localstripe lacks.

It has Checkout with a page to pay on, idempotency keys, balance transactions, disputes, refunds, events and faults.
Its fee is 2.9% and 0.30, and a dispute costs 15.00. Amounts are in Stripe's units.
"""

import hashlib
import hmac
import json
import re
import time
from collections import Counter
from contextlib import suppress
from copy import deepcopy
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from threading import Event, RLock, Thread
from urllib.parse import parse_qsl, urlsplit

import pytest
from django.test import Client

SECRET_KEY, WEBHOOK_SECRET = "sk_test_stand_in", "whsec_stand_in"
PAGE = """<!doctype html><html lang="en"><title>Checkout</title><link rel="icon" href="data:,">
<main><h1>{name}</h1><p>{amount} {currency}</p>
<form method="post"><button>Pay</button></form><a href="{back}">Back</a></main></html>"""


class Rejected(Exception):
    def __init__(self, status, message, type="invalid_request_error"):
        self.answer = status, {"error": {"type": type, "message": message}}


def signature(body, *, secret=WEBHOOK_SECRET, age=0):
    at = int(time.time()) - age
    return f"t={at},v1={hmac.new(secret.encode(), f'{at}.{body}'.encode(), hashlib.sha256).hexdigest()}"


def post_event(event, **how):
    body = json.dumps(event)
    headers = {"Stripe-Signature": signature(body, **how)}
    return Client().post("/billing/stripe/webhook", body, content_type="application/json", headers=headers)


class StandIn(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.objects, self.keys, self.calls, self.undelivered = {}, {}, [], []
        self.settles_in = None  # Or a currency and its rate, such as ("usd", 1.25).
        self.before = self.after = lambda call: None  # Around each call of the API. They may raise `Rejected`.
        self.lock, self.released, self._ids = RLock(), Event(), count(1)
        Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    @property
    def env(self):
        return {
            "DUEBOOK_STRIPE_SECRET_KEY": SECRET_KEY,
            "DUEBOOK_STRIPE_WEBHOOK_SECRET": WEBHOOK_SECRET,
            "DUEBOOK_STRIPE_API_BASE": self.url,
        }

    def __exit__(self, *error):
        self.released.set()
        self.shutdown()
        self.server_close()

    def all(self, kind):
        return [each for each in list(self.objects.values()) if each["object"] == kind]

    @property
    def balance(self):
        return sum(each["amount"] - each["fee"] for each in self.all("balance_transaction"))

    @property
    def balances(self):
        held = Counter()
        for each in self.all("balance_transaction"):
            held[each["currency"].upper()] += each["amount"] - each["fee"]
        return dict(held)

    # What customers, banks and the company do.

    def pay(self, collection, *, delivers=True, delayed=False, late_fee=False):
        """Pay on the collection's Checkout, and return the payment intent's id."""
        intent = self.complete(collection.checkout_id, delayed=delayed, late_fee=late_fee)
        if delivers:
            self.deliver()
        return intent

    def complete(self, session_id, *, delayed=False, late_fee=False):
        with self.lock:
            session = self.objects[session_id]
            if session["status"] != "open":
                raise Rejected(400, f"This Checkout is {session['status']}.")
            money = {"amount": session["amount_total"], "currency": session["currency"]}
            intent = self._add("pi", "payment_intent", **money, status="processing", amount_received=0)
            charge = self._add("ch", "charge", **money, payment_intent=intent["id"], balance_transaction=None)
            intent |= {"latest_charge": charge["id"], "metadata": session["_metadata"]}
            session |= {"status": "complete", "url": None, "payment_intent": intent["id"]}
            if not delayed:
                self.succeed(intent["id"], late_fee=late_fee)
            self._emit("checkout.session.completed", session)
            return intent["id"]

    def succeed(self, intent_id, *, late_fee=False):
        intent = self.objects[intent_id]
        intent |= {"status": "succeeded", "amount_received": intent["amount"]}
        if not late_fee:
            self.take_fee(intent_id)
        self._emit("payment_intent.succeeded", intent)

    def take_fee(self, intent_id):
        charge = self.objects[self.objects[intent_id]["latest_charge"]]
        transaction = self._move(charge, charge["amount"])
        transaction["fee"] = (transaction["amount"] * 29 + 500) // 1000 + 30
        charge["balance_transaction"] = transaction["id"]
        self._emit("charge.updated", charge)

    def fail(self, intent_id, message="The account has insufficient funds."):
        self.objects[intent_id] |= {"status": "requires_payment_method", "last_payment_error": {"message": message}}
        self._emit("payment_intent.payment_failed", self.objects[intent_id])

    def return_debit(self, intent_id):
        """The bank takes back a debit that had succeeded, which costs 4.00."""
        charge = self.objects[self.objects[intent_id]["latest_charge"]]
        charge["failure_balance_transaction"] = self._move(charge, -charge["amount"], fee=400)["id"]
        self._emit("charge.failed", charge)

    def dispute(self, intent_id, amount=None, *, is_inquiry=False):
        intent = self.objects[intent_id]
        money = {"amount": amount or intent["amount"], "currency": intent["currency"]}
        dispute = self._add("dp", "dispute", **money, payment_intent=intent_id, reason="fraudulent")
        dispute["status"] = "warning_needs_response" if is_inquiry else "needs_response"
        dispute["balance_transactions"] = [] if is_inquiry else [self._move(dispute, -dispute["amount"], fee=1500)]
        self._emit("charge.dispute.created", dispute)
        return dispute

    def win(self, dispute):
        dispute["status"] = "won"
        dispute["balance_transactions"].append(self._move(dispute, dispute["amount"], fee=-1500))
        self._emit("charge.dispute.closed", dispute)

    def refund(self, intent_id, amount, metadata=None):
        intent = self._get(intent_id)
        earlier = [each for each in self.all("refund") if each["payment_intent"] == intent_id]
        if amount > intent["amount_received"] - sum(each["amount"] for each in earlier if each["status"] != "failed"):
            raise Rejected(400, "The refund is greater than the unrefunded amount on the charge.")
        money = {"amount": amount, "currency": intent["currency"]}
        refund = self._add("re", "refund", **money, payment_intent=intent_id, metadata=metadata or {})
        refund |= {"status": "succeeded", "balance_transaction": self._move(refund, -amount)["id"]}
        self._emit("refund.created", refund)
        return refund

    def fail_refund(self, refund):
        refund |= {"status": "failed", "failure_reason": "expired_or_canceled_card"}
        refund["failure_balance_transaction"] = self._move(refund, refund["amount"])["id"]
        self._emit("refund.failed", refund)

    def deliver(self):
        """Post the events that are waiting to Duebook's webhook."""
        while self.undelivered:
            assert post_event(self.undelivered.pop(0)).status_code == 200

    # Faults.

    def go_down(self):
        def reject(call):
            raise Rejected(500, "Something went wrong.", "api_error")

        self.before = reject

    def hang(self):
        def wait(call):
            self.released.wait()
            raise Rejected(500, "Something went wrong.", "api_error")

        self.before = wait

    def recover(self):
        from payments.cards.gateway import paused_until

        self.before = self.after = lambda call: None
        paused_until.pop(self.url, None)

    # The API.

    def answer(self, method, path, params, key):
        with self.lock:
            if method == "POST" and key in self.keys:
                first, answer = self.keys[key]
                if first != (path, params):
                    raise Rejected(400, "This key was used with other parameters.", "idempotency_error")
                return answer
            answer = deepcopy(self._route(f"{method} {path}", params))
            for field in (value for name, value in params.items() if name.startswith("expand[")):
                self._expand(answer, field.split("."))
            if method == "POST" and key:
                self.keys[key] = (path, params), answer
            return answer

    def _route(self, call, params):
        if call == "POST /v1/checkout/sessions":
            return self._create_session(params)
        if call == "POST /v1/refunds":
            return self.refund(params["payment_intent"], int(params["amount"]), _under("metadata", params))
        if found := re.fullmatch(r"POST /v1/checkout/sessions/(\w+)/expire", call):
            if (session := self._get(found[1]))["status"] != "open":
                raise Rejected(400, "Only Checkout Sessions with a status of open can be expired.")
            session |= {"status": "expired", "url": None}
            self._emit("checkout.session.expired", session)
            return session
        if found := re.fullmatch(
            r"GET /v1/(?:checkout/sessions|payment_intents|refunds|balance_transactions)/(\w+)", call
        ):
            return self._get(found[1])
        if found := re.fullmatch(r"GET /v1/(dispute|refund|event)s", call):
            rows = self.all(found[1])[::-1]
            if found[1] == "event":
                types, since = _under("types", params).values(), int(params["created[gte]"])
                rows = [each for each in rows if each["type"] in types and each["created"] >= since]
            else:
                rows = [each for each in rows if each["payment_intent"] == params["payment_intent"]]
            if after := params.get("starting_after"):
                rows = rows[[each["id"] for each in rows].index(after) + 1 :]
            return {"object": "list", "url": call[4:], "data": rows[:2], "has_more": len(rows) > 2}  # Short pages.
        raise Rejected(404, f"Unrecognized request URL ({call}).")

    def _create_session(self, params):
        price = "line_items[0][price_data]"
        if (currency := params[f"{price}[currency]"]) == "irr":
            raise Rejected(400, f"Invalid currency: {currency}.")
        session = self._add("cs", "checkout.session", status="open", payment_intent=None, currency=currency)
        session |= {name: params[name] for name in ("client_reference_id", "success_url", "cancel_url")}
        session["amount_total"] = int(params[f"{price}[unit_amount]"]) * int(params["line_items[0][quantity]"])
        session["_name"] = params[f"{price}[product_data][name]"]
        session["_metadata"] = _under("payment_intent_data[metadata]", params)
        session["url"] = f"{self.url}/pay/{session['id']}"
        return session

    def _expand(self, record, fields):
        name, *rest = fields
        if isinstance(record.get(name), str):
            record[name] = deepcopy(self.objects[record[name]])
        if rest and (inner := record.get(name)):
            for each in inner if isinstance(inner, list) else [inner]:
                self._expand(each, rest)

    def _get(self, id):
        if id not in self.objects:
            raise Rejected(404, f"No such object: '{id}'.")
        return self.objects[id]

    def _add(self, prefix, kind, **fields):
        id = f"{prefix}_{next(self._ids):06}"
        self.objects[id] = {"id": id, "object": kind, "created": int(time.time()), **fields}
        return self.objects[id]

    def _move(self, source, amount, *, fee=0):
        currency, rate = self.settles_in or (source["currency"], 1)
        return self._add("txn", "balance_transaction", amount=round(amount * rate), fee=fee, currency=currency)

    def _emit(self, type, record):
        self.undelivered.append(self._add("evt", "event", type=type, data={"object": deepcopy(record)}))


def _under(prefix, params):
    return {name[len(prefix) + 1 : -1]: value for name, value in params.items() if name.startswith(f"{prefix}[")}


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        url, body = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        try:
            if url.path.startswith("/pay/"):
                return self.hosted_page(self.server._get(url.path.removeprefix("/pay/")))
            if (key := self.headers.get("Authorization")) != f"Bearer {SECRET_KEY}":
                raise Rejected(401, f"Invalid API Key provided: {key}")
            self.server.calls.append(call := f"{self.command} {url.path}")
            self.server.before(call)
            params = dict(parse_qsl(url.query or body))
            status, answer = 200, self.server.answer(self.command, url.path, params, self.headers["Idempotency-Key"])
            self.server.after(call)
        except Rejected as rejection:
            status, answer = rejection.answer
        return self.send(status, json.dumps(answer), {"Stripe-Should-Retry": "false"})

    do_GET = do_POST

    def hosted_page(self, session):
        if self.command == "POST":
            self.server.complete(session["id"])
            return self.send(303, "", {"Location": session["success_url"]})
        words = {"name": escape(session["_name"]), "back": escape(session["cancel_url"])}
        page = PAGE.format(amount=session["amount_total"], currency=session["currency"], **words)
        return self.send(200, page, {"Content-Type": "text/html; charset=utf-8"})

    def send(self, status, text, headers):
        with suppress(OSError):  # The caller may have been killed.
            self.send_response(status)
            for name, value in (headers | {"Content-Length": len(text.encode())}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(text.encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def stripe_stand_in(settings, eager_tasks):
    """Paying online is on, and the tasks that its webhook queues run at once."""
    with StandIn() as stand_in:
        for name, value in stand_in.env.items():
            setattr(settings, name, value)
        yield stand_in
        stand_in.recover()
