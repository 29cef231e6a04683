"""Every route, error code and event, as a client sees it on 10 May 2026."""

from decimal import Decimal
from uuid import UUID

import pytest

from accounts.lookup import account_id_named
from products.policies.api import accounts
from products.policies.models import Policy
from products.policies.tests.stories import paid, policy
from tests.api.world import stored
from tests.support.api_client import Api

pytestmark = pytest.mark.usefixtures("clock")

ALL, ONE, PAY = "/api/billing/accounts", "/api/billing/accounts/ACC-1", "/api/billing/payments"
NOW, KEY_TIME = "2026-05-10T12:00:00Z", "2026-05-10T12:00:00.000000Z"
NEW = {
    "accountId": "ACC-1",
    "customerId": "CUST-1",
    "policyNumber": "POL-ACC-1",
    "policyHolderName": "Harbour Bakery",
    "currentPremiumOwed": 1200,
    "billingCycle": "Monthly",
    "effectiveDate": "2026-02-09T00:00:00Z",  # 90 days ago: 19 of February, 31, 30 and 10.
}


def payment(amount, reference="ACH-1"):
    return {"accountId": "ACC-1", "amount": amount, "referenceNumber": reference}


def events(api, type):
    envelope = ("messageId", "type", "occurredUtc")
    return [{k: v for k, v in each.items() if k not in envelope} for each in api.get("/events", type=type)["data"]]


def test_an_account_is_created_pending_and_once_whatever_a_repeat_says(api):
    created = api.post(ALL, NEW)
    before = stored()
    assert api.post(ALL, NEW | {"currentPremiumOwed": -5, "policyNumber": "X"}) == created
    assert stored() == before

    expected = NEW | {"status": "Pending", "totalPaid": 0, "outstandingBalance": 1200, "termMonths": 12}
    expected |= {"createdUtc": NOW, "updatedUtc": NOW, "ledgerAccountId": str(Policy.objects.get().id)}
    assert created == expected | {"message": "Account successfully created"}
    assert (api.get(ONE), api.get(ALL)) == (expected, [expected])


def test_an_account_keeps_the_term_that_it_is_given(api):
    assert api.post(ALL, NEW | {"termMonths": 6})["termMonths"] == api.get(ONE)["termMonths"] == 6


@pytest.mark.parametrize("id", [None, "2026/17 é", "x" * 100])
def test_an_id_is_any_string_or_else_a_new_guid(api, id):
    given = api.post(ALL, NEW | {"accountId": id})["accountId"]

    assert given == (id or str(UUID(given)))
    assert api.post(f"{ALL}/{given}/activate", expect=200)["status"] == api.get(f"{ALL}/{given}")["status"] == "Active"


def test_a_life_publishes_each_change_once(api):
    api.post(ALL, NEW)
    for method, path, body, shows in [
        ("POST", f"{ONE}/activate", None, {"status": "Active"}),
        ("PUT", f"{ONE}/premium", {"newPremiumOwed": 1500, "changeReason": "Flood"}, {"currentPremiumOwed": 1500}),
        (
            "PUT",
            f"{ONE}/billing-cycle",
            {"newBillingCycle": "annual", "changeReason": "Ask"},
            {"billingCycle": "Annual"},
        ),
        ("POST", PAY, payment(250), {"outstandingBalance": 1250}),
        ("POST", f"{ONE}/suspend", {"suspensionReason": "Late"}, {"status": "Suspended"}),
        ("POST", f"{ONE}/activate", None, {"status": "Active"}),
        ("POST", f"{ONE}/close", {"closureReason": "Sold"}, {"status": "Closed"}),
    ]:
        for _ in range(2):
            assert shows.items() <= api.call(method, path, body, expect=200).body.items()

    number = {"policyNumber": "POL-ACC-1"}
    opened = {"customerId": "CUST-1", "premium": 1200, "billingCycle": "Monthly", "effectiveDate": NEW["effectiveDate"]}
    received = {"amount": 250, "referenceNumber": "ACH-1", "totalPaid": 250, "outstandingBalance": 1250}
    premiums = {"oldPremium": 1200, "newPremium": 1500, "changeReason": "Flood"}
    cycles = {"oldCycle": "Monthly", "newCycle": "Annual", "changeReason": "Ask"}
    for type, key, payload in [
        ("BillingAccountCreated", "account-created-ACC-1", number | opened),
        ("AccountActivated", "account-activated-ACC-1", number),
        ("PremiumOwedUpdated", f"premium-updated-ACC-1-{KEY_TIME}", premiums),
        ("BillingCycleUpdated", f"cycle-updated-ACC-1-{KEY_TIME}", cycles),
        ("PaymentReceived", "ACC-1:ACH-1", received),
        ("AccountSuspended", f"account-suspended-ACC-1-{KEY_TIME}", number | {"suspensionReason": "Late"}),
        ("AccountReactivated", f"account-reactivated-ACC-1-{KEY_TIME}", number),
        ("AccountClosed", "account-closed-ACC-1", number | {"closureReason": "Sold", "finalBalance": 1250}),
    ]:
        assert events(api, type) == [{"accountId": "ACC-1", "idempotencyKey": key} | payload]


OTHER = NEW | {"accountId": "ACC-2", "policyNumber": "POL-2"}
CHANGES = [("PUT", "/premium", {"newPremiumOwed": 5}), ("PUT", "/billing-cycle", {"newBillingCycle": "Annual"})]
CHANGES += [("POST", "/activate", None), ("POST", "/suspend", None)]


@pytest.mark.parametrize(
    ("steps", "method", "path", "body", "code", "words"),
    [
        *[
            ("", method, f"{ALL}/nobody{path}", body, "ACCOUNT_NOT_FOUND", "nobody")
            for method, path, body in [*CHANGES, ("POST", "/close", None), ("GET", "", None), ("GET", "%00", None)]
        ],
        *[("close", method, ONE + path, body, "ACCOUNT_CLOSED", "closed") for method, path, body in CHANGES],
        *[(s, "POST", PAY, payment(5), "INVALID_ACCOUNT_STATUS", "status") for s in ("", "activate suspend", "close")],
        ("", "POST", PAY, payment(5) | {"accountId": "nobody"}, "ACCOUNT_NOT_FOUND", "nobody"),
        ("", "POST", ALL, NEW | {"accountId": "ACC-2"}, "DUPLICATE_POLICY_NUMBER", "already exists"),
        ("", "POST", ALL, OTHER | {"currentPremiumOwed": "-0.01"}, "NEGATIVE_PREMIUM", "negative"),
        ("", "PUT", f"{ONE}/premium", {"newPremiumOwed": -1}, "NEGATIVE_PREMIUM", "negative"),
        ("", "POST", ALL, OTHER | {"effectiveDate": "2026-02-08T23:59:59Z"}, "INVALID_EFFECTIVE_DATE", "90 days"),
        ("", "POST", f"{ONE}/suspend", None, "INVALID_ACCOUNT_STATUS", "status"),
        ("activate", "POST", PAY, payment(0), "INVALID_AMOUNT", "greater than zero"),
        ("activate", "POST", PAY, payment(-5), "INVALID_AMOUNT", "greater than zero"),
        ("activate", "POST", PAY, payment("0.99"), "AMOUNT_BELOW_MINIMUM", "minimum"),
        ("activate", "POST", PAY, payment("1000.01"), "PAYMENT_EXCEEDS_BALANCE", "exceeds"),
        ("activate", "POST", PAY, payment("1.001"), "INVALID_REQUEST", "decimals"),
        ("", "POST", f"{PAY}/async", {"accountId": "ACC-1", "amount": 5}, "INVALID_REQUEST", "referenceNumber"),
        ("", "POST", ALL, OTHER | {"accountId": "A/close"}, "INVALID_REQUEST", "accountId"),
        ("", "POST", ALL, OTHER | {"billingCycle": 1}, "INVALID_REQUEST", "billingCycle"),
        *[("", "POST", ALL, OTHER | {"termMonths": n}, "INVALID_REQUEST", "termMonths") for n in (0, 121, 1.5)],
        ("", "POST", ALL, b"{", "INVALID_JSON", "JSON"),
    ],
)
def test_each_refusal_has_its_code_and_stores_nothing(api, steps, method, path, body, code, words):
    policy(active=False)
    for step in steps.split():
        api.post(f"{ONE}/{step}", expect=200)
    before = stored()

    answer = api.call(method, path, body, expect=404 if code == "ACCOUNT_NOT_FOUND" else 400).body

    assert (set(answer), answer["errorCode"]) == ({"error", "errorCode"}, code)
    assert words in answer["error"]
    assert stored() == before


def test_a_reference_is_recognised_before_any_check_and_is_never_freed(api):
    account = policy()
    first = api.post(PAY, payment(1000), expect=200)
    balances = {"totalPaid": 1000, "outstandingBalance": 0}
    assert first == payment(1000) | balances | {"message": "Payment successfully recorded", "wasDuplicate": False}
    assert api.post(PAY, payment(-1), expect=200) == first | {
        "message": "Payment already recorded",
        "wasDuplicate": True,
    }

    api.post(f"/billing/payments/{account.payments.get().id}/reverse", {"reason": "Bounced"}, expect=200)
    assert api.post(PAY, payment(1000), expect=200)["wasDuplicate"]
    assert paid() == 0


def test_the_rules_hold_on_the_shared_route_too(api):
    shared = {"resellerId": str(policy().id), "paymentMethod": "Cash"}
    assert (
        api.post("/billing/payments", shared | {"totalAmount": 1001}, expect=400)["code"] == "PAYMENT_EXCEEDS_BALANCE"
    )
    for _ in range(2):
        api.post("/billing/payments", shared | {"totalAmount": "1.50"})

    assert sorted(each["totalPaid"] for each in events(api, "PaymentReceived")) == [Decimal("1.50"), 3]


def test_keys_that_read_alike_lose_no_event(api):
    for id, reference in ("A:B", "C"), ("A", "B:C"):
        api.post(PAY, payment(5, reference) | {"accountId": policy(id).external_id}, expect=200)

    assert len(events(api, "PaymentReceived")) == 2


def test_the_list_is_read_in_batches_or_paged(api, monkeypatch, django_assert_num_queries):
    assert api.get(ALL) == []
    ids = {policy(f"ACC-{number}", active=False).external_id for number in range(5)}
    monkeypatch.setattr(accounts, "MAX_ROWS", 2)

    with django_assert_num_queries(1 + 3):  # The key, and three batches.
        response = api.call("GET", ALL)
    pages = [api.get(ALL, pageNumber=number, rowsPerPage=2) for number in (1, 2, 3, 4)]

    assert sorted(row["accountId"] for row in response.body) == sorted(ids)
    assert pages == [response.body[:2], response.body[2:4], response.body[4:], []]


def test_a_bound_credential_reads_its_own_account_and_no_more(db):
    own, _ = policy(), policy("ACC-2")
    portal = Api(account=own)

    assert account_id_named("ACC-1") == own.id
    assert portal.get(ALL) == [portal.get(ONE)]
    assert portal.get(f"{ALL}/ACC-2", expect=404)["errorCode"] == "ACCOUNT_NOT_FOUND"
    assert portal.post(PAY, payment(5), expect=403)["errorCode"] == "FORBIDDEN"


def test_health_needs_no_token(client, db):
    answer, general = client.get(f"{PAY}/health"), client.get("/health")

    assert (answer.status_code, answer.json()) == (200, general.json())


def test_an_unknown_path_answers_in_the_shape_of_its_product(api):
    answer = api.get(f"{PAY}/async/not-an-id", expect=404)

    assert (set(answer), answer["errorCode"]) == ({"error", "errorCode"}, "NOT_FOUND")
    assert api.get("/billing/nothing", expect=404)["code"] == "NOT_FOUND"
