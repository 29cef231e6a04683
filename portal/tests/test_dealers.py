"""A reseller reads and changes its dealers. It is 16 April 2026, so half of the month is left."""

from decimal import Decimal
from functools import partial

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounts.models import Account, Dealer, Source
from invoicing.models import Charge
from portal.tests.conftest import visitor
from products.resellers.services.reseller_status import disable_reseller
from tests.story import context_at, customer, day, instant, source
from tests.support.racing import race

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(instant("2026-04-16T09:00")) as traveller:
        yield traveller


@pytest.fixture
def story():
    story = customer(self_service=True, email="ap@northfield.example")
    story.price("setup", "100", start="2026-04-02")
    story.price("CarGurus", "20")
    story.browser, story.url = visitor(story.reseller), f"/portal/dealers/{story.dealer.id}"
    return story


def new_dealer(name="Harbour Cars", what="Craigslist"):
    return f"/portal/dealers/new?name={name}&sources={source(what).id}"


def agreement(page):
    return {"agreed": page.context["effect"].digest}


def confirm(browser, url):
    """Read the page, and double-click its button."""
    page = browser.get(url)
    first, second = (browser.post(url, agreement(page)) for _ in range(2))
    assert (first.status_code, second.status_code, first.url) == (302, 302, second.url)
    return page


def quoted(page):
    return [(part.title, part.total) for part in page.context["effect"].parts]


def charged():
    """Leave out the 80.00 of the first dealer's April."""
    return sum(Charge.objects.values_list("amount", flat=True)) - 80


def in_german(story):
    Account.objects.filter(id=story.reseller.id).update(language="de")


def test_the_list_shows_its_own_dealers_with_their_sources_and_can_be_searched(story):
    story.disable(story.onboard("<b>Bay</b> Autos", on="2026-04-02", sources=["CarGurus"]), on="2026-04-03")
    story.onboard("Cove Cars", on="2026-04-02", starts="2026-06-01")
    customer("Another reseller")

    page = story.browser.get("/portal/dealers")

    assert sorted((dealer.name, status.words, sources) for dealer, status, sources in page.context["rows"]) == [
        ("<b>Bay</b> Autos", "Ends 30 Apr 2026", ["CarGurus"]),
        ("ABC Auto Sales", "Active", ["Craigslist"]),
        ("Cove Cars", "Starts 1 Jun 2026", ["Craigslist"]),
    ]
    assert "<b>" not in page.text
    assert [row[0].name for row in story.browser.get("/portal/dealers?search=cove%00").context["rows"]] == ["Cove Cars"]


def test_the_list_is_paged_and_its_statements_do_not_grow(story, monkeypatch):
    monkeypatch.setattr("portal.views.dealers.PAGE_SIZE", 3)
    with CaptureQueriesContext(connection) as few:
        story.browser.get("/portal/dealers")
    count = len(few)
    for name in "BCD":
        story.onboard(name, on="2026-04-02", sources=["Craigslist", "CarGurus"])

    with CaptureQueriesContext(connection) as many:
        assert "?page=2" in story.browser.get("/portal/dealers").text

    assert len(many) == count
    assert [row[0].name for row in story.browser.get("/portal/dealers?page=2").context["rows"]] == ["D"]


def test_a_dealer_is_charged_what_was_quoted_once(story):
    story.browser.get(new_dealer())
    assert charged() == 0

    page = confirm(story.browser, new_dealer())

    assert quoted(page) == [("Charged now", 100 + 25 + 15), ("Each month from May 2026", 80)]
    assert charged() == 140
    assert Dealer.objects.get(name="Harbour Cars").created_by.endswith("(portal)")
    assert "You already have a dealer of this name." in story.browser.get(new_dealer(what="CarGurus")).text


def test_going_back_to_the_quote_leads_to_the_dealer_that_was_added(story):
    agreed = agreement(confirm(story.browser, new_dealer()))
    added = f"/portal/dealers/{Dealer.objects.get(name='Harbour Cars').id}?done=added"

    assert story.browser.get(new_dealer()).url == story.browser.post(new_dealer(), agreed).url == added
    assert charged() == 140


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize(("is_new_dealer", "amount"), [(True, 140), (False, 10)])
def test_two_clicks_at_once_charge_once(story, is_new_dealer, amount):
    url = new_dealer() if is_new_dealer else f"{story.url}/add-source?source={source('CarGurus').id}"
    agreed = agreement(story.browser.get(url))

    answers = race(*(partial(visitor(story.reseller).post, url, agreed) for _ in range(2)))

    assert [each.status_code for each in answers] == [302, 302]
    assert charged() == amount


@pytest.mark.parametrize(("start", "now"), [("2026-04-16", 150), ("2026-05-01", 140)])
def test_a_price_that_changed_since_the_quote_is_asked_about_again(story, start, now):
    story.price("Autotrader", "30")
    url = new_dealer(what="Autotrader")
    agreed = agreement(story.browser.get(url))
    story.price("Autotrader", "50", start=start, on="2026-04-16")

    again = story.browser.post(url, agreed)

    assert "The terms have changed" in again.text
    assert (charged(), [total for _, total in quoted(again)]) == (0, [now, 100])
    assert story.browser.post(url, agreement(again)).status_code == 302
    assert charged() == now


def test_a_stop_that_is_confirmed_in_the_next_month_is_asked_about_again(story, clock):
    agreed = agreement(story.browser.get(f"{story.url}/disable"))
    clock.move_to(instant("2026-05-01T00:01"))

    assert "It ends on 31 May 2026." in story.browser.post(f"{story.url}/disable", agreed).text
    assert Dealer.objects.get().base.ends_on is None


def test_a_source_is_added_removed_and_kept(story):
    add, remove = (f"{story.url}/{verb}-source?source={source('CarGurus').id}" for verb in ("add", "remove"))

    assert quoted(confirm(story.browser, add)) == [("Charged now", 10), ("Each month from May 2026", 20)]
    assert "It ends on 30 April 2026." in confirm(story.browser, remove).text
    assert Dealer.objects.get().latest[source("CarGurus").id].ends_on == day("2026-04-30")
    assert add in story.browser.get(story.url).text
    assert quoted(confirm(story.browser, add)) == [("Charged now", 0), ("Each month from May 2026", 20)]
    assert charged() == 10
    assert story.bill(on="2026-05-01").totals == ["190.00"]  # April's 80 and 10, and May's 100.


def test_removing_the_last_source_says_that_the_base_fee_goes_on(story):
    assert "base fee goes on" in story.browser.get(f"{story.url}/remove-source?source={source('Craigslist').id}").text


def test_a_dealer_is_disabled_and_comes_back_at_the_quoted_price(story, clock):
    assert "It ends on 30 April 2026." in confirm(story.browser, f"{story.url}/disable").text
    assert quoted(confirm(story.browser, f"{story.url}/reactivate"))[0] == ("Charged now", 0)
    confirm(story.browser, f"{story.url}/disable")
    clock.move_to(instant("2026-06-16T09:00"))

    page = confirm(story.browser, f"{story.url}/reactivate")

    assert quoted(page) == [("Charged now", 40), ("Each month from July 2026", 80)]
    assert charged() == 40


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"trial": "2026-05-10"}, "It ends with the trial, on 10 May 2026, and nothing is charged."),
        ({"starts": "2026-06-01"}, "The start is called off, and nothing is charged."),
    ],
)
def test_a_dealer_that_has_not_paid_yet_stops_for_nothing(story, how, words):
    dealer = story.onboard("Cove Cars", on="2026-04-10", **how)
    url = f"/portal/dealers/{dealer.id}/disable"

    assert words in confirm(story.browser, url).text
    story.bill(on="2026-07-01")
    assert not Charge.objects.filter(dealer=dealer).exists()


def test_an_annual_term_is_quoted_whole(story):
    story.term("Annual", start="2026-05", on="2026-04-10")

    assert "for 12 months at a time" in story.browser.get(new_dealer()).text


def test_only_sources_with_a_price_that_are_not_retired_are_offered(story):
    story.prices(Retired="5")
    story.price("Later", "5", start="2026-05-01", on="2026-04-10")
    story.price("Own", "5", dealer_id=story.dealer.id)
    Source.objects.filter(name="Retired").update(is_retired=True)
    in_german(story)

    offered = story.browser.get("/portal/dealers/new").context["form"].fields["sources"].queryset
    assert [each.name for each in offered] == ["CarGurus", "Craigslist"]
    assert [each.name for each in story.browser.get(story.url).context["offered"]] == ["CarGurus", "Own"]
    assert "nicht angeboten" in story.browser.get(new_dealer(what="Retired")).text
    assert "nicht angeboten" in story.browser.post(f"{story.url}/add-source?source={source('Retired').id}").text
    assert "keinen Preis" in story.browser.post(f"{story.url}/add-source?source={source('Later').id}").text
    assert charged() == Decimal(0)


def test_refusals_are_read_in_the_accounts_language(story, clock):
    in_german(story)
    story.disable(story.dealer, on="2026-04-16")
    clock.move_to(instant("2026-05-05T09:00"))
    assert (
        "Reaktivieren Sie ihn zuerst"
        in story.browser.get(f"{story.url}/add-source?source={source('CarGurus').id}").text
    )

    disable_reseller(account_id=story.reseller.id, context=context_at("2026-05-05"))
    clock.move_to(instant("2026-06-05T09:00"))
    for url in new_dealer(), f"{story.url}/reactivate":
        assert "Der letzte Tag Ihres Kontos ist der 31. Mai 2026." in story.browser.get(url).text


@pytest.mark.parametrize("is_preview", [False, True])
def test_a_contact_who_may_not_manage_only_reads(story, is_preview):
    changes = [new_dealer(), f"{story.url}/disable", f"{story.url}/add-source?source={source('CarGurus').id}"]
    agreed = {url: agreement(story.browser.get(url)) for url in changes}
    Account.objects.filter(id=story.reseller.id).update(self_service=is_preview)
    browser = visitor(story.reseller, is_preview=is_preview)

    assert "/dealers/new" not in browser.get("/portal/dealers").text
    assert f"{story.url}/" not in browser.get(story.url).text
    assert 'name="email"' not in browser.get("/portal/details").text
    for url, data in [*agreed.items(), ("/portal/details", {"email": "x@example.com", "language": "de"})]:
        assert browser.post(url, data).status_code in (403, 404)
    assert (charged(), Dealer.objects.get().base.ends_on, Account.objects.get().language) == (0, None, "en")


def test_saving_one_detail_leaves_what_finance_changed_meanwhile(story):
    shown = {"email": "ap@northfield.example", "language": "en", "buyer_reference": ""}
    form = shown | {f"initial-{name}": value for name, value in shown.items()}
    Account.objects.filter(id=story.reseller.id).update(buyer_reference="PO-7")

    page = story.browser.post("/portal/details", form | {"language": "de"}, follow=True)

    assert "Ihre Angaben wurden gespeichert." in page.text
    assert Account.objects.values_list("language", "buyer_reference").get() == ("de", "PO-7")


@pytest.mark.parametrize(("email", "words"), [("ap@northfield.example, nobody", "keine"), (" , ", "mindestens")])
def test_a_bad_address_is_refused_beside_its_field(story, email, words):
    in_german(story)

    page = story.browser.post("/portal/details", {"email": email, "language": "fr"})

    assert words in page.context["form"].errors["email"][0]
    assert Account.objects.values_list("email", "language").get() == ("ap@northfield.example", "de")


def test_a_quote_over_the_rate_limit_says_to_try_again(story, settings):
    settings.DUEBOOK_FILES_PER_MINUTE = 1
    story.browser.get(new_dealer())

    for url in new_dealer(), f"{story.url}/disable":
        page = story.browser.get(url)
        assert (page.status_code, "Retry-After" in page, "contact us" in page.text) == (429, True, False)


def test_a_contact_cannot_lock_itself_out_by_mistyping_its_own_address(story):
    browser = visitor(story.reseller, address="AP@northfield.example")

    page = browser.post("/portal/details", {"email": "pa@northfield.example", "language": "en"})
    browser.post("/portal/details", {"email": "ap@northfield.example, pa@northfield.example", "language": "en"})

    assert "logged in with AP@northfield.example" in page.context["form"].errors["email"][0]
    assert Account.objects.get().email == "ap@northfield.example, pa@northfield.example"
