"""Who may call what. These tests walk the URL map, so they cover a new route without being told."""

import json
import re
from dataclasses import replace
from uuid import UUID

import pytest
from django.urls import path
from rest_framework.response import Response

from accounts.models import Account
from accounts.scopes import SCOPES
from core.api.views import ANY_SCOPE, BaseView
from tests.api.routes import BOUND_ONLY, DEALER, EXAMPLES, LISTS, failure, fill, guarded_views, operations
from tests.api.world import stored, undone
from tests.support.api_client import Api

pytestmark = pytest.mark.whole


class ForgottenView(BaseView):
    def get(self, request):
        return Response({})


urlpatterns = [path("forgotten", ForgottenView.as_view())]


@pytest.fixture
def portal(world):
    return Api(account=world.story.reseller)


def test_every_route_is_an_endpoint_with_an_example():
    strays = [route for route, view in guarded_views() if not (isinstance(view, type) and issubclass(view, BaseView))]

    assert strays == []
    assert {(example.method, example.match.route) for example in EXAMPLES + BOUND_ONLY} == operations()


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer dbk_unknown", "Bearer not.a.jwt", "Basic YTpi", "Bearer é"])
def test_every_route_is_closed_without_a_valid_token(api, header):
    for route, _ in guarded_views():
        for method in ("GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"):
            address = "/" + re.sub("<.*?>", str(UUID(int=1)), route)
            response = api.call(method, address, headers={"Authorization": header}, expect=401)
            assert (failure(response)["code"], response["WWW-Authenticate"]) == ("UNAUTHORIZED", "Bearer")


def test_every_route_needs_its_scope_and_no_other(world):
    assert [str(each) for each in EXAMPLES if each.scope == ANY_SCOPE] == ["GET /me"]
    for example in (each for each in EXAMPLES if each.scope != ANY_SCOPE):
        without = Api(scopes=set(SCOPES) - {example.scope})
        assert example.scope in failure(example.send(without, world, expect=403))["message"]
        if example.method == "GET":
            without.call("HEAD", fill(example.path, world), expect=403)
        with undone():
            example.send(Api(scopes=[example.scope]), world, expect=example.status)


@pytest.mark.urls(__name__)
def test_a_route_that_names_no_scope_is_closed(api):
    assert "names no scope" in api.get("/forgotten", expect=403)["message"]


def test_a_portal_may_only_read_manage_its_dealers_query_and_ask_for_funds_whatever_its_scopes(world):
    for example in EXAMPLES:
        may_change = example.path.startswith("/dealers") or example.path.endswith(
            ("/credit-lines/request", "/top-ups", "/queries")
        )
        assert not example.allow_bound or example.method == "GET" or may_change
        portal = Api(account=Account.objects.get(id=getattr(world, example.owner)))
        with undone():
            example.send(portal, world, expect=example.status if example.allow_bound else 403)


def test_another_accounts_object_is_missing_just_as_an_unknown_one_is(world, other, portal):
    theirs = [each for each in EXAMPLES if each.allow_bound and fill(vars(each), world) != fill(vars(each), other)]
    before = stored()

    assert theirs
    for example in theirs:
        assert failure(example.send(portal, other, expect=404))["message"].startswith("There is no ")
    assert stored() == before


def test_a_portal_learns_nothing_by_claiming_the_id_of_another_accounts_dealer(world, other, portal):
    refusal = portal.post("/dealers", fill(DEALER, world) | {"dealerId": other.dealer}, expect=404)

    assert refusal == portal.get(f"/dealers/{other.dealer}", expect=404)


def test_a_portals_lists_hold_its_own_rows_only(api, world, other, portal):
    for example in LISTS:
        is_shared = example.path in ("/sources", "/billing/price-lists")  # Their rows name no reseller.
        if example.allow_bound and example.owner == "reseller" and not is_shared:
            own, everyones = portal.get(example.path), api.get(example.path, rowsPerPage=500)
            assert {row["resellerId"] for row in own["data"]} == {world.reseller}
            assert own["totalNumber"] == [row["resellerId"] for row in everyones["data"]].count(world.reseller)
            theirs = {"resellerId": other.reseller} if "resellerId" in example.spec.query().fields else {}
            assert other.reseller not in json.dumps(portal.get(example.path, **theirs), default=str)


@pytest.mark.parametrize(
    ("request_", "body", "field"),
    [
        ("POST /dealers", DEALER, "onboardedDate"),
        ("PUT /dealers/{dealer}/status", {"status": "Disable"}, "requestedDate"),
        ("PUT /dealers/{dealer}/status", {"status": "Active"}, "requestedDate"),
        ("POST /dealers/{dealer}/sources", {"sourceId": "{spare_source}"}, "addedDate"),
        ("DELETE /dealers/{dealer}/sources/{source}", {}, "requestedDate"),
        ("PUT /dealers/{dealer}/sources/{source}/disable", {}, "requestedDate"),
    ],
)
def test_a_portal_dates_its_changes_today(world, portal, request_, body, field):
    (method, address), body = fill([request_.split(), body], world)

    assert list(portal.call(method, address, body | {field: "2026-04-30"}, expect=403).body["errors"]) == [field]
    assert portal.call(method, address, body | {field: "2026-05-10"}).status_code in (200, 201)


def test_a_portal_cannot_backdate_in_the_query_or_mark_months_as_billed(world, portal):
    portal.delete(f"/dealers/{world.dealer}/sources/{world.source}", requestedDate="2026-04-30", expect=403)
    for field in ("billedThrough", "usageBilledThrough"):
        portal.post("/dealers", fill(DEALER, world) | {field: "2026-12"}, expect=403)
        portal.patch(f"/dealers/{world.dealer}", {field: "2026-12"}, expect=400)


def test_a_portal_may_leave_out_its_own_id_everywhere(world, api, portal):
    naming = [each for each in EXAMPLES if each.allow_bound and "resellerId" in (each.body or each.query)]

    assert {"POST /dealers", "GET /billing/balance", "GET /billing/invoices/preview"} <= set(map(str, naming))
    for example in naming:
        body, query = (
            {name: value for name, value in (each or {}).items() if name != "resellerId"}
            for each in (example.body, example.query)
        )
        without = replace(example, body=body or None, query=query)
        with undone():
            without.send(portal, world, expect=example.status)
        assert "resellerId" in without.send(api, world, expect=400).body["errors"]
    created = portal.post("/dealers", fill(DEALER, world) | {"resellerId": None})
    assert created["resellerId"] == portal.get("/billing/balance", reseller_id="")["resellerId"] == world.reseller
