import re
from decimal import Decimal
from html import unescape

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils.html import strip_tags

from accounts.models import Account
from backoffice.imports.run import run_import
from backoffice.tests.importing import Importer
from core.admin.columns import url_of, url_of_list
from invoicing.admin.account_actions import Preview
from invoicing.admin.allocations import AllocateCredit
from invoicing.services.dispute_invoice import set_dispute
from invoicing.services.runs import open_run
from products.ads.tests.advertiser import Advertiser
from products.messaging.models import MessagingAccount
from products.messaging.tests import traffic
from products.resellers.models import Reseller
from products.resellers.services.correct_price import correct_price
from tests.admin.conftest import MARKUP, WRITES_OR_LOCKS
from tests.factories import ResellerFactory
from tests.story import Story, context_at, customer


def figures(client, account):
    return {each.title: each.amount for each in client.get(url_of(account)).context["figures"]}


def tabs(page):
    return [each.slug for each in page.context["tabs"]]


def rows(client, account, tab):
    """Return the words in each row of a tab's first table."""
    table = client.get(url_of(account), {"tab": tab}).context["tables"][0]
    return [[unescape(strip_tags(cell)) for _, cell in row.cells] or [row.heading, row.total] for row in table.rows]


def links(page):
    """Return where the first table's cells lead."""
    cells = [cell for row in page.context["tables"][0].rows for _, cell in row.cells]
    return [unescape(url) for cell in cells for url in re.findall('href="(.*?)"', cell)]


def test_every_tab_of_every_kind_of_account_opens_and_changes_nothing(admin_client, history, books):
    opened = {}
    for account in Account.objects.all():
        overview = admin_client.get(url_of(account), follow=True)
        if account.kind in opened:
            continue
        opened[account.kind] = tabs(overview)
        for tab in tabs(overview):
            with CaptureQueriesContext(connection) as queries:
                page = admin_client.get(overview.request["PATH_INFO"], {"tab": tab})
            assert page.status_code == 200
            assert MARKUP not in page.text
            assert not [query for query in queries if WRITES_OR_LOCKS.search(query["sql"])]
    money = ["statement", "invoices", "payments"]
    assert opened == {
        "reseller": [*money, "contract", "dealers", "prices", "usage", "next-invoice", "history"],
        "ads": [*money, "usage", "next-invoice", "history"],
        "messaging": [*money, "usage", "next-invoice", "history"],
        "policy": [*money, "history"],
    }


@time_machine.travel("2026-05-10")
def test_the_balance_tells_owed_from_overdue_and_unbilled(admin_client):
    story = Story()
    late = story.invoice("100", on="2026-04-01")  # Due on 1 May.
    story.invoice("40", on="2026-05-02")
    story.pay("35", on="2026-05-03", to={late: "30"})
    story.charge("7", on="2026-05-04")
    assert figures(admin_client, story.reseller) == {
        "Owed": "110.00 USD",
        "Overdue": "70.00 USD",
        "Credit": "5.00 USD",
        "Unbilled": "7.00 USD",
    }


@time_machine.travel("2026-05-10")
def test_unbilled_counts_what_the_next_run_has_still_to_record(admin_client):
    story = customer()
    story.bill(on="2026-05-01")
    assert figures(admin_client, story.reseller)["Unbilled"] == "0.00 USD"

    base = story.reseller.prices.get(amount=50)
    correct_price(price_id=base.id, amount=Decimal(45), reason="Typo", context=context_at("2026-05-09"))
    assert figures(admin_client, story.reseller)["Unbilled"] == "90.00 USD"  # April and May.
    story.use(story.dealer, records=100, on="2026-04-20", sent="2026-05-09")
    assert figures(admin_client, story.reseller)["Unbilled"] == "100.00 USD"
    assert story.bill(on="2026-05-10").totals == ["100.00"]


@time_machine.travel("2026-05-01T00:30")
def test_on_a_billing_day_the_next_invoice_is_that_days_until_its_run_starts(admin_client, tmp_path):
    story = customer()
    files = {
        "prices": ["reseller,type,price,effective from", "Northfield Motors,Setup,9,2026-06-01"],
        "dealers": ["reseller,name,sources", "Northfield Motors,Birch,Craigslist"],
        "usage": [
            "transaction id,dealer,operation type,record count,transaction date",
            "1,ABC Auto Sales,Insert,5,2026-04-20",
        ],
    }

    def previewed():
        tab = admin_client.get(url_of(story.reseller), {"tab": "next-invoice"}).context["tables"][0]
        full = admin_client.get(Preview.url(story.reseller)).context["shown"].tables[0]
        asked = {"file_name": "a.csv", "dry_run": True, "context": context_at("2026-05-01T00:30")}
        imports = [run_import(kind=kind, path=Importer(tmp_path).save(*files[kind]), **asked) for kind in files]
        return [
            *(re.search(r"2026-\d\d-\d\d", each.title)[0] for each in (tab, full)),
            *(str(each.next_run_on) for each in imports),
        ]

    assert previewed() == ["2026-05-01"] * 5
    open_run(context=context_at("2026-05-01T00:30"))
    assert previewed() == ["2026-05-15"] * 4 + ["2026-06-01"]


@pytest.fixture
def overdue_with_credit(db):
    """100.00 was due on 1 May. A later invoice was overpaid by 25.00."""
    story = Story()
    story.late, story.paid = story.invoice("100", on="2026-04-01"), story.invoice("40", on="2026-04-02")
    story.pay("65", on="2026-04-03", to={story.paid: "40"})
    return story


def notices(client, record):
    return client.get(url_of(record)).context["notices"]


def waiting(client):
    return {tile["title"]: tile for tile in client.get("/admin/").context["waiting"]}


@time_machine.travel("2026-05-10")
def test_credit_beside_an_overdue_invoice_is_pointed_out_until_it_is_allocated(overdue_with_credit, admin_client):
    story = overdue_with_credit
    credit = "while Northfield Motors has 25.00 USD of credit that is not allocated."
    assert f"100.00 USD is overdue, {credit}" in admin_client.get(url_of(story.reseller)).text
    assert f"This invoice is overdue, {credit}" in admin_client.get(url_of(story.late)).text
    assert notices(admin_client, story.paid) == []
    tile = waiting(admin_client)["Overdue invoices with credit"]
    assert (tile["count"], list(admin_client.get(tile["url"]).context["cl"].result_list)) == (1, [story.late])

    (notice,) = notices(admin_client, story.late)
    form = admin_client.get(notice.url).context["form"]
    assert isinstance(form, AllocateCredit)
    admin_client.post(notice.url, {"id": form["id"].value()})

    assert story.unspent == 0
    assert (notices(admin_client, story.reseller), notices(admin_client, story.late)) == ([], [])
    assert waiting(admin_client) == {}


@time_machine.travel("2026-05-10")
def test_the_notice_of_credit_respects_permissions_and_disputes(overdue_with_credit, staff):
    story, reader = overdue_with_credit, staff("view_reseller", "view_invoice")
    assert notices(staff("view_reseller"), story.reseller) == []
    assert [notice.url for notice in notices(reader, story.reseller)] == [""]
    set_dispute(invoice_id=story.late.id, is_disputed=True, reason="Contested", context=context_at("2026-05-09"))
    assert notices(reader, story.reseller) == []


def test_ads_and_messages_are_unbilled_as_soon_as_they_are_priced(admin_client):
    advertiser = Advertiser(limit=100, currency_code="USD")
    advertiser.charge("12.5", "0.5")
    traffic.price("0.05")
    traffic.cost()
    traffic.send(traffic.event(segmentCount=3))
    sender = MessagingAccount.objects.get()

    assert figures(admin_client, advertiser.account)["Unbilled"] == "13.00 USD"
    assert figures(admin_client, sender)["Unbilled"] == "0.15 USD"
    assert rows(admin_client, advertiser.account, "usage") == [["April 2026", "2", "13.00 USD", "0.00 USD"]]
    assert rows(admin_client, sender, "usage") == [["April 2026", "1", "3", "0.15 USD", "0.00 USD"]]


def test_the_statement_runs_its_balance_and_each_row_opens_its_document(admin_client):
    story = Story()
    invoice = story.invoice("100", on="2026-04-01")
    story.credit(invoice, "10", on="2026-04-02")
    payment = story.pay("120", on="2026-04-03")
    story.reverse(payment, "5", on="2026-04-04")
    story.refund("25", on="2026-04-05")

    balances = [row[-1] for row in rows(admin_client, story.reseller, "statement")]
    assert balances == ["100.00 USD", "90.00 USD", "-30.00 USD", "-25.00 USD", "0.00 USD"]
    page = admin_client.get(url_of(story.reseller), {"tab": "statement"})
    urls = links(page) + [button["url"] for button in page.context["shown"].buttons]
    assert [admin_client.get(url).status_code for url in urls] == [200] * 7


def test_a_long_statement_brings_its_balance_forward(admin_client):
    story = Story()
    for day in range(1, 28):
        story.pay("1", on=f"2026-04-{day:02}")
    first, *shown = rows(admin_client, story.reseller, "statement")
    assert (first, len(shown), shown[-1][-1]) == (["Brought forward", "-2.00 USD"], 25, "-27.00 USD")


@time_machine.travel("2026-04-20")
def test_prices_usage_and_the_next_invoice(admin_client):
    story = Story()
    story.prices(base="40", per_record="0.10")
    story.price("base", "50", start="2026-01-01")
    story.price("base", "45", start="2026-07-01", on="2026-03-01")
    story.prices(Craigslist="30")
    dealer = story.onboard(on="2026-03-01")
    story.use(dealer, records=100, on="2026-03-31")
    story.bill(on="2026-04-01")
    story.use(dealer, records=500, on="2026-04-01")
    story.use(dealer, records=30, on="2026-04-19")

    assert rows(admin_client, story.reseller, "prices")[:4] == [
        ["Base subscription", ""],
        ["2020-01-01", "2025-12-31", "40.00 USD", "–", "Disabled"],
        ["2026-01-01", "2026-06-30", "50.00 USD", "+25.0%", "Active"],
        ["2026-07-01", "–", "45.00 USD", "-10.0%", "Scheduled"],
    ]
    assert rows(admin_client, story.reseller, "usage") == [
        ["April 2026", "530", "0", "0.00 USD"],
        ["March 2026", "100", "100", "10.00 USD"],
    ]
    april, _ = links(admin_client.get(url_of(story.reseller), {"tab": "usage"}))
    assert admin_client.get(april).context["cl"].result_count == 2
    assert rows(admin_client, story.reseller, "next-invoice")[-1] == ["Total", "133.00 USD"]  # 50 + 30 + 53.
    assert "Invoice of 2026-05-01" in admin_client.get(url_of(story.reseller), {"tab": "next-invoice"}).text


def test_each_part_is_only_for_those_who_may_see_it(staff, history):
    client, url = staff("view_reseller", "view_payment"), url_of(history.reseller)
    page = client.get(url)
    assert (tabs(page), page.context["figures"], page.context["menus"]) == (["payments"], [], [])
    assert client.get(url, {"tab": "statement"}).status_code == 404
    assert "Owes" not in page.text


def test_every_action_is_a_button_or_in_one_menu(admin_client):
    context = admin_client.get(url_of(ResellerFactory())).context
    placed = {button["title"]: menu for menu, each in [("", context["everyday"]), *context["menus"]] for button in each}
    assert sorted(placed) == sorted(button["title"] for button in context["buttons"])
    examples = ["Record a payment", "Invoice now", "Statement", "Disable"]
    assert [placed[title] for title in examples] == ["", "Billing", "Reports", "Manage"]


@time_machine.travel("2026-05-10")
def test_statements_do_not_grow_with_the_account(admin_client):
    story = customer()

    def grow(day):
        story.use(story.onboard(f"Dealer {day}", on="2026-04-01"), records=5, on=day)
        story.bill(on=day)
        story.credit(story.invoice("10", on=day), "1", on=day)
        story.pay("2", on=day)

    def statements(tab):
        with CaptureQueriesContext(connection) as queries:
            admin_client.get(url_of(story.reseller), {"tab": tab})
        return len(queries)

    grow("2026-05-01")
    before = {tab: statements(tab) for tab in ["", *tabs(admin_client.get(url_of(story.reseller)))]}
    grow("2026-05-02")
    story.prices(Autotrader="20")
    assert {tab: statements(tab) for tab in before} == before


@time_machine.travel("2026-05-10")
def test_resellers_are_filtered_by_their_balance(admin_client):
    Story("Late").invoice("10", on="2026-04-01")
    Story("In time").invoice("10", on="2026-05-01")
    Story("Ahead").pay("10", on="2026-05-01")
    for balance, names in {"owing": ["In time", "Late"], "overdue": ["Late"], "credit": ["Ahead"]}.items():
        listed = admin_client.get(url_of_list(Reseller), {"balance": balance}).context["cl"].result_list
        assert [each.name for each in listed] == names
    (totals,) = admin_client.get(f"{url_of_list(Reseller)}totals/").context["tables"]
    assert [cell for _, cell in totals.rows[0].cells] == ["USD", "3", "20.00 USD", "10.00 USD"]
