"""What is owed, invoices, credit notes and the statement."""

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounts.models import Account
from invoicing.services.set_letterhead import set_letterhead
from portal.tests.conftest import visitor
from products.ads.tests.advertiser import Advertiser
from tests.story import context_at, customer, instant

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def in_may(db):
    set_letterhead(name="Acme", bank_details="First Bank 123", context=context_at("2026-01-01"))
    with time_machine.travel(instant("2026-05-20")):
        yield


def billed(**details):
    """April's invoice is 80.00, due on 15 May."""
    story = customer(**details)
    (invoice,) = story.bill(on="2026-04-15").invoices
    return story, invoice, visitor(story.reseller)


def test_home_shows_what_is_owed_and_the_next_invoice_but_no_problem():
    story, invoice, client = billed()
    story.pay("30", on="2026-04-20", to={invoice: "30"})
    story.bill(on="2026-05-01")
    story.use(story.dealer, records=500, on="2026-05-02")
    story.add(story.dealer, "Unpriced", on="2026-05-03")

    home = client.get("/portal")

    assert (home.context["balance"].outstanding, home.context["balance"].overdue) == (130, 50)
    assert home.context["upcoming"][0][1] == [("Subscriptions", 80), ("Usage", 50), ("Total", 130)]
    assert 'href="#bank"' in home.text
    assert "First Bank 123" in home.text
    assert "Unpriced" not in home.text + client.get("/portal/invoices/next").text


def test_pay_links_to_the_payment_page_except_in_a_preview(settings):
    settings.DUEBOOK_STRIPE_SECRET_KEY, settings.DUEBOOK_STRIPE_WEBHOOK_SECRET = "sk_test_1", "whsec_1"
    story, _, client = billed()

    home = client.get("/portal")

    assert f'href="{home.context["rows"][0].payment_url}"' in home.text
    assert "#bank" not in home.text
    assert 'href="#bank"' in visitor(story.reseller, is_preview=True).get("/portal").text


def test_no_page_of_documents_tells_of_a_write_off_or_a_reason():
    story, invoice, client = billed()
    note = story.credit(invoice, "10", on="2026-05-01", reason="Secret", customer_note="Sorry")
    written_off = story.credit(invoice, "70", on="2026-05-02", reason="Secret", is_write_off=True)

    paths = ["", f"/{invoice.id}", "/credit-notes", f"/credit-notes/{note.id}"]
    text = "".join(client.get(f"/portal/invoices{path}").text for path in paths)

    assert [
        word for word in (note.number, "Sorry", "Closed", "Secret", "Writ", written_off.number) if word in text
    ] == [note.number, "Sorry", "Closed"]
    for path, status in [
        (f"{note.id}/file?format=pdf", 200),
        (f"{note.id}/file?format=x", 404),
        (written_off.id, 404),
        (f"{written_off.id}/file?format=pdf", 404),
    ]:
        assert client.get(f"/portal/invoices/credit-notes/{path}").status_code == status


def test_a_line_is_explained_in_german_and_can_be_queried():
    story, _, client = billed(language="de")
    story.onboard("Late Motors", on="2026-04-16")
    (invoice,) = story.bill(on="2026-05-01").invoices
    line = invoice.lines.get(charge__quantity=15, source_name="")
    path = f"/portal/invoices/{invoice.id}/lines/{line.id}"

    assert "15 von 30 Tagen, ab 16. April 2026: 50,00 × 15 ÷ 30" in client.get(path).text
    assert client.post(path, {"message": " "}).status_code == 400
    assert visitor(story.reseller, is_preview=True).post(path, {"message": "Preview"}).status_code == 403
    assert "&lt;b&gt;Warum?" in client.post(path, {"message": "<b>Warum?"}, follow=True).text
    assert invoice.queries.get().line_ids == [line.id]


def test_a_statement_covers_its_range_on_screen_and_in_files():
    story, _, client = billed()
    story.pay("30", on="2026-05-02")
    path = "/portal/statement?start=2026-05-01&end=2026-05-31"

    shown = client.get(path).context["statement"]

    assert (shown.opening, shown.closing) == (80, 50)
    assert client.get(f"{path}&format=pdf").content.startswith(b"%PDF")
    assert client.get(f"{path}&format=xlsx").getvalue().startswith(b"PK")
    assert client.get("/portal/statement?start=2026-06-01&end=2026-05-31").status_code == 400


def test_statements_do_not_grow_with_invoices_or_lines():
    story, small, client = billed()

    def statements(invoice):
        with CaptureQueriesContext(connection) as captured:
            for path in ("/invoices", f"/invoices/{invoice.id}", "/statement", "/invoices/next", ""):
                assert client.get(f"/portal{path}").status_code == 200
        return len(captured)

    few = statements(small)
    for number in range(26):
        story.onboard(f"Dealer {number}", on="2026-04-16")
    (large,) = story.bill(on="2026-05-01").invoices

    assert statements(large) <= few
    second = client.get(f"/portal/invoices/{large.id}?page=2").context["groups"]
    assert sum(len(group.lines) for group in second) == 26 * 4 + 2 - 100


def test_another_products_account_has_the_pages_too():
    advertiser = Advertiser(limit=100)
    advertiser.charge("75")
    client = visitor(Account.objects.get(id=advertiser.id))

    assert "75 VND" in client.get("/portal").text
    assert [client.get(f"/portal/{path}").status_code for path in ("invoices", "invoices/next", "statement")] == [
        200
    ] * 3
