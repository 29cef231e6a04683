from io import BytesIO

import pytest
from django.db import connection
from django.http import HttpResponse
from django.test import Client
from django.urls import path
from PIL import Image

from backoffice.demo import set_up_company
from billing_project import urls
from core.errors import Conflict, NotReady
from portal.pages import portal_page
from portal.tests.conftest import visitor
from tests.story import Story, context_at


@portal_page
def failing(visit, how):
    if state := {"busy": "55P03", "outage": "57P03"}.get(how):
        with connection.cursor() as cursor:
            cursor.execute(f"DO $$ BEGIN RAISE 'secret' USING ERRCODE = '{state}'; END $$")
    raise {
        "refused": Conflict("secret", for_customer="No <b>"),
        "slow": NotReady("secret"),
        "bug": ValueError("secret"),
    }[how]


urlpatterns = [
    path("portal/fail/<how>", failing),
    path("portal/file/<format>", portal_page(lambda visit, format: HttpResponse())),
    *urls.urlpatterns,
]
pytestmark = pytest.mark.urls(__name__)


@pytest.mark.parametrize(
    ("page", "status", "words"),
    [
        ("nothing", 404, "Page introuvable"),
        ("fail/refused", 409, "No &lt;b&gt;"),
        ("fail/slow", 503, "Ihre Datei wird erstellt"),
        ("fail/busy", 503, "Zurzeit nicht verfügbar"),
        ("fail/outage", 503, "Zurzeit nicht verfügbar"),
        ("fail/bug", 500, "Ein Fehler ist aufgetreten"),
    ],
)
def test_a_failure_is_a_page_in_the_accounts_language_or_else_the_browsers(db, page, status, words):
    client = visitor(Story(language="de").reseller)
    client.raise_request_exception = False

    response = client.get(f"/portal/{page}", headers={"Accept-Language": "fr"})

    assert (response.status_code, words in response.text, "secret" in response.text) == (status, True, False)
    assert ("Retry-After" in response, "Refresh" in response) == (status == 503, page == "fail/slow")
    assert "no-store" in response["Cache-Control"]
    assert response["Content-Security-Policy"].startswith("default-src 'none'; ")


def test_a_form_needs_its_csrf_token_and_may_go_on_to_checkout(db):
    client = Client(enforce_csrf_checks=True)
    page = client.get("/portal/login")

    refused = client.post("/portal/login", {"email": "a@example.com"})

    assert (refused.status_code, "This form has expired" in refused.text, "admin" in refused.text) == (403, True, False)
    assert "form-action 'self' https://checkout.stripe.com" in page["Content-Security-Policy"]
    assert page["Referrer-Policy"] == "same-origin"


def test_an_accounts_sessions_share_the_limit_on_files(story, settings):
    settings.DUEBOOK_FILES_PER_MINUTE = 2

    answers = [visitor(story.reseller).get("/portal/file/pdf") for _ in range(3)]

    assert [each.status_code for each in answers] == [200, 200, 429]
    assert int(answers[2]["Retry-After"]) <= 60
    assert visitor(Story("Southgate").reseller).get("/portal/file/pdf").status_code == 200


def test_the_logo_needs_no_session(db, client):
    assert client.get("/portal/logo").status_code == 404
    set_up_company(context=context_at("2026-01-01"))

    logo = client.get("/portal/logo")

    assert logo["Content-Type"] == Image.open(BytesIO(logo.content)).get_format_mimetype()
