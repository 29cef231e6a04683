import pytest
from django.core.exceptions import ImproperlyConfigured

from billing_project.config.cors import cors_origins

APP = "https://app.example.com"
ALLOWED = "Access-Control-Allow-Origin"


def preflight(client, path, origin=APP):
    return client.options(path, headers={"Origin": origin, "Access-Control-Request-Method": "POST"})


def test_no_origin_is_allowed_by_default(client):
    assert ALLOWED not in preflight(client, "/dealers")


def test_a_listed_origin_may_call_the_api_with_a_token_and_no_cookie(api, client, settings):
    settings.CORS_ALLOWED_ORIGINS = [APP]

    asked = preflight(client, "/dealers/")
    answers = [api.call("GET", "/me", headers={"Origin": APP}), client.get("/me", headers={"Origin": APP})]

    assert [(each.status_code, each[ALLOWED]) for each in (asked, *answers)] == [(200, APP), (200, APP), (401, APP)]
    assert {"authorization", "idempotency-key"} <= set(asked["Access-Control-Allow-Headers"].split(", "))
    assert "Content-Disposition" in answers[0]["Access-Control-Expose-Headers"]
    assert not any("Access-Control-Allow-Credentials" in each for each in (asked, *answers))
    assert ALLOWED not in preflight(client, "/dealers", "https://app.example.com.other.example")


def test_pages_stay_closed_to_a_listed_origin(db, client, settings):
    settings.CORS_ALLOWED_ORIGINS, settings.DUEBOOK_PORTAL, settings.DUEBOOK_PUBLIC_URL = [APP], True, APP

    for path in "/admin/", "/admin/login/", "/hangfire", "/portal", "/portal/invoices", "/nothing":
        assert ALLOWED not in preflight(client, path), path


def test_origins_are_read_as_browsers_write_them():
    assert cors_origins(" HTTPS://App.example.com:443/, http://localhost:3000,") == [APP, "http://localhost:3000"]


@pytest.mark.parametrize("typed", ["*", "null", "app.example.com", f"{APP}/billing", "https://*.example.com"])
def test_what_is_no_origin_is_refused_by_name(typed):
    with pytest.raises(ImproperlyConfigured, match="DUEBOOK_CORS_ORIGINS"):
        cors_origins(typed)
