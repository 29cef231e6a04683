"""No name in a request is dropped: it is read, it holds what is stored, or it is refused."""

import re
from decimal import Decimal
from uuid import UUID

import pytest
from rest_framework.serializers import DictField, JSONField, ListField, Serializer

from audit.models import Change
from core.api.fields import Batch
from core.api.serializers import BaseSerializer
from invoicing.models import Charge
from tests.api.routes import DEALER, EXAMPLES, PAYMENT, PRICE, USAGE, WHY, failure, fill, operations
from tests.api.world import stored, undone
from tests.support.api_client import Api

WRITES = [each for each in EXAMPLES if each.method != "GET"]
EVENT = "/api/billing/events"
# These are about no account or about many, or, like a message about a dealer, hold no amount.
NO_CURRENCY = re.compile(
    "^/events|^/(sources|token|billing/company|billing/periods|billing/price-changes|billing/ledger-accounts)|/withdraw$"
    "|^/billing/exchange-rates"
)


def respelt(value, spell):
    if isinstance(value, dict):
        return {spell(key): respelt(inner, spell) for key, inner in value.items()}
    return [respelt(inner, spell) for inner in value] if isinstance(value, list) else value


def shouted(name):
    return re.sub("([A-Z])", r"_\1", name).upper()


def stating(example, world, **keys):
    """Return an example's body with more keys: in its row, if it is a batch."""
    body = fill(example.body, world) or {}
    batch = next((name for name in ("transactions", "charges", "events") if name in body), None)
    return {batch: [body[batch][0] | keys]} if batch else body | keys


def refusal_of(response):
    if response.status_code == 200 and response.body.get("rejected"):
        return response.body["rejected"][0]["message"]
    assert response.status_code == 400, (response.request["PATH_INFO"], response.body)
    return failure(response)["message"]


def test_every_route_refuses_an_unknown_name_in_its_query_and_in_its_body(api):
    for method, route in operations():
        path = "/" + re.sub("<.*?>", str(UUID(int=1)), route)
        assert refusal_of(api.call(method, path, colour="red")).startswith("colour: This name is unknown"), route
        if (method, path) not in [("POST", EVENT), ("POST", "/events")]:
            needed = next((each.query for each in EXAMPLES if (each.method, each.match.route) == (method, route)), {})
            query = {name: UUID(int=1) if "{" in value else value for name, value in needed.items()}
            assert refusal_of(api.call(method, path, {"colour": None}, **query)).startswith("colour: "), route


def test_only_events_and_the_rows_of_a_batch_take_extra_keys():
    def lenient(field, *, is_row=False):
        if isinstance(field, Serializer):
            if not isinstance(field, BaseSerializer) or field.takes_extra_keys != is_row:
                yield type(field).__name__
            for inner in field.fields.values():
                yield from lenient(inner)
        elif isinstance(field, ListField):
            yield from lenient(field.child, is_row=isinstance(field, Batch))
        elif isinstance(field, DictField | JSONField):
            yield field.field_name

    serializers = {serializer for each in EXAMPLES for serializer in (each.spec.body, each.spec.query) if serializer}
    assert [name for serializer in serializers for name in lenient(serializer())] == ["FundsEventSerializer"]


@pytest.mark.whole
def test_every_route_reads_its_names_with_underscores(api, world):
    for example in EXAMPLES:
        path, body, query = fill([example.path, example.body, example.query], world)
        with undone():
            answer = api.call(example.method, path, respelt(body, shouted), **respelt(query, shouted), _="17")
        assert answer.status_code == example.status, (example, answer.body)
        assert not (isinstance(answer.body, dict) and answer.body.get("rejected")), example


@pytest.mark.whole
def test_no_way_of_asking_for_a_dry_run_does_the_real_thing(api, world):
    before = stored()
    for example in WRITES:
        path, body = fill([example.path, example.body], world)
        for query in {"dryRun": "true"}, {"dry_run": ""}:
            assert "dry" in refusal_of(api.call(example.method, path, body, **query)), example
        answer = api.call(example.method, path, stating(example, world, dry_run=True))
        assert answer.body.get("dryRun") or "dry" in refusal_of(answer), example
    assert stored() == before


@pytest.mark.whole
def test_every_route_refuses_a_currency_or_tenant_that_is_not_the_accounts(api, world):
    sets_its_own = {"/resellers", "/api/v1/ads-billing/accounts", "/v1/admin/pricing", "/v1/admin/operator-costs"}
    sets_its_own |= {"/billing/price-lists", "/billing/exchange-rates"}
    before = stored()
    for example in WRITES:
        for name, value in [("tenantId", "another")] + [("currency", "CHF")] * (example.path not in sets_its_own):
            answer = api.call(example.method, fill(example.path, world), stating(example, world, **{name: value}))
            assert refusal_of(answer).startswith(f"{name}: "), example
    assert stored() == before


@pytest.mark.whole
def test_every_route_about_an_account_takes_its_currency(api, world):
    for example in WRITES:
        if not NO_CURRENCY.search(example.path):
            body = stating(example, world, currency="vnd" if "/ads-billing/" in example.path else "usd")
            with undone():
                answer = api.call(example.method, fill(example.path, world), body, expect=example.status).body
            assert not (isinstance(answer, dict) and answer.get("rejected")), example


def test_dollars_are_not_booked_at_par_on_a_canadian_account(api):
    reseller = api.post("/resellers", {"name": "Maple Motors", "currency": "CAD"})["resellerId"]
    payment = {"resellerId": reseller, "totalAmount": 100, "paymentMethod": "Cash"}

    refusal = api.post("/billing/payments", payment | {"currency": "USD"}, expect=400)
    api.post("/billing/payments", payment | {"currency": "CAD"})

    assert refusal["code"] == "CURRENCY_MISMATCH"
    assert refusal["errors"] == {"currency": ["The account is in CAD, not USD, and nothing is converted."]}
    assert api.get("/billing/balance", resellerId=reseller)["credit"] == 100


def test_a_refusal_suggests_the_nearest_name_or_the_right_place(api, world):
    nested = fill(PAYMENT, world) | {"invoicePayments": [{"invoiceId": world.invoice, "amount": 10}]}
    waiver = f"/billing/charges/{Charge.objects.first().id}/waive"

    assert api.get("/billing/invoices", paymentStatus="Paid", expect=400)["errors"] == {
        "paymentStatus": ["This name is unknown. The nearest known one is paymentStatuses."]
    }
    assert api.post("/billing/payments", nested, expect=400)["errors"] == {
        "invoicePayments[0].amount": ["This name is unknown. The nearest known one is amountPaid."]
    }
    assert api.post(waiver, WHY, dryRun="true", expect=400)["errors"] == {
        "dryRun": ["This belongs in the body. Move it there."]
    }


def test_a_body_of_unknown_names_gets_a_short_answer(api):
    errors = api.post("/sources", {f"{number}{'x' * 200}": 1 for number in range(5000)}, expect=400)["errors"]

    assert [len(name) for name in errors] == [60] * 5


def test_months_that_were_billed_elsewhere_are_not_billed_again_however_that_is_spelt(api, world):
    body = fill(DEALER, world) | {"onboarded_date": "2026-04-01", "billed_through": "2026-05"}

    dealer = api.post("/dealers", body)

    assert (dealer["billedThrough"], dealer["onboardedDate"]) == ("2026-05", "2026-04-01T00:00:00Z")
    assert not Charge.objects.filter(dealer=dealer["dealerId"]).exists()


@pytest.mark.parametrize(
    ("query", "count"),
    [
        ({"paymentStatuses[0]": "Paid"}, 0),
        ({"paymentStatuses[0]": "Paid", "PaymentStatuses[1]": "UnPaid"}, 1),
        ({"paymentStatuses[0]": "PartiallyPaid", "payment_statuses[1]": "UnPaid"}, 2),
        ({"paymentStatuses[]": ["Paid", "PartiallyPaid"]}, 1),
        ({"paymentStatuses": ["Paid", "UnPaid"]}, 1),
        ({"paymentStatuses": "Paid,UnPaid", "resellerId": ""}, 1),
    ],
)
def test_a_list_in_a_query_is_repeated_joined_or_indexed(api, world, query, count):
    assert api.get("/billing/invoices", **query)["totalNumber"] == count


def test_a_name_that_is_given_twice_must_have_one_value(api, world):
    source, row = f"/dealers/{world.dealer}/sources/{world.source}", fill(USAGE, world)
    stop = WHY | {"creditLaterMonths": True, "requestedDate": "2026-04-20"}
    before = stored()

    for name, answer in [
        ("totalAmount", api.call("POST", "/billing/payments", fill(PAYMENT, world) | {"total_amount": 11})),
        ("recordCount", api.call("POST", "/usage/transactions", {"transactions": [row | {"record_count": 6}]})),
        ("pageNumber", api.call("GET", "/dealers", pageNumber=1, page_number=2)),
        ("resellerId", api.call("GET", "/dealers", resellerId=[world.reseller, world.dealer])),
        ("resellerId[0]", api.call("GET", "/dealers", **{"resellerId[0]": world.reseller})),
        ("dryRun", api.call("DELETE", source, stop | {"dryRun": False}, dryRun="true")),
    ]:
        assert refusal_of(answer).startswith(f"{name}: ")
    assert stored() == before
    api.post("/billing/payments", fill(PAYMENT, world) | {"total_amount": 10})


def test_a_row_may_hold_extra_keys_and_its_batch_may_not(api, world):
    batch = {"transactions": [fill(USAGE, world) | {"createdAt": "2026-05-09", "currency": None, "dryRun": False}]}

    assert list(api.post("/usage/transactions", batch | {"createdAt": "2026-05-09"}, expect=400)["errors"]) == [
        "createdAt"
    ]
    assert api.post("/usage/transactions", batch, expect=200) == {"accepted": 1, "duplicates": 0, "rejected": []}


def test_a_read_only_key_must_hold_its_stored_value(api, world):
    address = f"/billing/configuration/{world.price}"
    price = api.get(address) | {"price": 56}

    for name, value in {"billingConfigId": world.dealer, "resellerName": "Acme", "createdAt": "2026-01-01"}.items():
        assert list(api.put(address, price | {name: value}, expect=400)["errors"]) == [name]
    assert api.get(address)["price"] == 55
    api.put(address, price | {"createdAt": "2026-05-03T02:00:00+02:00", "billingConfigId": world.price.upper()})
    assert api.get(address)["price"] == 56


def test_what_was_read_can_be_sent_back_in_another_spelling_or_created_again(api, world):
    dealer, reseller = api.get(f"/dealers/{world.dealer}"), api.get(f"/resellers/{world.reseller}")
    renamed = dealer | {"sources": [dealer["sources"][0] | {"name": "eBay"}]}

    assert api.patch(f"/dealers/{world.dealer}", respelt(dealer, shouted)) == dealer
    assert list(api.patch(f"/dealers/{world.dealer}", renamed, expect=400)["errors"]) == ["sources"]
    assert api.post("/resellers", reseller) == reseller
    assert list(api.post("/resellers", {"name": "Acme", "status": "Disable"}, expect=400)["errors"]) == ["status"]


def test_sending_back_a_reseller_that_is_to_end_does_not_call_that_off(api, world):
    address = f"/resellers/{world.reseller}"
    api.put(f"{address}/status", {"status": "Disable"})

    assert api.patch(address, api.get(address))["scheduledDeactivationDate"] == "2026-05-31T00:00:00Z"
    assert api.patch(address, {"status": "Active"})["scheduledDeactivationDate"] is None


def test_a_portal_learns_no_other_accounts_currency(world, other):
    portal = Api(account=world.story.reseller)

    portal.patch(f"/dealers/{other.dealer}", {"currency": "CHF"}, expect=404)
    portal.post("/dealers", fill(DEALER, other) | {"currency": "CHF"}, expect=404)


def test_a_field_that_would_have_no_effect_is_refused(api, world):
    price, before = fill(PRICE, world), stored()

    for method, path, body, name in [
        ("POST", "/billing/configuration", price | {"status": "Disabled"}, "status"),
        ("PUT", f"/billing/configuration/{world.price}", price | {"status": 2}, "status"),
        ("POST", "/billing/configuration", price | {"chargeExistingDealers": True}, "chargeExistingDealers"),
        ("PATCH", f"/resellers/{world.reseller}", {"requestedDate": "2026-05-02"}, "requestedDate"),
    ]:
        assert list(api.call(method, path, body, expect=400).body["errors"]) == [name]
    assert stored() == before


def test_the_reason_for_a_change_of_status_is_kept(api, world):
    api.put(f"/dealers/{world.dealer}/status", {"status": "Disable", "reason": "Sold the lot"})

    assert Change.objects.filter(reason="Sold the lot").exists()


@pytest.mark.whole
def test_an_allocations_id_is_not_repeated_with_other_amounts(api, world):
    def allocation(*shares):
        invoices = [{"invoiceId": invoice, "amountPaid": amount} for invoice, amount in shares]
        return {"allocationId": UUID(int=5), "resellerId": world.reseller, "invoicePayments": invoices}

    april, may = (world.invoice, 10), (world.may_invoice, 20)
    first = api.post("/billing/allocations", allocation(april, may))

    assert api.post("/billing/allocations", allocation(april, may)) == first
    for shares in [april], [april, (world.may_invoice, 21)], [(world.invoice, Decimal("9.99")), may]:
        assert list(api.post("/billing/allocations", allocation(*shares), expect=409)["errors"]) == ["allocationId"]
