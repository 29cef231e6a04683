from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from io import BytesIO
from threading import Semaphore

import pytest
from django.db import connection
from django.test import Client
from PIL import Image
from pypdf import PdfReader

from core.admin.columns import url_of, url_of_list
from invoicing.services.dispute_invoice import set_dispute
from invoicing.services.export_invoice import export_invoice
from invoicing.services.set_letterhead import set_letterhead
from payments.admin.collections import AskStripe, DismissFailure, ShowPaymentLink
from payments.cards.links import page_url, payment_url, top_up_return_url
from payments.cards.slots import SLOTS
from payments.models import Collection
from payments.services.issue_reminders import issue_reminders
from portal.tests.conftest import visitor
from products.ads.tests.advertiser import Advertiser
from products.policies.models import Policy
from products.policies.tests.stories import policy
from tests.servers.stripe import Rejected
from tests.story import Story, context_at
from tests.support.api_client import Api

ON = "2026-04-15"


@pytest.fixture
def stripe(stripe_stand_in):
    return stripe_stand_in


@pytest.fixture
def story(db, stripe, settings):
    """An invoice of 80.00, due on 15 May, of which 30.00 is paid. Only payment links are on."""
    settings.DUEBOOK_PORTAL = False
    set_letterhead(name="Acme", context=context_at("2026-01-01"))
    story = Story(email="ap@northfield.example")
    story.open = story.invoice("80", on=ON)
    story.pay("30", on=ON)
    story.open.refresh_from_db()
    story.url = payment_url(story.open)
    return story


def start(story):
    Client().post(story.url)
    return Collection.objects.get()


def test_opening_a_link_shows_only_the_number_and_the_rest_and_starts_nothing(story, stripe, client):
    page = client.get(story.url)

    assert story.open.number in page.text
    assert "50.00 USD" in page.text
    assert "Northfield" not in page.text
    assert "80.00" not in page.text
    assert "<script" not in page.text
    assert "no-store" in page["Cache-Control"]
    assert "default-src 'none'" in page["Content-Security-Policy"]
    assert (stripe.calls, Collection.objects.count()) == ([], 0)


def test_a_customer_pays_the_rest_and_is_thanked_before_any_webhook(story, stripe):
    client = Client(enforce_csrf_checks=True)
    first, second = client.post(story.url), client.post(story.url)
    (session,) = stripe.all("checkout.session")
    assert (first.status_code, first.url, second.url) == (303, session["url"], session["url"])
    assert session["amount_total"] == 5000
    assert client.get(session["cancel_url"]).url == story.url

    stripe.pay(Collection.objects.get(), delivers=False)

    assert "We have received your payment" in client.get(session["success_url"]).text
    assert story.net_due == 0
    assert "nothing to pay" in client.post(story.url).text
    assert len(stripe.all("checkout.session")) == 1


def test_an_altered_link_shows_nothing(story, client):
    other = Story("Southgate").invoice("10", on=ON)
    wrong = [
        story.url[:-1],
        story.url + "0",
        story.url.replace(story.open.id.hex, other.id.hex),
        story.url + "/top-up",
        top_up_return_url(story.open.id).removesuffix("/top-up"),
        "/pay/é",
    ]
    assert {client.get(url).status_code for url in wrong} == {404}


def test_the_page_says_why_it_takes_no_payment(story, stripe, client, settings):
    void, disputed, tiny, plain = (story.invoice(amount, on=ON) for amount in ("10", "10", "0.49", "10"))
    story.void(void, on=ON)
    set_dispute(invoice_id=disputed.id, is_disputed=True, reason="Secret", context=context_at(ON))
    stripe.pay(start(story), delayed=True)

    for invoice, words in {void: "cancelled", disputed: "disputed", tiny: "0.50 USD", story.open: "under way"}.items():
        page = client.post(page_url(invoice.id)).text
        assert words in page
        assert "<form" not in page
        assert "Secret" not in page
    assert "may take a few days" in client.get(story.url + "/return").text
    settings.DUEBOOK_STRIPE_SECRET_KEY = ""
    assert "cannot be paid online" in client.post(page_url(plain.id)).text
    assert Collection.objects.count() == 1


def test_the_page_has_the_invoices_language_and_the_logo(story, client):
    Image.new("RGB", (8, 8)).save(picture := BytesIO(), "PNG")
    set_letterhead(name="Acme", logo=picture.getvalue(), context=context_at(ON))
    page = client.get(payment_url(Story("Nord", language="de").invoice("1234.50", on=ON))).text

    assert "Online bezahlen" in page
    assert "1.234,50 USD" in page
    assert 'src="/pay/logo"' in page
    assert client.get("/pay/logo")["Content-Type"] == "image/png"


def test_with_stripe_down_the_customer_is_told_and_can_try_again(story, stripe, client):
    stripe.go_down()
    page = client.post(story.url)
    assert page.status_code == 503
    assert "try again" in page.text
    assert "<form" in page.text

    stripe.recover()
    assert client.post(story.url).status_code == 303
    stripe.go_down()
    assert "cannot confirm your payment yet" in client.get(story.url + "/return").text


@pytest.mark.django_db(transaction=True)
def test_a_hanging_stripe_holds_only_some_threads(story, stripe, client):
    waiting = Semaphore(0)

    def hang(call):
        waiting.release()
        stripe.released.wait()
        raise Rejected(500, "Something went wrong.", "api_error")

    def click(url):
        try:
            return Client().post(url)
        finally:
            connection.close()

    stripe.before = hang
    with ThreadPoolExecutor(SLOTS) as threads:
        threads.map(click, [payment_url(story.invoice("10", on=ON)) for _ in range(SLOTS)])
        are_held = all(waiting.acquire(timeout=20) for _ in range(SLOTS))
        page = client.post(story.url)
        stripe.released.set()

    assert (are_held, page.status_code, story.open.collections.count()) == (True, 503, 0)
    assert "busy" in page.text


def test_a_link_is_rate_limited(story, client, settings):
    settings.DUEBOOK_FILES_PER_MINUTE = 2

    assert [client.post(story.url).status_code for _ in range(3)] == [303, 303, 429]


def test_a_pdf_keeps_the_link_that_it_was_issued_with(story, settings):
    def pdf(invoice):
        invoice.refresh_from_db()
        return export_invoice(invoice, format="pdf").content

    issued = pdf(story.open)
    (page,) = PdfReader(BytesIO(issued)).pages
    (link,) = (each.get_object() for each in page["/Annots"])
    assert story.url in page.extract_text()
    assert (link["/A"]["/URI"], link["/F"]) == (story.url, 4)

    settings.DUEBOOK_PUBLIC_URL = ""
    earlier = story.invoice("10", on=ON)
    without = pdf(earlier)
    story.pay("50", on=ON)
    assert pdf(story.open) == issued
    settings.DUEBOOK_PUBLIC_URL = "http://testserver"
    assert payment_url(earlier)
    assert pdf(earlier) == without


def test_the_api_gives_a_link_while_there_is_something_to_pay(story):
    api, path = Api(), f"/billing/invoices/{story.open.id}"
    assert api.get(path)["paymentUrl"] == api.get("/billing/invoices")["data"][0]["paymentUrl"] == story.url

    story.credit(story.open, "50", on=ON)
    assert api.get(path)["paymentUrl"] is None


def test_a_policy_has_a_link_only_while_it_takes_payments(story):
    account = policy("P-1", on=ON)
    assert payment_url(account.invoices.get())

    Policy.objects.update(status="Suspended")
    assert payment_url(account.invoices.get()) is None


def reminders(smtp, on):
    issue_reminders(days=[7], context=context_at(on))
    return [mail.get_content() for mail in smtp.sweep(on)]


def test_mail_carries_the_link_and_an_abandoned_checkout_delays_a_reminder_by_two_days(smtp, story, time_machine):
    (mail,) = smtp.sweep(ON)
    assert f"You can pay online:\n{story.url}\n" in mail.get_body().get_content().replace("\r", "")
    time_machine.move_to("2026-05-22T00:00Z")
    start(story)

    assert reminders(smtp, "2026-05-22") == reminders(smtp, "2026-05-23") == []
    (reminder,) = reminders(smtp, "2026-05-24")
    assert f"{story.open.number}  {story.url}" in reminder


def test_a_debit_stops_reminders_until_it_fails_and_then_finance_sees_it(
    smtp, story, stripe, time_machine, admin_client
):
    def needs_attention():
        return {tile["title"]: tile["url"] for tile in admin_client.get("/admin/").context["waiting"]}

    smtp.sweep(ON)
    time_machine.move_to("2026-05-20T00:00Z")
    intent = stripe.pay(collection := start(story), delayed=True)
    assert reminders(smtp, "2026-05-25") == []

    stripe.fail(intent)
    admin_client.post(AskStripe.url(collection))
    assert len(reminders(smtp, "2026-05-26")) == 1
    assert "insufficient funds" in admin_client.get(needs_attention()["Failed online payments"]).text
    assert url_of(collection) in admin_client.get(url_of(story.open)).text
    assert story.url in admin_client.get(ShowPaymentLink.url(story.open)).text

    admin_client.post(DismissFailure.url(collection), {"reason": "They will transfer it"})
    admin_client.post(AskStripe.url(collection))
    assert "Failed online payments" not in needs_attention()
    assert "insufficient funds" in admin_client.get(url_of_list(Collection)).text


def test_a_bound_credential_tops_up_once_and_the_funds_come_when_stripe_has_them(db, stripe, client):
    advertiser = Advertiser(funds="1000")
    api, path = Api(account=advertiser.account), f"/api/v1/ads-billing/accounts/{advertiser.id}/top-ups"

    def top_up():
        return api.call("POST", path, {"amount": 50000}, headers={"Idempotency-Key": "k"}, expect=201).body

    first = top_up()
    (session,) = stripe.all("checkout.session")
    assert (first["checkoutUrl"], session["amount_total"], advertiser.balance) == (session["url"], 50000, 1000)
    assert "No payment was made" in client.get(session["cancel_url"]).text

    stripe.pay(Collection.objects.get())
    assert "We have received your payment" in client.get(session["success_url"]).text
    assert (top_up(), advertiser.balance, Collection.objects.count()) == (first, 51000, 1)


def test_a_top_up_is_refused_with_the_reason(db, stripe):
    def refusal(advertiser, amount):
        path = f"/api/v1/ads-billing/accounts/{advertiser.id}/top-ups"
        return Api().post(path, {"amount": amount}, expect=400)["message"]

    prepaid, postpaid = Advertiser(currency_code="USD"), Advertiser(limit=100)

    assert "greater than zero" in refusal(prepaid, 0)
    assert "too many decimals" in refusal(prepaid, "1.001")
    assert "at most 999,999.99 USD" in refusal(prepaid, 10**6)
    assert "postpaid" in refusal(postpaid, 10)
    assert visitor(postpaid.account).get("/portal/top-up").status_code == 404
    assert stripe.calls == []


def test_an_advertiser_tops_up_in_the_portal(db, stripe):
    advertiser = Advertiser(currency_code="USD")
    client = visitor(advertiser.account)
    assert 'href="/portal/top-up"' in client.get("/portal").text
    assert "at least 0.50 USD" in client.post("/portal/top-up", {"amount": "-5"}).text
    assert visitor(advertiser.account, is_preview=True).post("/portal/top-up", {"amount": "5"}).status_code == 403

    assert client.post("/portal/top-up", {"amount": "25.50"}).status_code == 303
    stripe.pay(collection := Collection.objects.get(), delivers=False)

    page = client.get(collection.return_url).text
    assert "We have received your payment" in page
    assert "25.50 USD" in page
    assert advertiser.balance == Decimal("25.50")
