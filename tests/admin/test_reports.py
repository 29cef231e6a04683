from io import BytesIO

from openpyxl import load_workbook

from backoffice.reports.forms import Balance, Statement
from backoffice.reports.monthly.forms import MonthlyReport
from backoffice.reports.page import REPORTS
from core.admin.columns import url_of
from tests.admin.conftest import MARKUP
from tests.story import Story, customer

DAYS = {"start": "2024-01-01", "end": "2024-12-31", "as_of": "2024-02-20"}


def cells(table):
    return [[text for _, text in row.cells] for row in table.rows]


def test_every_report_shows_and_downloads(admin_client, history):
    Story("Paris", tax_id="FR40303265045").tax("ReverseCharge").invoice("10", on="2024-12-30")
    by_days = [slug for slug, each in REPORTS.items() if not issubclass(each, MonthlyReport)]  # Those have their own.
    urls = [f"/admin/reports/{slug}/" for slug in by_days] + [r.url(history.reseller) for r in (Balance, Statement)]
    for url in urls:
        assert not admin_client.get(url).context["form"].errors, url
        page = admin_client.get(url, DAYS)
        shown = page.context["shown"]
        assert MARKUP not in page.text
        assert shown.tables[-1].rows, url
        files = {
            each["title"]: admin_client.get(url, DAYS | {"format": each["value"]}).getvalue() for each in shown.buttons
        }
        assert load_workbook(BytesIO(files["Download XLSX"])).active.max_row == len(shown.tables[-1].rows) + 1
        assert files["Download CSV"].count(b"\n") == len(shown.tables[-1].rows) + 1
    assert files["Download PDF"].startswith(b"%PDF")
    assert Statement.url(history.reseller) in admin_client.get(url_of(history.reseller)).text


def test_a_download_sends_the_form_as_it_stands(admin_client):
    page = admin_client.get("/admin/reports/journal/", DAYS).text

    assert '<form id="action"' in page
    assert 'type="submit" form="action" name="format" value="csv">Download CSV' in page
    assert "format=csv" not in page


def test_totals_keep_currencies_apart(admin_client):
    for name, currency in ("A", "USD"), ("B", "JPY"), ("C", "USD"):
        customer(name, currency_code=currency).bill(on="2026-04-15")

    totals, _ = admin_client.get("/admin/reports/", {"as_of": "2026-04-30"}).context["shown"].tables
    assert [(row[0], row[-1]) for row in cells(totals)] == [("JPY", "80"), ("USD", "160.00")]


def test_bad_days_are_named(admin_client):
    for query in ({"start": "2024-02-01", "end": "2024-01-01"}, {"end": "soon", "format": "csv"}):
        assert list(admin_client.get("/admin/reports/journal/", query).context["form"].errors) == ["end"]


def test_reports_need_the_permission_to_view_the_journal(client, staff):
    assert client.get("/admin/reports/").url.startswith("/admin/login/")
    for user, status in (staff("view_invoice"), 403), (staff("view_entry"), 200):
        assert user.get("/admin/reports/journal/", {"format": "csv"}).status_code == status
        assert ("/admin/reports/" in user.get("/admin/").text) == (status == 200)
