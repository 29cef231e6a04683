"""Every change of a price says why, which price, from what amount, and who approved it. It is 10 May 2026."""

import pytest
import time_machine

from approvals.tests.asking import ask, grant, require
from audit.descriptions import sentences
from audit.models import Change
from backoffice.tests.importing import Importer
from pricing.models import Price
from products.messaging.admin import rates
from products.messaging.models import MessagePrice, OperatorCost
from products.messaging.services.change_rates import end_rate
from products.messaging.tests import traffic
from products.resellers.admin.prices import AddPrice, CancelPrice, ChangePrice
from products.resellers.services.correct_price import correct_price
from tests.factories import ApiKeyFactory
from tests.story import context_at, instant

ROUTE = {"operatorId": "northtel", "direction": "OUTBOUND", "currency": "USD", "effectiveFrom": "2026-06-01"}


@pytest.fixture(autouse=True)
def tenth_of_may(db):
    with time_machine.travel(instant("2026-05-10")):
        yield


@pytest.fixture
def call(client):
    scopes = ["billing.settings.manage", "messaging.admin"]
    token = ApiKeyFactory(name="CRM", scopes=scopes, context=context_at("2026-05-01")).token

    def send(method, url, body=""):
        answer = getattr(client, method)(url, body, "application/json", headers={"Authorization": f"Bearer {token}"})
        assert answer.status_code in (200, 201), answer.text
        return answer.json()

    return send


def told(reason):
    """Return the rows with this reason: the event, the price, and what the list shows first."""
    changes = Change.objects.filter(reason=reason).order_by("id")
    return [(change.event, change.name, sentences(change)[0]) for change in changes]


def test_the_forms_of_a_resellers_price_ask_why(story, act):
    story.prices(Craigslist="30", base="50")
    source = Price.objects.exclude(source=None).get().source_id
    new = {"type": "MonthlySubscription", "source_id": source, "amount": "35", "starts_at": "2026-06-01"}

    act(AddPrice, story.reseller, **new, reason="Yearly rise", confirms=True)
    coming = Price.objects.get(amount=35)
    act(ChangePrice, coming, amount="33", reason="Haggled", confirms=True)
    act(CancelPrice, coming, reason="Called off")

    assert told("Yearly rise") == [
        ("Added", "Craigslist from 2026-06-01", "Price: 30.00 USD → 35.00 USD"),
        ("Changed", "Craigslist from 2020-01-01", "Ends at: none → 2026-06-01 00:00 UTC"),
    ]
    assert told("Haggled") == [("Changed", "Craigslist from 2026-06-01", "Price: 35.00 USD → 33.00 USD")]
    cancelled = Change.objects.get(reason="Called off", record_id=coming.id)
    assert sentences(cancelled) == ["Cancelled at: none → 2026-05-10 00:00 UTC", "Price: 33.00 USD"]


def test_the_api_keeps_the_reason_for_a_resellers_price(story, call):
    new = {"billingConfigurationType": "Setup", "resellerId": str(story.reseller.id), "effectiveFrom": "2026-06-01"}

    id = call("post", "/billing/configuration", new | {"price": 100, "reason": "Contract"})["billingConfigId"]
    call("put", f"/billing/configuration/{id}", new | {"price": 90, "reason": "Haggled"})
    call("delete", f"/billing/configuration/{id}?reason=Dropped")

    assert [row[:2] for row in told("Contract")] == [("Added", "Setup fee from 2026-06-01")]
    assert told("Haggled") == [("Changed", "Setup fee from 2026-06-01", "Price: 100.00 USD → 90.00 USD")]
    assert [row[:2] for row in told("Dropped")] == [("Changed", "Setup fee from 2026-06-01")]


@pytest.mark.parametrize(
    ("url", "amount", "more", "name"),
    [
        ("/v1/admin/pricing", "unitPrice", {"accountTier": "GOLD", "pricingModel": "PER_SEGMENT"}, "GOLD northtel"),
        ("/v1/admin/operator-costs", "costPerSegment", {}, "northtel"),
    ],
)
def test_the_api_keeps_the_reason_for_a_message_price_or_a_cost(call, url, amount, more, name):
    first = call("post", url, ROUTE | more | {amount: "0.05", "reason": "Contract"})
    second = call("patch", f"{url}/{first['id']}", {amount: "0.06", "reason": "Mistyped"})
    call("delete", f"{url}/{second['id']}?reason=Dropped")

    name = f"{name} OUTBOUND USD from 2026-06-01"
    assert "reason" not in first
    assert [row[:2] for row in told("Contract") + told("Dropped")] == [("Added", name), ("Changed", name)]
    assert told("Mistyped")[-1] == ("Added", name, "Amount: 0.05 → 0.06")


@pytest.mark.parametrize(
    ("model", "add", "change", "end"),
    [
        (MessagePrice, rates.AddMessagePrice, rates.ChangeMessagePrice, rates.EndMessagePrice),
        (OperatorCost, rates.AddOperatorCost, rates.ChangeOperatorCost, rates.EndOperatorCost),
    ],
)
def test_the_forms_of_a_message_price_or_a_cost_ask_why(act, model, add, change, end):
    new = traffic.ROUTE | {"tier": "GOLD", "pricing_model": "PER_SEGMENT", "starts_at": "2026-01-01T00:00"}

    act(add, model, **new, amount="0.05", reason="Contract")
    with time_machine.travel(instant("2026-05-10T00:01"), tick=False):  # Both within one second.
        act(change, model.objects.get(), amount="0.06", reason="Rise")
        act(end, model.objects.get(amount="0.06"), reason="Left")

    assert [row[0] for row in told("Contract")] == ["Added"]
    assert [row[0] for row in told("Left")] == ["Changed"] * 2  # It ends as it starts, so the first one runs on.
    assert told("Rise")[-1][::2] == ("Added", "Amount: 0.05 → 0.06")


def test_the_old_amount_is_never_that_of_a_version_that_was_called_off_or_of_another_price():
    traffic.price("0.05")
    end_rate(MessagePrice, id=traffic.price("0.09", start="2026-06-01").id, context=context_at("2026-05-10"))
    traffic.price("0.01", end="2026-06-01", tier="GOLD")

    traffic.price("0.06", start="2026-06-01", reason="Rise")

    assert told("Rise")[-1][2] == "Amount: 0.05 → 0.06"


def test_a_correction_shows_the_amount_that_was_wrong(story):
    story.price("base", "40")
    wrong = story.price("base", "500", start="2026-01-01")

    correct_price(price_id=wrong.id, amount=wrong.amount / 10, reason="Typo", context=context_at("2026-05-10"))

    assert ("Added", "Base subscription from 2026-01-01", "Price: 500.00 USD → 50.00 USD") in told("Typo")


def test_each_row_of_an_import_has_its_own_reason(story, tmp_path):
    Importer(tmp_path)(
        "prices",
        "reseller,type,price,effective from,reason,region",
        "Northfield Motors,Setup,100,2026-06-01,Contract,North",
        "Northfield Motors,PricePerRecord,0.10,2026-06-01,,North",
    )

    reasons = Change.objects.filter(kind="pricing_price").order_by("id").values_list("reason", flat=True)
    assert list(reasons) == ["Contract", ""]


def test_an_approved_price_names_who_asked_and_who_approved(story, admin_client):
    story.prices(base="50")
    require(prices=True)

    grant(ask(lambda: story.price("base", "45", start="2026-06-01", on="2026-05-10", reason="Loyalty")), by="carla")
    story.charge("5", on="2026-05-10")

    (change,) = (
        admin_client.get("/admin/audit/change/", {"q": "Price added carla 50.00 45.00"}).context["cl"].result_list
    )
    assert (change.actor, change.approver, change.reason) == ("test", "carla", "Loyalty")
    assert sentences(change)[0] == "Price: 50.00 USD → 45.00 USD"
    assert {each.kind for each in Change.objects.exclude(approver="")} == {"pricing_price"}
