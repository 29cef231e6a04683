import re
from decimal import Decimal
from html import unescape
from io import BytesIO
from uuid import uuid4

import pytest
import time_machine
from django.db import connection
from django.db.models import Sum
from django.test.utils import CaptureQueriesContext
from pypdf import PdfReader

from backoffice.dashboard.ages import ages
from backoffice.dashboard.charts import flow_chart
from backoffice.dashboard.flow import flows
from backoffice.reports.ageing import ageing
from backoffice.reports.parts import Span
from backoffice.reports.revenue import revenue
from backoffice.reports.tax import tax
from backoffice.sidebar import navigation
from core.admin.scale import Scale
from core.calendar import ONE_DAY, Month
from core.money import Currency
from events.models import Delivery, DeliveryState, Event
from invoicing.models import Outcome
from invoicing.services.runs import open_run
from ledger.chart import CASH
from ledger.models import EntryLine
from ledger.services.close_month import close_month
from products.tokens.models import Holder
from tests.story import Story, context_at, customer, instant

APRIL, MAY = Month.parse("2026-04"), Month.parse("2026-05")
USD, JPY = Currency("USD"), Currency("JPY")


@pytest.fixture(autouse=True)
def twentieth_of_may():
    with time_machine.travel(instant("2026-05-20")):
        yield


@pytest.fixture
def story(db):
    """With 10% tax, April bills 88.00 and 22.00, and May corrects them. Another account is in yen."""
    story = customer(tax_rate=Decimal(10), tax_name="VAT")
    (april,) = story.bill(on="2026-04-15").invoices
    mistake = story.invoice("20", on="2026-04-16")
    payment = story.pay("150", bank_fee=Decimal(2), on="2026-04-30T23:59")
    story.credit(april, "11", on="2026-05-02")
    story.void(mistake, on="2026-05-03")
    story.reverse(payment, "30", on="2026-05-04")
    story.refund("5", on="2026-05-05")
    Story("Kanto", currency_code="JPY").invoice("5000", on="2026-05-06")
    return story


def test_corrections_count_in_their_own_month_and_currencies_stay_apart(story):
    found = {each: [(m.billed, m.collected) for m in months] for each, months in flows(first=APRIL, last=MAY).items()}
    assert found == {USD: [(88 + 22, 150), (-11 - 22, -30 - 5)], JPY: [(0, 0), (5000, 0)]}


def test_billed_is_the_reports_revenue_and_tax_and_collected_is_the_ledgers_cash(story):
    for flow in flows(first=APRIL, last=MAY)[USD]:
        span = Span(start=flow.month.first_day, end=flow.month.last_day)
        rows = [row for report in (revenue, tax) for row in report(span=span).rows if "USD" in row]
        assert flow.billed == sum(row[-1] for row in rows)
        cash = EntryLine.objects.filter(ledger_account=CASH, entry__posted_on__range=(span.start, span.end))
        assert flow.collected == cash.aggregate(sum=Sum("amount"))["sum"]


def test_a_late_payment_counts_where_it_is_posted_and_leaves_a_closed_month_alone(story, admin_client):
    close_month(month=APRIL, context=context_at("2026-05-10"))
    story.pay("70", on="2026-05-11", paid_at=instant("2026-04-28"), posted_on=MAY.first_day)

    assert [month.received for month in flows(first=APRIL, last=MAY)[USD]] == [150, 70]
    april, may = flow_chart(USD, flows(first=APRIL, last=MAY)[USD])["months"]
    listed = [admin_client.get(month["bars"][1]["url"]).context["cl"].result_list for month in (april, may)]
    assert [[payment.amount for payment in each] for each in listed] == [[150], [70]]


def test_a_refund_that_is_owed_again_is_not_billed_and_one_that_comes_back_is_collected(db):
    story = Story()
    payment, refund = story.pay("100", on="2026-04-01"), story.refund("40", on="2026-04-02")
    story.reverse(payment, on="2026-04-03")
    story.reverse_refund(refund, on="2026-05-02")

    assert [(month.billed, month.collected) for month in flows(first=APRIL, last=MAY)[USD]] == [(0, -40), (0, 40)]


def test_a_write_off_stays_billed(db):
    story = Story()
    story.credit(story.invoice("40", on="2026-04-01"), "40", is_write_off=True, on="2026-04-02")
    assert flows(first=APRIL, last=APRIL)[USD][0].billed == 40


def test_an_invoice_changes_band_on_the_same_days_as_in_the_ageing_report(db):
    due_on = Story().invoice("40", on="2026-01-01").due_on
    for days, band in {0: 0, 1: 1, 30: 1, 31: 2, 60: 2, 61: 3, 90: 3, 91: 4}.items():
        today = due_on + days * ONE_DAY
        amounts = [each.amount for each in ages(today=today)[USD]]
        assert amounts == [40 if place == band else 0 for place in range(5)]
        assert amounts == list(next(ageing(as_of=today).rows)[3:8])


def test_every_figure_leads_to_the_rows_behind_it(story, admin_client):
    def count(url):
        return admin_client.get(url).context["cl"].result_count

    (table,) = admin_client.get("/admin/?currency=USD").context["flow"]["tables"]
    links = [re.findall('href="(.*?)"', "".join(cell for _, cell in row.cells)) for row in table.rows]
    assert [[count(unescape(url)) for url in month] for month in links] == [[1, 1, 1, 1], [2, 1]]
    yen = admin_client.get("/admin/?currency=JPY").context
    assert len(yen["flow"]["months"]) == 12
    assert yen["ageing"]["total"] == "5,000"
    assert [count(band["url"]) for band in yen["ageing"]["bands"]] == [1, 0, 0, 0, 0]


def test_bars_stand_on_zero_or_hang_from_it():
    scale = Scale.fitting([Decimal(110), Decimal(-35)])
    assert scale.ticks == ["150", "100", "50", "0", "-50"]
    assert scale.place(Decimal(110)) == "bottom: 25.00%; height: 55.00%"
    assert scale.place(Decimal(-35)) == "bottom: 7.50%; height: 17.50%"
    assert Scale.fitting([Decimal(0)]).place(Decimal(0)) == "bottom: 0.00%; height: 0.00%"


def test_only_what_waits_is_shown_and_each_leads_to_its_rows(story, admin_client):
    assert "Nothing is waiting for you." in admin_client.get("/admin/").text
    open_run(account_ids=[story.reseller.id], context=context_at("2026-05-15")).results.update(outcome=Outcome.FAILED)
    failure = {"event": Event.objects.first(), "state": DeliveryState.FAILED, "attempts": 9}
    for channel in ("Document mail", "Reminder mail", "Webhook"):
        Delivery.objects.create(channel=channel, **failure, **context_at("2026-05-15").created)

    page = admin_client.get("/admin/")
    assert "The run of 2026-05-15 failed for 1 account." in page.text
    waiting = page.context["waiting"]
    counts = {tile["title"]: tile["count"] for tile in waiting}
    assert counts == {"Failed accounts": 1, "Failed mail": 2, "Failed deliveries": 1}
    assert [admin_client.get(tile["url"]).context["cl"].result_count for tile in waiting[1:]] == [2, 1]


def test_each_part_shows_only_to_those_who_may_see_it(story, staff):
    parts = ["Ageing, in", "Billed and collected", "Next run", "Close April", "Recurring revenue, in"]

    def seen(*permissions):
        page = staff(*permissions).get("/admin/?currency=USD").text
        return [part for part in parts if part in page]

    assert seen() == []
    assert seen("view_invoice") == ["Ageing, in"]
    assert seen("view_invoice", "view_entry") == ["Ageing, in", "Recurring revenue, in"]
    assert seen("view_run", "view_entry", "view_closedmonth", "view_parked") == ["Next run", "Close April"]
    assert seen("view_invoice", "view_creditnote", "view_payment", "view_reversal", "view_refund") == parts[:2]


def test_empty_books_say_what_to_do_first(admin_client):
    Story()
    steps = admin_client.get("/admin/").context["first_steps"]
    assert [step["words"] for step in steps if step["is_done"]] == ["Add a reseller"]
    assert "Add a reseller, its prices and a dealer first" in admin_client.get(steps[-1]["url"], follow=True).text


def test_a_sample_pdf_shows_the_first_invoice_and_stores_nothing(admin_client):
    story = Story()
    story.prices(setup="100", base="50", Craigslist="30")
    story.onboard(on="2026-04-08")

    with time_machine.travel(instant("2026-04-09")):
        pdf = admin_client.get(admin_client.get("/admin/").context["first_steps"][-1]["url"]).getvalue()

    printed = PdfReader(BytesIO(pdf)).pages[0].extract_text()
    assert ("Sample" in printed, "161.33" in printed, story.reseller.invoices.exists()) == (True, True, False)


def test_the_sidebar_gathers_the_products_that_are_not_in_use(db, rf):
    def groups():
        return {each.get("title"): [item["title"] for item in each["items"]] for each in navigation(rf.get("/"))}

    assert ("Resellers" in groups(), "Tokens" in groups()) == (True, False)
    assert {"Token holders", "Ad accounts", "Message prices"} <= set(groups()["Other products"])

    Holder.objects.create(id=uuid4(), balance=0)
    assert ("Resellers" in groups(), groups()["Tokens"]) == (False, ["Token holders", "Token movements"])
    assert {"Token holders", "Dealers"} & set(groups()["Other products"]) == {"Dealers"}


def test_statements_do_not_grow_with_the_books(story, admin_client):
    def statements():
        with CaptureQueriesContext(connection) as queries:
            admin_client.get("/admin/?currency=odd")
        return len(queries)

    before = statements()
    Story("Rhein", currency_code="EUR").invoice("9", on="2026-03-01")
    assert statements() == before
