"""Earned revenue and the month's entry in the admin: each figure leads to rows that add up to it."""

import csv
import re
from decimal import Decimal
from html import unescape
from io import BytesIO

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils.html import strip_tags
from openpyxl import load_workbook

from backoffice.closing.checklist import checklist
from backoffice.reports.monthly import listing
from core.admin.columns import url_of, url_of_list
from core.calendar import Month
from ledger.admin import SetLedgerCodes
from ledger.models import ClosedMonth, Entry, ExchangeRate
from ledger.services.close_month import close_month
from tests.admin.conftest import MARKUP
from tests.story import Story, context_at, set_rate

pytestmark = pytest.mark.usefixtures("quick_pages")

APRIL = Month.parse("2026-04")
ENTRY, EARNED = "/admin/reports/month-end/", "/admin/reports/earned-revenue/"


def rows(page):
    (table,) = page.context["shown"].tables if "shown" in page.context else page.context["tables"]
    return [{column.heading: str(cell) for column, cell in row.cells} for row in table.rows if row.cells]


def words(page, *headings):
    return [tuple(unescape(strip_tags(row[each])) for each in headings) for row in rows(page)]


def href(cell):
    return unescape(found[1]) if (found := re.search('href="([^"]+)"', cell)) else ""


def number(cell):
    return Decimal(strip_tags(cell).split()[0].replace(",", ""))


def follow(client, page, seen):
    """Open what each figure of a page leads to, and check that its rows add up to that figure."""
    for cell in (cell for row in rows(page) for cell in row.values()):
        if "/behind/" in (url := href(cell)) and url not in seen:
            seen[url] = behind = client.get(url)
            assert MARKUP not in behind.text
            column = "Amount" if "currency" in url and "ledger_account" in url else list(rows(behind)[0])[-1]
            assert sum(number(row[column]) for row in rows(behind)) == number(cell), url
            follow(client, behind, seen)
    return seen


def quarterly(name=MARKUP, **details):
    """A quarter of 300.00 is billed on 15 April, and April's usage of 53.00 on 1 May."""
    story = Story(name, **details)
    story.prices(base="70", Craigslist="30", per_record="0.10")
    story.term("Quarterly", start="2026-04", on="2026-03-01")
    story.dealer = story.onboard(on="2026-04-01")
    (story.first,) = story.bill(on="2026-04-15").invoices
    story.use(story.dealer, records=530, on="2026-04-20")
    (story.second,) = story.bill(on="2026-05-01").invoices
    return story


def test_every_figure_leads_to_rows_that_add_up_to_it_in_a_closed_month_and_in_the_next(admin_client):
    for on, rate in ("2026-04-10", "1.10337"), ("2026-04-30", "1.12719"), ("2026-05-12", "1.08443"):
        set_rate("EUR", rate, on=on)
    story = quarterly(currency_code="EUR", tax_rate=Decimal("9.975"), tax_name="QST")
    story.credit(story.first, "33.33", on="2026-04-25")
    other = quarterly("At home")
    mistake = other.first
    close_month(month=APRIL, context=context_at("2026-05-03"))
    admin_client.get(ENTRY, {"month": "2026-04"})
    set_rate("EUR", "2", on="2026-04-14")  # Nearer to the invoice's day, but too late for April.
    story.use(story.dealer, records=100, on="2026-04-21")  # So is this.
    other.void(mistake, on="2026-05-04")
    other.charge("90", on="2026-05-05", covers=(APRIL, APRIL.plus(2)), invoice_now=True)
    story.credit(story.first, "11.11", on="2026-05-06")
    story.pay("400", on="2026-05-12")
    story.bill(on="2026-06-01")

    seen = {}
    for month in "2026-04", "2026-05":
        follow(admin_client, admin_client.get(ENTRY, {"month": month}), seen)
    for month, by in ("2026-04", "account"), ("2026-05", "currency"), ("2026-05", "schedule"):
        follow(admin_client, admin_client.get(EARNED, {"month": month, "by": by}), seen)

    assert {cause for url in seen for cause in re.findall(r"cause=(\w+)", url)} == {
        *("posted", "deferral", "accrual", "revaluation")
    }
    reached = {href(row["Invoice"]) for page in seen.values() for row in rows(page) if "Invoice" in row}
    assert {url_of(each) for each in (story.first, story.second, mistake)} <= reached


def test_earned_revenue_in_each_view_and_as_a_file(admin_client):
    quarterly()
    figures = ("Billed", "Deferred, closing", "Accrued, closing", "Earned")

    def view(by, **more):
        return admin_client.get(EARNED, {"month": "2026-04", "by": by, **more})

    assert words(view("currency"), "Currency", *figures) == [("USD", "300.00", "200.00", "53.00", "153.00")]
    assert sorted(words(view("type"), "Earned")) == [("100.00",), ("53.00",)]
    assert words(view("account"), "Account") == [(MARKUP,)] * 2
    assert words(view("schedule"), "Will be earned in", "Amount") == [("May 2026", "100.00"), ("June 2026", "100.00")]
    assert load_workbook(BytesIO(view("schedule", format="xlsx").getvalue())).active.max_row == 3
    (line,) = csv.DictReader(view("currency", format="csv").getvalue().decode("utf-8-sig").splitlines())
    assert line["Earned"] == "153.00"


def test_a_missing_rate_leads_to_the_rates_and_then_the_revaluation_shows_its_balances(admin_client):
    story = Story(currency_code="EUR")
    story.invoice("1000", on="2026-04-10")
    story.pay("1000", on="2026-05-12")
    query = {"month": "2026-05", "ledger_account": "ExchangeDifferences", "cause": "revaluation"}

    page = admin_client.get(f"{ENTRY}behind/", query, follow=True)
    assert "no rate from EUR to USD for 2026-04-30" in page.text
    assert f'href="{url_of_list(ExchangeRate)}">Go to the exchange rates' in page.text

    for on, rate in ("2026-04-10", "1.10"), ("2026-04-30", "1.12"), ("2026-05-12", "1.08"):
        set_rate("EUR", rate, on=on)
    page = admin_client.get(f"{ENTRY}behind/", query)
    assert page.context["facts"]["Debit"] == "40.00 USD"
    assert ("Less opening balance", "1,000.00 EUR", "1.12") in words(page, "What", "Amount", "Rate")


def test_the_cents_that_translating_leaves_over_lead_to_their_entry(admin_client):
    """At 1.005, revenue of 1.00 and tax of 1.00 are 1.01 each, but the receivable of 2.00 is 2.01."""
    set_rate("EUR", "1.005", on="2026-04-10")
    invoice = Story(currency_code="EUR", tax_rate=Decimal(100), tax_name="VAT").invoice("1", on="2026-04-10")

    page = admin_client.get(f"{ENTRY}behind/", {"month": "2026-04", "ledger_account": "ExchangeDifferences"})

    assert words(page, "Invoice", "Rate", "In USD") == [(invoice.number, "1.005", "0.01")]


def test_only_a_closers_download_counts_and_a_missing_code_leads_to_the_codes(staff):
    Story().invoice("80", on="2026-04-10")
    viewer, closer = staff("view_entry"), staff("view_entry", "add_closedmonth", "change_ledgercode")
    codes = f'href="{SetLedgerCodes.url(Entry)}"'

    def download(client, format):
        return client.get(ENTRY, {"month": "2026-04", "format": format})

    def is_exported():
        return "exported" not in [item.key for item in checklist(APRIL).open_items]

    for format in "xero", "quickbooks":
        refused = download(closer, format)
        assert "Revenue:OneOff is not set" in refused.text
        assert codes in refused.text
        assert words(refused, "Debit", "Credit")[-1] == ("80.00", "80.00")
    assert codes not in download(viewer, "xero").text
    assert b"80.00" in download(viewer, "csv").getvalue()
    assert not is_exported()
    assert load_workbook(BytesIO(download(closer, "xlsx").getvalue())).active.max_row == 3
    assert is_exported()


def test_pages_turn_keep_the_whole_total_and_take_no_more_statements_for_more_rows(admin_client, monkeypatch):
    monkeypatch.setattr(listing, "PER_PAGE", 2)
    story = quarterly()
    urls = [
        f"{ENTRY}?month=2026-04",
        f"{ENTRY}behind/?month=2026-04",
        f"{ENTRY}behind/?month=2026-04&ledger_account=DeferredRevenue&cause=deferral",
        f"{EARNED}?month=2026-04&by=account",
        f"{EARNED}behind/?month=2026-04",
        f"{EARNED}behind/?month=2026-04&account={story.reseller.id}",
    ]

    def statements(url):
        with CaptureQueriesContext(connection) as queries:
            admin_client.get(url)
        return len(queries)

    story.invoice("1", on="2026-04-16")
    few = [statements(url) for url in urls * 2][len(urls) :]
    story.invoice("1", on="2026-04-17")
    quarterly("Another")
    assert [statements(url) for url in urls] == few

    first, last = (admin_client.get(f"{urls[1]}&page={page}") for page in (1, 2))
    assert (words(first, "In USD"), words(last, "In USD")) == ([("300.00",)] * 2, [("1.00",)] * 2)
    assert "Total of all 4 rows</td><td>602.00" in first.text
    assert "page=2" in first.text


def test_the_checklist_and_a_closed_month_link_to_both_reports(admin_client):
    Story().invoice("80", on="2026-04-10")
    pages = [admin_client.get("/admin/close/?month=2026-04")]
    close_month(month=APRIL, context=context_at("2026-05-03"))
    pages.append(admin_client.get(url_of(ClosedMonth.objects.get())))

    assert all(f'href="{url}?month=2026-04"' in page.text for page in pages for url in (ENTRY, EARNED))


def test_bad_input_is_refused_and_the_pages_need_the_permission_to_view_the_journal(admin_client, staff):
    for url in ENTRY, EARNED:
        for month in "soon", "9998-12":
            assert list(admin_client.get(url, {"month": month}).context["form"].errors) == ["month"]
            assert admin_client.get(f"{url}behind/", {"month": month}).status_code == 400
        assert staff("view_invoice").get(f"{url}behind/").status_code == 403
    assert admin_client.get(f"{ENTRY}behind/", {"ledger_account": "Gold"}).status_code == 400
    assert admin_client.get(f"{EARNED}behind/", {"account": "nobody"}).status_code == 400
