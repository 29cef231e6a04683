"""Clients that send all the while. Each sends a thing again until it is acknowledged, and never after that."""

import json
import random
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPException
from itertools import count
from threading import Event

USAGE, PAYMENTS, PREPAYMENTS = "usage batches", "payments", "prepayments"
QUEUED, FUNDS = "queued policy payments", "funds from NATS"
ROUTES = {
    USAGE: ("/usage/transactions", 200),
    PAYMENTS: ("/billing/payments", 201),
    PREPAYMENTS: ("/billing/payments", 201),
    QUEUED: ("/api/billing/payments/async", 202),
}
KINDS = [*ROUTES, FUNDS]
_ROWS_IN_A_BATCH = 20
_PAUSE_SECONDS = {USAGE: 0.1, PAYMENTS: 0.1, PREPAYMENTS: 0.3, QUEUED: 0.3, FUNDS: 0.3}


class Load:
    def __init__(self, *, site, seed, token, dealers_of, prepayer):
        self.site, self.seed, self.token, self.dealers_of, self.prepayer = site, seed, token, dealers_of, prepayer
        self.acknowledged = {kind: [] for kind in KINDS}  # Each is the day and the body.
        self.setbacks = defaultdict(Counter)  # By kind: "no answer", "503", and "stored before" the retry.
        self.wrong_answers = []

    @contextmanager
    def running(self, day):
        """On leaving, each client sees what it has in hand acknowledged."""
        self._stop, self._give_up = Event(), Event()
        with ThreadPoolExecutor(len(KINDS)) as threads:
            self._clients = [threads.submit(self._keep_sending, kind, day) for kind in KINDS]
            try:
                yield
                self._stop.set()
                self.site.wait_until(lambda: all(client.done() for client in self._clients))
            finally:
                self._give_up.set()
        for client in self._clients:
            client.result()

    def wait_for_more(self, kinds=KINDS):
        """Wait until each client has had something acknowledged that it first sent after this call."""
        wanted = {kind: len(self.acknowledged[kind]) + 2 for kind in kinds}
        self._wait_until(lambda: all(len(self.acknowledged[kind]) >= least for kind, least in wanted.items()))

    def wait_for_503s(self, *, beyond):
        self._wait_until(lambda: all(self.setbacks[kind]["503"] > beyond[kind] for kind in ROUTES))

    def _wait_until(self, condition):
        def met():
            assert not self.wrong_answers, self.wrong_answers[0]
            for client in self._clients:
                assert not client.done(), client.exception()
            return condition()

        self.site.wait_until(met)

    def _keep_sending(self, kind, day):
        dice = random.Random(f"{self.seed} {day} {kind}")
        for number in count():
            name = f"{day} {kind} {number}"
            body = self._make(kind, name, day=day, dice=dice)
            while not self._give_up.is_set() and not self._send(kind, name, body):
                time.sleep(0.1)
            if self._give_up.is_set():
                return
            self.acknowledged[kind].append((day, body))
            if self._stop.wait(dice.uniform(0, 2 * _PAUSE_SECONDS[kind])):
                return

    def _make(self, kind, name, *, day, dice):
        amount, midnight = dice.randint(1, 200), f"{day}T00:00:00Z"
        if kind == USAGE:  # It is this month's, so that which invoice takes it does not depend on a race.
            dealers = [dealer for dealers in self.dealers_of.values() for dealer in dealers]
            rows = [
                {"transactionId": f"{name} {row}", "dealerId": dice.choice(dealers), "recordCount": dice.randint(1, 50)}
                for row in range(_ROWS_IN_A_BATCH)
            ]
            return {"transactions": [row | {"operationType": "Insert", "transactionDate": midnight} for row in rows]}
        if kind == QUEUED:
            return {"accountId": "queued", "amount": amount, "referenceNumber": name}
        if kind == FUNDS:
            ids = {"messageId": name, "transactionId": name, "customerId": "funds"}
            return {"type": "FundsSettled", **ids, "amount": amount, "settledUtc": midnight}
        # With no id and no reference, only the Idempotency-Key keeps a retry from paying twice.
        payer = self.prepayer if kind == PREPAYMENTS else dice.choice(list(self.dealers_of))
        return {"resellerId": payer, "totalAmount": amount, "paymentMethod": "BankTransfer", "notes": name}

    def _send(self, kind, name, body):
        """Return whether it was acknowledged."""
        if kind == FUNDS:
            self.site.nats.publish("funds.settled", json.dumps(body).encode())
            return True
        route, success = ROUTES[kind]
        try:
            response, text = self.request("POST", route, body, key=None if kind == USAGE else name)
        except (ConnectionError, HTTPException):
            self.setbacks[kind]["no answer"] += 1
            return False
        if response.status == success:
            if response.getheader("Idempotent-Replayed") or json.loads(text).get("duplicates"):
                self.setbacks[kind]["stored before"] += 1
            return True
        if is_unavailable(response, text, code_in="errorCode" if kind == QUEUED else "code"):
            self.setbacks[kind]["503"] += 1
        else:
            self.wrong_answers.append(f"{route} answered {response.status}: {text[:300]}")
        return False

    def request(self, method, route, body=None, *, key=None):
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        with closing(HTTPConnection("127.0.0.1", self.site.port, timeout=180)) as connection:
            headers |= {"Idempotency-Key": key} if key else {}
            connection.request(method, route, body and json.dumps(body), headers)
            response = connection.getresponse()
            return response, response.read().decode()


def is_unavailable(response, text, *, code_in="code"):
    return response.status == 503 and response.getheader("Retry-After") and json.loads(text)[code_in] == "UNAVAILABLE"
