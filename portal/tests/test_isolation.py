"""Nothing of an account shows to anyone else. The URL map gives the pages, so a new one is covered at once."""

import re
from datetime import timedelta
from itertools import product

import pytest
import time_machine
from django.test import Client

from core.context import Context
from invoicing.models import Invoice
from portal.links import token_of
from portal.services.create_link import create_link
from portal.sessions import COOKIE
from portal.tests.conftest import visitor
from tests.admin.every_page import routes
from tests.api.world import NOW, stored
from tests.story import Story, instant, source

OPEN = {"portal/login", "portal/enter", "portal/logout", "portal/logo"}
ROUTES = [route for route, _ in routes() if re.match("portal(/|$)", route)]
GUARDED = [route for route in ROUTES if route not in OPEN]


class Customer:
    """A reseller with self-service and one of everything. `secrets` would show on its own pages only."""

    def __init__(self, name):
        story = Story(f"{name} Motors", email=f"accounts@{name}.example", self_service=True)
        story.prices(setup="100", base="50", per_record="0.10", Craigslist="30", CarGurus="40")
        dealer = story.onboard(f"{name} Autos", on="2026-04-08")
        story.use(dealer, records=530, on="2026-04-20")
        invoice = Invoice.objects.get(id=story.bill(on="2026-05-01").invoices[0].id)
        note, line = story.credit(invoice, "5", on="2026-05-07"), invoice.lines.first()
        story.pay("10", on="2026-05-08", reference=f"{name}-1")
        self.account, self.secrets = story.reseller, [name, invoice.number, note.number]
        self.ids = {"dealers": dealer.id, "invoices": invoice.id, "credit-notes": note.id}
        self.ids["lines"] = line.id
        self.fields = {"resellerId": self.account.id, "account": self.account.id, "dealer": dealer.id}
        self.fields |= {"source": source("Craigslist").id, "lines": line.id, "message": "Why?", "month": "2026-04"}

    def url(self, route):
        """An id is of the kind that the part of the path before it names."""
        return "/" + re.sub(r"([\w-]+)/<[^>]+>", lambda found: f"{found[1]}/{self.ids[found[1]]}", route)

    def shows_in(self, response):
        return any(secret in f"{response.headers}{response.getvalue()}" for secret in self.secrets)


@pytest.fixture
def clock(settings):
    settings.DUEBOOK_FILES_PER_MINUTE = 0
    with time_machine.travel(instant(NOW), tick=False) as traveller:
        yield traveller


@pytest.fixture
def north(db, clock):
    return Customer("Northfield")


def walk(client, customer, routes, methods=("get", "post")):
    """Ask for each page, and for it as a file."""
    for route, method, more in product(routes, methods, [{}, {"format": "pdf"}]):
        if method == "get" or not more:
            url = customer.url(route)
            yield route, url, getattr(client, method)(url, customer.fields | more)


def test_another_accounts_ids_are_unknown(north):
    south = Customer("Southgate")
    client, before = visitor(south.account), stored()

    for route, url, response in walk(client, north, GUARDED):
        assert not north.shows_in(response), url
        assert response.status_code < 500, url
        assert "<" not in route or response.status_code in (404, 405), url
    south.ids["lines"] = north.ids["lines"]  # Another's line, under one's own invoice.
    assert {each.status_code for _, _, each in walk(client, south, [r for r in GUARDED if "/lines/" in r])} == {404}
    assert stored() == before


def test_the_walk_reaches_an_accounts_own_records(north):
    """Otherwise the test above would pass on addresses that name nothing."""
    with_ids = [route for route in GUARDED if "<" in route]

    answers = walk(visitor(north.account), north, with_ids, ["get"])

    assert {route for route, _, each in answers if each.status_code in (200, 302)} == set(with_ids)
    assert all(north.shows_in(visitor(north.account).get(url)) for url in ("/portal", "/portal/invoices"))


def test_a_preview_changes_nothing(north):
    client, before = visitor(north.account, is_preview=True), stored()

    for _, url, response in walk(client, north, GUARDED, ["post", "put", "delete"]):
        assert response.status_code in (403, 405), url
    for _, url, response in walk(client, north, GUARDED, ["get"]):
        assert response.status_code < 500, url
    assert stored() == before


def test_without_a_session_or_with_a_dead_link_nothing_shows(north, clock):
    def new_token():
        return token_of(create_link(account_id=north.account.id, context=Context.of_schedule()))

    expired = new_token()
    clock.shift(timedelta(minutes=15))
    used, good = new_token(), new_token()
    assert Client().post("/portal/enter", {"token": used}).status_code == 302
    altered = [good[:-1], good[:33] + used[33:], good[:32], "é\0.", ""]

    for token in expired, used, *altered:
        client = Client()
        for response in client.get("/portal/enter", {"token": token}), client.post("/portal/enter", {"token": token}):
            assert (response.status_code, north.shows_in(response), COOKIE in client.cookies) == (410, False, False)
    for cookie in None, expired, used, good:  # A link is no session, even one that works.
        client = Client(headers={"Cookie": f"{COOKIE}={cookie}"} if cookie else {})
        for _, url, response in walk(client, north, GUARDED):
            assert response.status_code == 405 or response.url == "/portal/login", url
    for _, url, response in walk(Client(), north, sorted(OPEN)):
        assert not north.shows_in(response), url


@pytest.mark.parametrize("setting", ["DUEBOOK_PORTAL", "DUEBOOK_PUBLIC_URL"])
def test_every_page_is_unknown_while_the_portal_is_off(north, settings, setting):
    client = visitor(north.account)
    setattr(settings, setting, "")

    assert {response.status_code for _, _, response in walk(client, north, ROUTES)} == {404}
