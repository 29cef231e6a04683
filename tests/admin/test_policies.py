from core.admin.columns import url_of
from events.admin import Dismiss, Retry
from payments.admin.recording import RecordPayment
from products.policies.admin import actions
from products.policies.models import Policy
from products.policies.tests.stories import paid, policy, queued


def parked_count(client):
    return next(tile["count"] for tile in client.get("/admin/").context["tiles"] if tile["title"] == "Parked messages")


def test_a_policy_lives_its_life_in_the_admin(act):
    typed = {"external_id": "ACC-1", "customer_id": "C", "policy_number": "P", "name": "Harbour Bakery"}
    assert "has 2" in act(actions.AddPolicy, Policy, **typed, premium="1.001").text
    assert "Nothing was changed" in act(actions.AddPolicy, Policy, **typed, premium="100", clicks=2).text
    record = Policy.objects.get()
    act(actions.ActivatePolicy, record)
    act(actions.ChangePremium, record, premium="150", reason="More cover")
    act(actions.ChangeCycle, record, billing_cycle="Annual", reason="Asked for")
    assert "exceeds the outstanding balance of 150.00 USD" in act(RecordPayment, record, amount="151").text
    act(RecordPayment, record, amount="50")
    assert "is suspended" in act(actions.SuspendPolicy, record, reason="Late").text

    assert "closed, with 100.00 USD outstanding" in act(actions.ClosePolicy, record, reason="Sold").text
    assert list(Policy.objects.values_list("status", "billing_cycle")) == [("Closed", "Annual")]


def test_finance_retries_and_dismisses_what_is_parked(admin_client, act):
    record = policy(active=False, on="2024-01-01")
    early, stray = queued(on="2024-01-02").parked, queued("nobody", on="2024-01-02").parked
    assert "still parked" in act(Retry, early).text
    assert parked_count(admin_client) == 2

    act(actions.ActivatePolicy, record)
    assert "has been applied" in act(Retry, early).text
    act(Dismiss, stray, reason="Not ours")
    assert "already dismissed" in act(Retry, stray).text

    early.refresh_from_db(), stray.refresh_from_db()
    assert (early.retries, early.retried_by, stray.dismissed_by) == (2, "admin (admin)", "admin (admin)")
    assert (paid(), parked_count(admin_client)) == (10, 0)
    assert "&quot;referenceNumber&quot;:&quot;Q-1&quot;" in admin_client.get(url_of(early)).text


def test_a_policy_offers_no_button_that_could_do_nothing(admin_client):
    page = admin_client.get(url_of(policy())).text

    assert "Record a payment" in page
    assert [title for title in ("Add a one-off charge", "Invoice now", "Preview next invoice") if title in page] == []
