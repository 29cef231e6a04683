"""Each customer costs 80.00 a month from April 2026, and has 30 days to pay."""

import csv
import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from decimal import Decimal
from io import BytesIO, StringIO

import pytest
import time_machine
from django.db import connection, transaction
from django.db.models import Sum
from django.test import Client
from django.test.utils import CaptureQueriesContext
from openpyxl import load_workbook
from pypdf import PdfReader

from core.ids import new_id
from ledger import chart
from ledger.models import EntryKind, EntryLine
from ledger.posting import Posting, credit, debit, post
from ledger.services.ledger_codes import set_ledger_accounts
from tests.story import context_at, customer, day, instant
from tests.support.api_client import Api

YEAR = {"startDate": "2026-01-01", "endDate": "2026-12-31"}
BUCKETS = ["current", "days1To30", "days31To60", "days61To90", "over90"]


@pytest.fixture(autouse=True)
def today():
    with time_machine.travel(instant("2026-06-20"), tick=False):
        yield


def billed(name="Northfield Motors", **details):
    """April's invoice is due on 15 May, and May's on 31 May."""
    story = customer(name, **details)
    (story.april,) = story.bill(on="2026-04-15").invoices
    (story.may,) = story.bill(on="2026-05-01").invoices
    story.query = {"resellerId": story.reseller.id}
    return story


@pytest.fixture
def eventful(db):
    """With 20% VAT, April and May are 96.00 each, and June 159.60 with 53.00 of May's usage."""
    story = billed(tax_rate=Decimal(20), tax_name="VAT")
    payment = story.pay("200", on="2026-05-05", reference="TXN-1")  # 8.00 too much
    story.refund("3", on="2026-05-06")
    story.use(story.dealer, records=530, on="2026-05-20")
    (story.june,) = story.bill(on="2026-06-01").invoices
    story.credit(story.june, "12", on="2026-06-02")
    story.reverse(payment, "50", on="2026-06-03")
    story.void(story.april, on="2026-06-04")
    return story


def report(api, name, **query):
    return api.get(f"/billing/reports/{name}", **query)["data"]


def pick(rows, *names):
    return [tuple(str(row[name]) for name in names) for row in rows]


def test_an_invoice_moves_to_the_next_bucket_the_day_after_each_limit(api):
    customer().bill(on="2026-04-15")
    places = {-1: 0, 0: 0, 1: 1, 30: 1, 31: 2, 60: 2, 61: 3, 90: 3, 91: 4}

    assert report(api, "ageing", asOf="2026-04-14") == []
    for days, place in places.items():
        (row,) = report(api, "ageing", asOf=day("2026-05-15") + timedelta(days))
        assert [row[name] for name in [*BUCKETS, "total"]] == [80 * (n == place) for n in range(5)] + [80], days


def test_ageing_as_of_a_past_day_is_unchanged_by_what_happens_later(api):
    story = billed()
    early = story.pay("30", on="2026-05-02")
    then = report(api, "ageing", asOf="2026-05-20")
    assert pick(then, "current", "days1To30", "total") == [("80.00", "50.00", "130.00")]

    for step, total_now in [
        (lambda: story.pay("60", on="2026-05-21"), 70),
        (lambda: story.reverse(early, on="2026-05-22"), 100),
        (lambda: story.credit(story.april, "5", on="2026-05-23"), 95),
        (lambda: story.void(story.may, on="2026-05-24"), 25),  # The 10.00 paid on it becomes credit.
    ]:
        step()
        assert report(api, "ageing", asOf="2026-05-20") == then
        assert report(api, "ageing")[0]["total"] == total_now


def test_ageing_statement_balance_and_ledger_agree(api, eventful):
    balance = api.get("/billing/balance", **eventful.query)
    receivables = EntryLine.objects.filter(ledger_account=chart.RECEIVABLES).aggregate(sum=Sum("amount"))["sum"]
    (aged,) = report(api, "ageing")

    assert aged["total"] == sum(aged[name] for name in BUCKETS) == receivables == balance["outstanding"]
    assert aged["total"] - aged["current"] == balance["overdue"]
    assert balance["netDue"] == balance["outstanding"] - balance["credit"] == Decimal("96.60")
    assert api.get("/billing/statement", **eventful.query, **YEAR)["closingBalance"] == balance["netDue"]


def test_a_balance_counts_an_invoice_as_overdue_from_the_day_after(api):
    story = billed()
    for on, overdue in ("2026-05-15", "0.00"), ("2026-05-16", "80.00"):
        with time_machine.travel(instant(on)):
            assert pick([api.get("/billing/balance", **story.query)], "outstanding", "overdue") == [("160.00", overdue)]
    story.pay("170", on="2026-05-20")
    assert pick([api.get("/billing/balance", **story.query)], "credit", "netDue") == [("10.00", "-10.00")]


def test_a_statement_lists_what_changed_the_net_due(api, eventful):
    statement = api.get("/billing/statement", **eventful.query, startDate="2026-05-01", endDate="2026-06-04")
    quiet = api.get("/billing/statement", **eventful.query, startDate="2026-05-07", endDate="2026-05-31")

    assert statement["openingBalance"] == 96
    assert pick(statement["movements"], "kind", "amount", "balance") == [
        ("Invoice", "96.00", "192.00"),
        ("Payment", "-200.00", "-8.00"),
        ("Refund", "3.00", "-5.00"),
        ("Invoice", "159.60", "154.60"),
        ("CreditNote", "-12.00", "142.60"),
        ("Reversal", "50.00", "192.60"),
        ("Void", "-96.00", "96.60"),
    ]
    assert statement["movements"][0]["reference"] == "INV-2026-05-0001"
    assert (quiet["openingBalance"], quiet["movements"], quiet["closingBalance"]) == (-5, [], -5)


def test_a_portal_downloads_its_statement_in_every_format(db):
    story = billed("S&P <A> Ltd")
    story.pay("200", on="2026-05-05", reference="=1+1")

    def download(format):
        portal = Api(account=story.reseller)
        return portal.call("GET", "/billing/statement", expect=200, format=format, **story.query, **YEAR).getvalue()

    printed = PdfReader(BytesIO(download("pdf"))).pages[0].extract_text()
    for words in ("S&P <A> Ltd", "Invoice INV-2026-04-0001", "Payment =1+1", "-40.00", "In your favour", "40.00 USD"):
        assert words in printed
    rows = list(csv.DictReader(StringIO(download("csv").decode("utf-8-sig"))))
    assert pick(rows[-2:], "Reference", "Amount", "Balance") == [("'=1+1", "-200.00", "-40.00"), ("", "", "-40.00")]
    assert [row[-1] for row in load_workbook(BytesIO(download("xlsx"))).active.values][1:] == [0, 80, 160, -40, -40]


def test_revenue_is_by_month_of_service_and_follows_the_day_of_posting(api):
    story = billed()
    story.use(story.dealer, records=530, on="2026-05-20")
    story.bill(on="2026-06-01")
    story.void(story.april, on="2026-06-04")

    june = report(api, "revenue", startDate="2026-06-01", endDate="2026-06-30")
    assert pick(june, "billingPeriod", "billingType", "amount") == [
        ("2026-04", "MonthlySubscription", "-80.00"),
        ("2026-05", "UsageBasedCharges", "53.00"),
        ("2026-06", "MonthlySubscription", "80.00"),
    ]


def test_revenue_and_tax_add_up_to_the_journal_in_each_currency(api, eventful):
    billed("Tokyo Cars", currency_code="JPY")
    lines, revenue = report(api, "journal", **YEAR), Counter()

    def credited(code, currency):
        chosen = [line for line in lines if line["ledgerCode"].startswith(code) and line["currency"] == currency]
        return sum(line["credit"] - line["debit"] for line in chosen)

    for row in report(api, "revenue", **YEAR):
        revenue[row["currency"]] += row["amount"]
    # May's 80 and June's 133, less a credit note's 10. April is void.
    assert revenue == {"USD": 203, "JPY": 160} == {currency: credited("4", currency) for currency in revenue}
    assert pick(report(api, "tax", **YEAR), "currency", "taxName", "taxRate", "taxableAmount", "taxAmount") == [
        ("JPY", "None", "None", "160", "0"),
        ("USD", "VAT", "20", "203.00", "40.60"),
    ]
    assert (credited("2200", "USD"), credited("", "USD")) == (Decimal("40.60"), 0)


def test_a_write_off_takes_back_its_tax_and_leaves_revenue(api):
    story = billed(tax_rate=Decimal("9.975"), tax_name="QST")  # 7.98 on each invoice
    story.credit(story.april, "87.98", on="2026-06-01", is_write_off=True)

    assert pick(report(api, "tax", **YEAR), "taxRate", "revenue", "writtenOff", "taxableAmount", "taxAmount") == [
        ("9.975", "160.00", "80.00", "80.00", "7.98")
    ]


def test_the_journal_carries_finances_codes(api):
    billed()
    set_ledger_accounts(changes={chart.RECEIVABLES: {"code": "0110"}}, context=context_at("2026-06-01"))

    lines = report(api, "journal", startDate="2026-04-15", endDate="2026-04-15")
    assert pick(lines, "reference", "ledgerCode", "billingPeriod", "debit", "credit") == [
        ("INV-2026-04-0001", "0110", "None", "80.00", "0.00"),
        ("INV-2026-04-0001", "4100", "2026-04", "0.00", "80.00"),
    ]


def test_a_journal_being_sent_leaves_out_what_is_posted_meanwhile(transactional_db):
    account, legs = customer().reseller, [debit(chart.CASH, Decimal(1)), credit(chart.CUSTOMER_CREDIT, Decimal(1))]

    def receive(times, on):
        with transaction.atomic():
            postings = [Posting(EntryKind.PAYMENT, account.id, new_id(), day(on), legs) for _ in range(times)]
            post(*postings, context=context_at(on))
        connection.close()

    receive(1100, "2026-05-01")  # More lines than one fetch brings.
    response = Client().get("/billing/reports/journal", YEAR, headers={"Authorization": f"Bearer {Api().token}"})
    with ThreadPoolExecutor() as elsewhere:
        elsewhere.submit(receive, 1, "2026-06-01").result()

    assert len(json.loads(response.getvalue())["data"]) == 2200
    assert len(report(Api(), "journal", **YEAR)) == 2202


def test_each_report_takes_a_fixed_number_of_statements(api, eventful):
    billed("Southgate Cars")
    # One checks the key. Then come the account, its notes or the ledger codes, if needed, and the figures.
    expected = {"balance": 3, "statement": 4, "reports/ageing": 2, "reports/revenue": 2, "reports/tax": 2}
    for route, statements in (expected | {"reports/ec-sales": 2, "reports/journal": 7}).items():
        query = {"balance": eventful.query, "statement": eventful.query | YEAR, "reports/ageing": {}}.get(route, YEAR)
        for format in ("json", "csv", "xlsx"):
            with CaptureQueriesContext(connection) as queries:
                api.call("GET", f"/billing/{route}", expect=200, format=format, **query).getvalue()
            assert len(queries) == statements, (route, format)


def test_a_span_that_ends_before_it_starts_is_refused(api):
    refusal = api.get("/billing/reports/journal", startDate="2026-05-02", endDate="2026-05-01", expect=400)

    assert list(refusal["errors"]) == ["endDate"]
