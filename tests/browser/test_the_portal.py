"""A reseller's contact goes through the whole portal, on a phone in German and on a laptop in English."""

import re
from io import StringIO

import pytest
from django.core.management import call_command
from django.utils import translation

from accounts.models import Dealer
from invoicing.services.update_company import update_company
from tests.browser.contact import Contact
from tests.story import context_at, customer

ADDRESS = "accounts.payable@northfield-motors.example"


@pytest.fixture
def story(settings, live_server, transactional_db, clock):
    """403.00 is owed: two months of dealers at 80.00 and 100.00, and 53.00 of usage, less a credit note of 10.00."""
    settings.DUEBOOK_PORTAL, settings.DUEBOOK_PUBLIC_URL = True, live_server.url

    def tell(language):
        update_company(name="Lotline Data GmbH", context=context_at("2026-01-01"))
        story = customer(email=ADDRESS, language=language, self_service=True, address="12 Mill Lane\nLeeds")
        story.prices(CarGurus="20")
        story.onboard(
            "Kraftfahrzeughandelsgesellschaft Oberammergau", on="2026-04-01", sources=["Craigslist", "CarGurus"]
        )
        story.use(story.dealer, records=530, on="2026-04-20")
        (story.may,) = story.bill(on="2026-05-01").invoices
        story.note = story.credit(story.may, "10", on="2026-05-02")
        story.use(story.dealer, records=120, on="2026-05-02")
        return story

    return tell


@pytest.mark.parametrize(("language", "width", "mark"), [("de", 360, ","), ("en", 1366, ".")])
def test_a_reseller_logs_in_reads_asks_adds_a_dealer_and_pays(
    story, open_session, smtp, stripe_stand_in, language, width, mark
):
    story = story(language)
    open_session.servers.append(stripe_stand_in.url)
    contact = Contact(open_session(width=width, height=760, locale=language))

    with translation.override(language):
        log_in(contact, smtp)
        download_and_query(contact, story.may)
        read_the_rest(contact, story.note)
        add_a_dealer(contact, now=f"72{mark}26 USD", monthly=f"80{mark}00 USD")  # 28 of 31 days: 45.16 and 27.10.
        pay(contact, story.may, amount=f"403{mark}00 USD")

    story.may.refresh_from_db()
    assert (story.may.remaining, [each["amount"] for each in stripe_stand_in.all("payment_intent")]) == (0, [40300])
    assert contact.faults == []
    call_command("verify_books", stdout=StringIO())


def log_in(contact, smtp):
    contact.page.goto("/portal")
    contact.inspect()
    contact.field("Email address").fill(ADDRESS)
    contact.press("Send me a link")
    contact.inspect()
    contact.page.goto(re.search(r"http\S+/portal/\S+", smtp.mails[-1].get_content())[0])
    contact.inspect()
    contact.press("Log in")
    contact.inspect()


def download_and_query(contact, invoice):
    contact.go_to("Invoices")
    contact.inspect()
    contact.press(invoice.number)
    with contact.page.expect_download() as download:
        contact.control("Download PDF").click()
    assert download.value.suggested_filename == f"{invoice.number}.pdf"
    assert download.value.path().read_bytes().startswith(b"%PDF-")

    with contact.page.expect_navigation():
        contact.page.get_by_role("link", name="530").click()
    contact.inspect()
    contact.field("Your question").fill("We counted 503 records.")
    contact.press("Send the query")
    contact.sees("Thank you. We have received your query.")
    contact.inspect()
    assert [query.message for query in invoice.queries.all()] == ["We counted 503 records."]


def read_the_rest(contact, credit_note):
    ways = {
        "Statement": [],
        "Costs": ["ABC Auto Sales"],
        "Usage": ["ABC Auto Sales"],
        "Prices": [],
        "Billing details": [],
    }
    for title, links in ways.items():
        contact.go_to(title)
        contact.inspect()
        follow(contact, *links)
    contact.go_to("Invoices")
    follow(contact, "Next invoice", "Credit notes", credit_note.number)


def follow(contact, *links):
    for link in links:
        contact.press(link)
        contact.inspect()


def add_a_dealer(contact, *, now, monthly):
    contact.go_to("Dealers")
    contact.inspect()
    follow(contact, "Add a dealer")
    contact.field("Dealer's name").fill("Harbour Cars")
    contact.field("Craigslist").check()
    follow(contact, "See the price")
    assert contact.page.locator(".amount").all_inner_texts() == [now, monthly]
    assert not Dealer.objects.filter(name="Harbour Cars").exists()

    contact.control("Confirm").dblclick(delay=20)
    contact.sees("The dealer was added.")
    contact.inspect()
    assert Dealer.objects.filter(name="Harbour Cars").count() == 1
    follow(contact, "Disable")


def pay(contact, invoice, *, amount):
    contact.go_to("Overview")
    contact.press(f"{translation.gettext('Pay')} {invoice.number}")
    contact.inspect()
    contact.sees(amount)
    contact.press("Pay online")
    with contact.page.expect_navigation():
        contact.page.get_by_role("button", name="Pay").click()  # On the stand-in's page.
    contact.sees("Thank you. We have received your payment.")
    contact.inspect()
