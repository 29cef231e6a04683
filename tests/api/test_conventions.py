"""What holds on every route: paths, names, numbers, ids and limits."""

import json
from uuid import uuid4

import pytest

from tests.api.routes import DEALER, EXAMPLES, PAYMENT, PRICE, fill
from tests.api.world import stored, undone


@pytest.mark.whole
def test_a_trailing_slash_is_not_redirected(api, world):
    for example in EXAMPLES:
        with undone():
            example.send(api, world, suffix="/", expect=example.status)


def test_keys_and_ids_are_read_in_any_case(api, world):
    body = json.dumps(fill(PAYMENT, world)).upper().encode()
    id = api.post("/billing/payments", body)["paymentId"]

    assert api.get(f"/billing/payments/{id.upper()}")["invoicePayments"][0]["invoiceId"] == world.invoice


@pytest.mark.parametrize(
    ("sent", "written"),
    [("99999999999999.99", "99999999999999.99"), ('"202.67"', "202.67"), ("1e2", "100.00"), ("0.1000000", "0.10")],
)
def test_money_never_passes_through_a_float(api, story, sent, written):
    body = f'{{"resellerId": "{story.reseller.id}", "paymentMethod": 4, "totalAmount": {sent}}}'
    api.post("/billing/payments", body.encode())

    assert f'"totalAmount":{written},' in api.call("GET", "/billing/payments").content.decode()


@pytest.mark.parametrize("amount", [10.005, "NaN", "Infinity", True, 10**14, 0, -5, "1_000"])
def test_an_amount_that_cannot_be_paid_is_not_rounded(api, story, amount):
    body = {"resellerId": story.reseller.id, "paymentMethod": "Cash", "totalAmount": amount}

    assert list(api.post("/billing/payments", body, expect=400)["errors"]) == ["totalAmount"]


@pytest.mark.parametrize(
    ("path", "body", "id", "change"),
    [
        ("/resellers", {"name": "Acme"}, "resellerId", {"currency": "EUR"}),
        ("/sources", {"name": "eBay"}, "sourceId", {"name": "Bay"}),
        ("/dealers", DEALER, "dealerId", {"scrapingSourceIds": ["{spare_source}"]}),
        ("/billing/configuration", PRICE, "billingConfigId", {"price": 61}),
        ("/billing/payments", PAYMENT, "paymentId", {"totalAmount": 11}),
    ],
)
def test_a_create_call_with_its_own_id_can_be_repeated(api, world, path, body, id, change):
    body = fill(body, world) | {id: str(uuid4())}
    first = api.call("POST", path, body)
    before = stored()

    assert first.body[id] == body[id]
    assert api.post(path, body, expect=first.status_code) == first.body
    assert list(api.post(path, body | fill(change, world), expect=409)["errors"]) == [id]
    assert stored() == before


def test_errors_are_json_whatever_the_client_accepts(api):
    for method, path, status in [("GET", "/nothing", 404), ("GET", "/dealers/7", 404), ("DELETE", "/dealers", 405)]:
        error = api.call(method, path, headers={"Accept": "text/html"}, expect=status).body
        assert (list(error), error["status"]) == (["status", "message", "code"], status)


def test_a_body_may_hold_ten_megabytes(api):
    body = b'{"name": "eBay"}'.ljust(10 * 1024 * 1024)

    api.post("/sources", body)
    assert "10 MB" in api.post("/sources", body + b" ", expect=413)["message"]


def test_json_may_nest_32_deep(api):
    def nested(depth):
        return b'{"transactions": %s}' % (b"[" * (depth - 1) + b"]" * (depth - 1))

    api.post("/usage/transactions", nested(32), expect=200)
    assert "32" in api.post("/usage/transactions", nested(33), expect=400)["message"]


def test_a_batch_may_hold_ten_thousand_items(api):
    assert len(api.post("/usage/transactions", {"transactions": [0] * 10_000}, expect=200)["rejected"]) == 10_000
    assert "10,000" in api.post("/usage/transactions", {"transactions": [0] * 10_001}, expect=400)["message"]
