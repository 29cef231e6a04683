import json
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from io import StringIO
from threading import Thread
from uuid import uuid4

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from django.core.management import CommandError, call_command
from jwt.algorithms import ECAlgorithm

from accounts.models import ApiKey
from accounts.services.api_keys import revoke_api_key
from tests.api_client import Api
from tests.story import Story, instant, stamp

pytestmark = pytest.mark.django_db

KEY, STRANGERS_KEY = ec.generate_private_key(ec.SECP256R1()), ec.generate_private_key(ec.SECP256R1())


def make_key(*arguments):
    output = StringIO()
    call_command("create_api_key", *arguments, stdout=output)
    return Api(token=output.getvalue().splitlines()[-1])


def test_the_command_prints_a_key_that_is_stored_only_as_a_hash():
    api = make_key("crm", "--scopes", "accounts.read, billing.read")

    api.get("/resellers")
    api.get("/billing/invoices")
    api.get("/events", expect=403)
    assert api.token not in str(ApiKey.objects.values().get())


def test_the_command_binds_a_key_to_an_account(story):
    Story("Southgate Cars")
    portal = make_key("portal", "--scopes", "all", "--account", str(story.reseller.id))

    assert [row["name"] for row in portal.get("/resellers")["data"]] == ["Northfield Motors"]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["crm", "--scopes", "billing.reed"], "Unknown scope billing.reed"),
        (["crm", "--scopes", ","], "at least one scope"),
        ([" ", "--scopes", "all"], "a name"),
        (["crm", "--scopes", "all", "--account", "00000000-0000-0000-0000-000000000001"], "no account"),
        (["crm", "--scopes", "all", "--expires", "2020-01-01"], "has passed"),
    ],
)
def test_the_command_says_what_is_wrong(arguments, complaint):
    with pytest.raises(CommandError, match=complaint):
        make_key(*arguments)
    assert not ApiKey.objects.exists()


def test_a_key_works_through_its_last_day(clock):
    api = make_key("crm", "--scopes", "all", "--expires", "2026-05-11")

    clock.move_to(instant("2026-05-11T23:59:59"))
    api.get("/events")
    clock.move_to(instant("2026-05-12"))
    assert "expired" in api.get("/events", expect=401)["message"]


def test_a_revoked_key_stops_at_once(api):
    api.get("/events")
    revoke_api_key(key_id=ApiKey.objects.get().id, stamp=stamp("2026-01-01"))

    assert "revoked" in api.get("/events", expect=401)["message"]


class KeySet(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.server.answer is not None:
            self.send_response(200)
            self.end_headers()
            self.wfile.write(self.server.answer)


@pytest.fixture
def jwks_server(settings):
    settings.DUEBOOK_JWT_ISSUER, settings.DUEBOOK_JWT_AUDIENCE = "the-issuer", "duebook"
    with HTTPServer(("127.0.0.1", 0), KeySet) as server:
        public = ECAlgorithm.to_jwk(KEY.public_key(), as_dict=True) | {"kid": "one", "use": "sig"}
        server.answer = json.dumps({"keys": [public]}).encode()
        settings.DUEBOOK_JWT_JWKS_URL = f"http://127.0.0.1:{server.server_port}/{uuid4()}"
        Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture(params=["jwks", "key"])
def provider(request, settings, jwks_server):
    if request.param == "key":
        settings.DUEBOOK_JWT_JWKS_URL = ""
        settings.DUEBOOK_JWT_KEY = KEY.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)


def signed(*, key=KEY, algorithm="ES256", kid="one", without=(), **claims):
    usual = {"iss": "the-issuer", "aud": "duebook", "exp": time.time() + 600, "sub": "crm", "scope": "accounts.read"}
    claims = {name: value for name, value in (usual | claims).items() if name not in without}
    return Api(token=jwt.encode(claims, key, algorithm, headers={"kid": kid}))


def test_a_jwt_carries_its_scopes_in_scope_or_scp(provider):
    signed().get("/resellers")
    signed().get("/events", expect=403)
    signed(scope="accounts.read events.read").get("/events")
    signed(without=["scope"], scp=["events.read"]).get("/events")
    signed(without=["scope"], scp="openid events.read").get("/events")
    signed(without=["scope"]).get("/resellers", expect=403)


def test_a_jwt_that_is_wrong_in_any_way_is_a_401(provider):
    faults = [
        *[{"iss": "the"}, {"aud": "another"}, {"exp": time.time() - 600}, {"nbf": time.time() + 600}],
        *[{"without": [claim]} for claim in ("iss", "aud", "exp")],
        *[{"account_id": value} for value in ("acme", "", None, 7, [])],
        {"key": STRANGERS_KEY},
        {"key": STRANGERS_KEY, "kid": "\ud800"},
        {"key": None, "algorithm": "none"},
        {"key": "s" * 32, "algorithm": "HS256"},
        {"exp": float("inf")},
    ]
    for fault in faults:
        assert signed(**fault).call("GET", "/resellers").status_code == 401, fault


def test_only_the_listed_algorithms_are_accepted(provider, settings):
    settings.DUEBOOK_JWT_ALGORITHMS = ["RS256"]

    signed().get("/resellers", expect=401)


def test_the_configured_claim_binds_a_jwt_to_an_account(provider, settings, story):
    settings.DUEBOOK_JWT_ACCOUNT_CLAIM = "tenant"
    Story("Southgate Cars")

    assert signed(tenant=str(story.reseller.id)).get("/resellers")["totalNumber"] == 1
    assert signed(tenant=str(uuid4())).get("/resellers")["totalNumber"] == 0
    assert signed().get("/resellers")["totalNumber"] == 2


def test_a_renewed_jwt_finds_its_idempotency_keys(provider):
    def create(**claims):
        api = signed(scope="accounts.write", **claims)
        return api.post("/sources", {"name": "CarGurus"}, headers={"Idempotency-Key": "k"})

    assert create(jti="1") == create(jti="2") != create(sub="another")


@pytest.mark.parametrize("answer", [None, b"<html>Down for maintenance</html>", b"{}", b"[]"])
def test_a_broken_identity_provider_is_a_503_and_not_the_callers_fault(jwks_server, answer):
    jwks_server.answer = answer

    assert "identity provider" in signed().get("/resellers", expect=503)["message"]


def test_no_jwt_is_accepted_until_a_provider_is_configured():
    signed().get("/resellers", expect=401)
