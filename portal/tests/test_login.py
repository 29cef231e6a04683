import re
from datetime import timedelta
from functools import partial

import pytest
import time_machine
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from accounts.models import Account
from core.context import Context
from core.models import IdempotencyKey
from events.models import Delivery, Event
from events.services.deliver import deliver_next
from portal.admin import ViewAsCustomer
from portal.links import token_of
from portal.models import LoginLink, Session
from portal.services.create_link import create_link
from portal.services.use_link import use_link
from portal.sessions import COOKIE
from portal.tasks import mail_links, sweep_logins
from portal.tests.conftest import visitor
from products.policies.tests.stories import policy
from products.resellers.services.resellers import update_reseller
from tests.factories import StaffFactory
from tests.story import Story, instant
from tests.support.api_client import Api
from tests.support.racing import race

ANNA = "Anna@northfield.example"


@pytest.fixture
def clock():
    with time_machine.travel(instant("2026-05-10T12:00"), tick=False) as traveller:
        yield traveller


@pytest.fixture
def account(db, clock):
    return Story(email=f"{ANNA}, bob@northfield.example").reseller


@pytest.fixture
def mailed_token(smtp, eager_tasks):
    def ask(address=ANNA):
        Client().post("/portal/login", {"email": address})
        return re.search(r"^http://testserver/portal/enter\?token=(\S+)", smtp.mails.pop().get_content(), re.M)[1]

    return ask


def enter(token, client=None, **more):
    return (client or Client()).post("/portal/enter", {"token": token, **more})


def is_in(client):
    return client.get("/portal/details").status_code == 200


def set_addresses(account, email):
    update_reseller(account_id=account.id, email=email, context=Context.of_schedule())


def test_opening_a_link_only_shows_a_button_which_works_once(account, mailed_token, smtp, client):
    token = mailed_token("ANNA@northfield.example")

    for _ in range(2):
        assert "<button" in client.get("/portal/enter", {"token": token}).text
    assert not is_in(client)
    assert enter(token, client).url == "/portal"
    assert is_in(client)
    assert enter(token).status_code == 410
    assert (smtp.recipients, Session.objects.get().address) == ([ANNA], ANNA)


def test_a_link_lasts_15_minutes_and_a_session_12_hours_and_then_both_are_deleted(account, mailed_token, clock, client):
    first, second = mailed_token(), mailed_token()

    clock.shift(timedelta(minutes=15, seconds=-1))
    assert enter(first, client).status_code == 302
    clock.shift(1)
    assert enter(second).status_code == 410
    sweep_logins()
    assert (LoginLink.objects.count(), is_in(client)) == (0, True)
    clock.shift(timedelta(hours=12))
    assert not is_in(client)
    sweep_logins()
    assert not Session.objects.exists()


def test_of_requests_that_race_for_a_link_one_gets_in(transactional_db):
    accounts, context = [Story(name).reseller for name in ("Northfield", "Southgate")], Context.of_schedule()
    link = create_link(account_id=accounts[0].id, context=context)
    LoginLink.objects.update(account_ids=[each.id for each in accounts])

    tokens = race(*(partial(use_link, link, account=each, context=context) for each in accounts * 2))

    assert len(list(filter(None, tokens))) == Session.objects.count() == 1


def test_known_and_unknown_addresses_get_the_same_page_for_the_same_work(account, smtp, client):
    def ask(address):
        with CaptureQueriesContext(connection) as queries:
            page = client.post("/portal/login", {"email": address}, headers={"Accept-Language": "de"})
        assert not [each for each in queries if "accounts_account" in each["sql"]]
        return page.status_code, page.text, len(queries)

    Account.objects.filter(id=policy("P-1", on="2026-05-09").id).update(email="holder@policy.example")
    ask("nna@northfield.example")
    known = ask(ANNA)

    assert known == ask("nobody@northfield.example") == ask("holder@policy.example")
    assert "Prüfen Sie Ihr Postfach" in known[1]
    mail_links()
    assert smtp.recipients == [ANNA]


def test_links_are_limited_by_address_and_by_client(account, clock, eager_tasks):
    def ask(address, client):
        return Client(REMOTE_ADDR=client).post("/portal/login", {"email": address}).status_code

    for address in ANNA, "nobody@northfield.example":
        assert [ask(address, f"192.0.2.{n}") for n in range(6)] == [200] * 5 + [429]
    assert [ask(f"{n}@northfield.example", f"2001:db8::{n}") for n in range(31)] == [200] * 30 + [429]
    clock.shift(timedelta(minutes=15))
    assert ask(ANNA, "2001:db8::1") == 200


def test_an_address_on_several_accounts_chooses_among_those_only(account, mailed_token, client):
    second, stranger = Story("Southgate Cars", email=ANNA.lower()).reseller, Story("Stranger").reseller
    token = mailed_token()

    page = enter(token, client, account=stranger.id).text
    assert [each.name in page for each in (account, second, stranger)] == [True, True, False]
    enter(token, client, account=second.id)
    assert Session.objects.get().account_id == second.id
    assert enter(token, account=account.id).status_code == 410


def test_removing_an_address_ends_its_sessions_and_links_even_if_it_is_put_back(account, mailed_token):
    anna, bob, from_the_app = Client(), Client(), visitor(account)
    enter(mailed_token(), anna)
    enter(mailed_token("bob@northfield.example"), bob)
    unused = mailed_token()

    set_addresses(account, "BOB@northfield.example; carol@northfield.example")
    set_addresses(account, f"{ANNA},bob@northfield.example")

    assert [is_in(each) for each in (anna, bob, from_the_app)] == [False, True, True]
    assert enter(unused).status_code == 410


def test_no_table_or_log_holds_the_token_even_if_the_mail_server_quotes_it(account, smtp, client, caplog):
    client.post("/portal/login", {"email": ANNA})
    token = token_of(LoginLink.objects.get())
    smtp.final_reply = f"554 5.7.1 Blocked link: /portal/enter?token={token}"
    mail_links()
    enter(token, client)
    client.get("/portal/enter", {"token": token})

    rows = " UNION ALL ".join(
        f'SELECT t::text FROM "{name}" t' for name in connection.introspection.django_table_names()
    )
    with connection.cursor() as cursor:
        cursor.execute(rows)
        everything = str(cursor.fetchall()) + caplog.text
    assert token in smtp.mails[0].get_content()
    assert "Blocked link" in everything
    assert "?token=[hidden]" in Delivery.objects.get().text
    assert token.partition(".")[2] not in everything
    assert client.cookies[COOKIE].value not in everything
    assert enter(Event.objects.get(type="PortalLinkRequested").payload["linkId"]).status_code == 410


def test_a_link_that_expired_in_the_outbox_is_not_mailed(account, smtp, client, clock):
    smtp.refusals[ANNA] = "450 Try later"
    client.post("/portal/login", {"email": ANNA})
    mail_links()
    clock.shift(timedelta(minutes=15))

    deliver_next(context=Context.of_schedule())

    assert Delivery.objects.get().state == "Skipped"


def test_logging_out_ends_the_session_and_not_only_its_cookie(account):
    client, thief = visitor(account), Client()
    thief.cookies[COOKIE] = client.cookies[COOKIE].value

    assert client.get("/portal/logout").status_code == 405
    assert client.post("/portal/logout").url == "/portal/login"
    assert not is_in(thief)


def test_the_companys_app_gets_a_link_at_the_public_address(account, api, settings):
    settings.DUEBOOK_PUBLIC_URL = "https://billing.example"
    ask = {"resellerId": str(account.id)}

    address, token = api.post("/billing/portal-sessions", ask, expect=201)["url"].split("?token=")

    cookie = enter(token).cookies[COOKIE]
    assert address == "https://billing.example/portal/enter"
    assert [cookie[each] for each in ("httponly", "secure", "samesite", "path")] == [True, True, "Lax", "/portal"]
    Api(account=account).post("/billing/portal-sessions", ask, expect=403)
    api.post("/billing/portal-sessions", {"resellerId": str(policy("P-1", on="2026-05-09").id)}, expect=400)
    settings.DUEBOOK_PORTAL = False
    assert api.post("/billing/portal-sessions", ask, expect=404)["code"] == "PORTAL_OFF"


def test_only_finance_grants_self_service(account, api):
    Api(account=account).patch(f"/resellers/{account.id}", {"selfService": True}, expect=403)
    assert api.get(f"/resellers/{account.id}")["selfService"] is False

    api.patch(f"/resellers/{account.id}", {"selfService": True})

    assert Account.objects.get().self_service


def test_the_admin_and_the_portal_share_no_session_until_finance_views_as_the_customer(account, client):
    customer = visitor(account)
    assert customer.get("/admin/").url.startswith("/admin/login/")
    assert (
        customer.get("/resellers", headers={"Authorization": f"Bearer {customer.cookies[COOKIE].value}"}).status_code
        == 401
    )
    client.force_login(StaffFactory(roles=["Clerk"]), "django.contrib.auth.backends.ModelBackend")
    assert not is_in(client)

    page = client.post(ViewAsCustomer.url(account), follow=True)

    assert "You are viewing as the customer" in page.text
    assert Session.objects.get(is_preview=True).expires_at == timezone.now() + timedelta(hours=1)


def test_a_link_that_is_kept_for_a_retry_cannot_be_read_from_the_database(account, api):
    ask = partial(api.post, "/billing/portal-sessions", {"resellerId": str(account.id)}, expect=201)

    first, second = (ask(headers={"Idempotency-Key": "once"})["url"] for _ in range(2))

    assert first == second
    assert first.split("?token=")[1].encode() not in bytes(IdempotencyKey.objects.get().body)


def test_a_second_click_on_a_link_leads_in_only_the_browser_that_used_it(account, mailed_token, client):
    token = mailed_token()

    assert [enter(token, client).url for _ in range(2)] == ["/portal", "/portal"]
    assert enter(token).status_code == 410
