import csv
from decimal import Decimal
from io import StringIO

from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext

from core.admin.columns import url_of, url_of_list
from invoicing.admin.lines import LINES_PER_PAGE
from invoicing.models import Charge, Invoice
from payments.matching.invoice_numbers import NOT_IN_KEY
from tests.admin.test_pages import MODELS, listed
from tests.story import Story
from usage.models import UsageRow


def totals(client, model, query=""):
    url = client.get(f"{url_of_list(model)}?{query}").context["url_of_totals"]
    return [[text for _, text in row.cells] for row in client.get(url).context["tables"][0].rows]


def test_every_list_says_what_to_do_first():
    assert [model for model in MODELS if not admin.site.get_model_admin(model).empty_message] == []


def test_an_empty_list_is_told_from_a_search_that_finds_nothing(admin_client):
    advice = admin.site.get_model_admin(Invoice).empty_message
    assert advice in admin_client.get(url_of_list(Invoice)).text
    page = admin_client.get(url_of_list(Invoice, q="nobody")).text
    assert "Nothing matches" in page
    assert advice not in page
    assert "0 results" not in page


def test_totals_follow_the_filters_and_keep_currencies_apart(admin_client):
    dollars, yen = Story("Dollars"), Story("Yen", currency_code="JPY")
    for story, amount in (dollars, "1000.50"), (dollars, "20"), (yen, "3000"):
        story.invoice(amount, on="2026-04-01")

    def billed(query):
        return [row[:3] for row in totals(admin_client, Invoice, query)]

    assert billed("") == [["JPY", "1", "3,000 JPY"], ["USD", "2", "1,020.50 USD"]]
    assert billed("q=dollars&total_to=20") == [["USD", "1", "20.00 USD"]]
    assert billed("account__currency_code=JPY") == [["JPY", "1", "3,000 JPY"]]
    assert admin_client.get(f"{url_of_list(Invoice)}totals/?total_to=NaN").status_code == 400


def test_a_csv_holds_the_filtered_rows_and_no_formula(admin_client):
    Story("=1+1").invoice("1250.50", on="2026-04-01")
    Story("Other").invoice("5", on="2026-04-01")
    file = admin_client.get(f"{url_of_list(Invoice)}download/csv/?total_from=10").getvalue().decode("utf-8-sig")
    (row,) = csv.DictReader(StringIO(file))
    assert (row["Account"], row["Total"], row["Currency"]) == ("'=1+1", "1250.50", "USD")


def test_a_search_reads_related_names_and_all_descriptions_within_an_account(admin_client, history):
    history.charge("5", on="2024-02-03", description="Training")
    assert [each.amount for each in listed(admin_client, Charge, "q=training")] == [Decimal(5)]
    assert len(listed(admin_client, Charge, "q=alert")) == Charge.objects.count()
    within = f"q=setup&account__id__exact={history.reseller.id}"
    assert [each.amount for each in listed(admin_client, Charge, within)] == [Decimal(100)]
    assert len(listed(admin_client, UsageRow, f"account__id__exact={history.reseller.id}")) == 1


def test_pages_of_a_list_and_of_an_invoice_hold_each_row_once(admin_client):
    story = Story()
    charges = [story.charge("1", on="2026-04-01") for _ in range(LINES_PER_PAGE + 1)]
    (invoice,) = story.bill(on="2026-04-15").invoices

    pages = [admin_client.get(url_of_list(Charge, p=number)).context["cl"] for number in (1, 2, 3)]
    assert sorted(each.id for page in pages for each in page.result_list) == sorted(each.id for each in charges)
    assert [[link["title"] for link in page.page_links] for page in pages] == [
        ["Next"],
        ["Previous", "Next"],
        ["Previous"],
    ]

    first, second = (admin_client.get(f"{url_of(invoice)}?lines={number}").text for number in (1, 2))
    assert {(first + second).count(url_of(each)) for each in charges} == {2}  # Its description, and Why.
    assert 'href="?lines=2"' in first
    assert "101.00 USD" in second


def test_the_index_of_invoice_numbers_is_the_one_that_matching_asks_for(db):
    with connection.cursor() as cursor:
        cursor.execute("SELECT indexdef FROM pg_indexes WHERE indexname = 'invoice_by_digits'")
        assert f"'{NOT_IN_KEY}'" in cursor.fetchone()[0]


def test_statements_for_a_records_page_do_not_grow_with_its_rows(admin_client):
    def statements(size):
        story = Story(f"Of {size}")
        for _ in range(size):
            story.invoice("10", on="2026-04-01")
            story.charge("10", on="2026-04-02")
        (invoice,) = story.bill(on="2026-04-15").invoices
        for _ in range(size):
            story.pay("1", on="2026-04-16", to={invoice: "1"})
        note = story.credit(invoice, on="2026-04-17", line_ids=list(invoice.lines.values_list("id", flat=True)))
        payment = story.pay(str(10 * size), on="2026-04-18")
        for _ in range(size):
            story.reverse(payment, "1", on="2026-04-19")
        counts = []
        for record in invoice, note, payment, payment.credit:
            with CaptureQueriesContext(connection) as queries:
                assert admin_client.get(url_of(record)).status_code == 200
            counts.append(len(queries))
        return counts

    assert statements(2) == statements(5)
