"""The API, the admin, an upload and the command all file the request, and say so."""

import json
from io import StringIO
from uuid import uuid4

import pytest
from django.core.management import call_command
from django.test import Client

from accounts.models import Source
from approvals.admin.requests import Approve, Reject, Withdraw
from approvals.admin.rules import SetRule
from approvals.models import Request, Rule
from approvals.services.decide import reject
from approvals.tests.asking import grant, require, shown, user
from backoffice.models import Import
from backoffice.uploads.steps import confirm
from backoffice.uploads.work import process_upload
from core.admin.columns import url_of, url_of_list
from core.context import Context
from core.errors import Conflict, Forbidden
from pricing.models import Price
from products.policies.tests.stories import policy
from products.resellers.admin.prices import AddPrice
from tests.factories import ApiKeyFactory, ImportFactory, StaffFactory
from tests.story import Story
from tests.support.api_client import Api

PRICES = "/billing/configuration"
FILE = """reseller,type,price,effective from,source
Northfield Motors,MonthlySubscription,50,2026-06-01,
Northfield Motors,MonthlySubscription,30,2026-06-01,Craigslist
"""


@pytest.fixture
def price(story):
    require(prices=True, money=True)
    return {"resellerId": story.reseller.id, "billingConfigurationType": 2, "price": 60, "effectiveFrom": "2026-07-01"}


def log_in(name, *codenames):
    member, client = StaffFactory(username=name, permissions=["view_request", *codenames]), Client()
    client.force_login(member)
    return client


def test_the_api_answers_202_and_its_caller_can_follow_the_request(price):
    token = ApiKeyFactory(name="CRM", scopes=["billing.settings.manage"], context=user("engineer")).token
    crm = Api(token=token)

    answer = crm.post(PRICES, price, expect=202)
    request, address = Request.objects.get(), f"/billing/approvals/{answer['requestId']}"

    assert (crm.get(address)["state"], Price.objects.count()) == ("Pending", 0)
    Api(scopes=["billing.settings.manage"]).get(address, expect=403)
    with pytest.raises(Forbidden):
        grant(request, by="engineer")  # The maker of the key.
    grant(request)
    state = Api(scopes=["billing.read"]).get(address)
    assert (state["decidedBy"], state["recordIds"]) == ("controller (admin)", [str(Price.objects.get().id)])


def test_a_retry_files_nothing_more(api, price):
    keyed = {"headers": {"Idempotency-Key": "k-1"}}
    answers = [api.post(PRICES, price, expect=202, **more) for more in (keyed, keyed, {})]
    grant(Request.objects.get())

    assert [*answers[1:], api.post(PRICES, price, expect=202, **keyed)] == [answers[0]] * 3


def test_a_clients_id_names_one_request(api, price):
    price |= {"billingConfigId": str(uuid4())}
    first = api.post(PRICES, price, expect=202)

    assert Api().post(PRICES, price | {"price": "60.00"}, expect=202) == first
    assert "other content" in api.post(PRICES, price | {"price": 61}, expect=409)["message"]
    reject(request_id=first["requestId"], reason="Too low", context=user("controller"))
    assert "is rejected" in api.post(PRICES, price, expect=409)["message"]
    grant(Request.objects.get(id=api.post(PRICES, price | {"price": 61}, expect=202)["requestId"]))
    assert api.post(PRICES, price | {"price": 61}, expect=200)["billingConfigId"] == price["billingConfigId"]


def test_a_policy_route_waits_too(api, price):
    policy(premium="1000")

    assert api.put("/api/billing/accounts/ACC-1/premium", {"newPremiumOwed": 900}, expect=202)["state"] == "Pending"


def test_a_price_goes_through_approval_in_the_admin(db):
    story = Story("<b>Northfield</b>")
    story.price("base", "50")
    story.onboard(on="2020-01-01")
    chief = log_in("chief", "view_rule", "change_rule")
    clerk = log_in("clerk", "view_price", "add_price", "add_request", "decide_request")
    controller = log_in("controller", "view_price", "add_request", "decide_request")
    rule = {"for_prices": "on", "reason": "Audit"}
    for limits, complaint in ("USD 1,500", "not a limit"), ("ABC 5", "ISO 4217"), ("JPY 0.5", "too many decimals"):
        assert complaint in chief.post(SetRule.url(Rule), rule | {"limits": limits}).text
    assert "Prices wait" in chief.post(SetRule.url(Rule), rule | {"limits": "usd 500"}, follow=True).text
    assert Rule.objects.get().limits == {"USD": "500.00"}

    typed = {"id": uuid4(), "account_id": story.reseller.id, "type": "MonthlySubscription", "amount": "55"}
    typed["starts_at"] = "2999-01-01"
    typed["confirmed"] = clerk.post(AddPrice.url(Price), typed).context["form"].warnings_digest
    page, _ = [clerk.post(AddPrice.url(Price), typed, follow=True) for _ in range(2)]
    request = Request.objects.get()

    def buttons(client):
        return [button["title"] for button in client.get(url_of(request)).context["buttons"]]

    assert all(words in page.text for words in ["Sent for approval", "50.00 USD", "55.00 USD", "+10.0%", "+5.00 USD"])
    assert "<b>North" not in page.text + clerk.get(url_of_list(Request)).text
    assert (buttons(clerk), buttons(controller), buttons(chief)) == (["Withdraw"], ["Approve", "Reject"], [])
    assert [chief.post(each.url(request)).status_code for each in (Approve, Reject, Withdraw)] == [403] * 3
    assert "someone else must approve" in clerk.post(Approve.url(request)).text
    assert "Approved, and done" in controller.post(Approve.url(request), follow=True).text
    facts = controller.get(url_of(Price.objects.get(amount=55))).context["facts"]
    assert {(column.heading, cell) for column, cell in facts} >= {
        ("Asked by", "clerk (admin)"),
        ("Approved by", "controller (admin)"),
    }


def test_an_upload_waits_whole_for_someone_who_neither_sent_nor_confirmed_it(price, admin_client):
    record = ImportFactory(kind="prices", file__content=FILE.encode(), file__name="p.csv", context=user("clerk"))
    process_upload(import_id=record.id, now=record.created_at)
    record.refresh_from_db()
    assert "will wait until a second person" in record.report["warnings"][-1]
    for _ in range(2):
        confirm(import_id=record.id, preview=record.report["preview"], context=user("other clerk"))
        process_upload(import_id=record.id, now=record.created_at)
    request = Request.objects.get()

    assert shown(request, "Price of", "New price") == [("Base subscription", "50.00 USD"), ("Craigslist", "30.00 USD")]
    assert (Price.objects.count(), Source.objects.count()) == (0, 0)
    assert "The file waits for approval" in admin_client.get(url_of(record)).text
    for name in ("clerk", "other clerk"):
        with pytest.raises(Forbidden):
            grant(request, by=name)
    grant(request)
    assert Price.objects.count() == 2
    assert "Imported: 2 new" in admin_client.get(url_of(record)).text


def test_the_command_keeps_its_file_and_approval_reads_it_again(story, price, tmp_path):
    def run(text, *flags):
        (file := tmp_path / "prices.csv").write_text(text)
        call_command("import_file", "prices", file, *flags, stdout=(out := StringIO()), stderr=StringIO())
        file.unlink()
        return out.getvalue()

    result = json.loads(run(FILE, "--json"))
    request = Request.objects.get(id=result["requestId"])
    assert (result["created"], Price.objects.count()) == (0, 0)
    assert f"Sent for approval as request {request.id}" in run(FILE)
    rival = Request.objects.get(id=json.loads(run(FILE.replace(",30,", ",31,"), "--json"))["requestId"])

    with pytest.raises(Forbidden):
        grant(request, by=Context.of_command().actor)
    grant(request)
    with pytest.raises(Conflict, match="Row 3, price"):
        grant(rival)
    assert sorted(Price.objects.values_list("amount", flat=True)) == [30, 50]
    assert sorted(Import.objects.values_list("state", flat=True)) == ["Imported", "Imported", "Sent for approval"]
    assert "0 new, 2 unchanged" in run(FILE)
