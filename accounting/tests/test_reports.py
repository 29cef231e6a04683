"""The routes for earned revenue and the month's entry, seen on 20 June 2026. USD is the home currency."""

import csv
from collections import Counter
from datetime import date
from decimal import Decimal
from io import BytesIO, StringIO
from time import strptime

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext
from openpyxl import load_workbook

from accounting.models import KeptEntry, KeptMonth
from backoffice.closing.checklist import checklist
from core.calendar import Month
from ledger.admin import SetLedgerCodes
from ledger.models import Entry
from ledger.services.close_month import close_month
from tests.admin.test_open_forms import Form
from tests.story import Story, context_at, instant, set_home_currency, set_rate
from tests.support.api_client import Api

APRIL = Month.parse("2026-04")
RECOGNITION, MONTH_END, ACCOUNTS = (
    "/billing/reports/recognition",
    "/billing/reports/month-end",
    "/billing/ledger-accounts",
)
FIGURES = ["billed", "earned", "deferredOpening", "deferredClosing", "accruedOpening", "accruedClosing"]
ODD = '=SUM(A1), "Ltd"'
# Of `quarter`, with a debit positive.
ENTRY = {
    "Cash": 100,
    "Receivables": 230,
    "AccruedRevenue": 53,
    "TaxPayable:VAT": -30,
    "DeferredRevenue": -200,
    "Revenue:MonthlySubscription": -100,
    "Revenue:UsageBasedCharges": -53,
}


@pytest.fixture(autouse=True)
def today():
    with time_machine.travel(instant("2026-06-20")):
        yield


def bill_a_quarter(name):
    """A quarter of 300.00 with 10% VAT billed in April, 100.00 of it paid, and April's usage of 53.00 billed in May."""
    story = Story(name).tax(VAT="10")
    story.prices(base="70", Craigslist="30", per_record="0.10")
    story.term("Quarterly", start="2026-04", on="2026-03-01")
    story.dealer = story.onboard(on="2026-04-01")
    story.bill(on="2026-04-15")
    story.pay("100", on="2026-04-18")
    story.use(story.dealer, records=530, on="2026-04-20")
    story.bill(on="2026-05-01")
    return story


@pytest.fixture
def quarter(db):
    return bill_a_quarter(ODD)


def rows(api, *names, month="2026-04", **query):
    return [tuple(row[name] for name in names) for row in api.get(RECOGNITION, month=month, **query)["data"]]


def download(api, format, path=MONTH_END, **query):
    return api.call("GET", path, expect=200, month="2026-04", format=format, **query).getvalue()


def read_csv(content, encoding="utf-8"):
    return list(csv.DictReader(StringIO(content.decode(encoding), newline=""), strict=True))


def read_xlsx(content):
    headings, *cells = load_workbook(BytesIO(content)).active.iter_rows()
    assert "f" not in {cell.data_type for row in cells for cell in row}
    return [{heading.value: cell.value for heading, cell in zip(headings, row, strict=True)} for row in cells]


def refusal(api, format):
    return api.get(MONTH_END, month="2026-04", format=format, expect=400)["message"]


def open_findings(key, month=APRIL):
    (item,) = [item for item in checklist(month).items if item.key == key]
    return [finding.words for finding in item.findings if finding.is_open]


def test_revenue_comes_by_currency_kind_and_account_and_as_a_schedule(api, quarter):
    Story("Berlin", currency_code="EUR").invoice("40", on="2026-04-10")  # This report needs no rate.

    assert api.get(RECOGNITION, month="2026-04")["data"] == [
        {"currency": "EUR", **dict(zip(FIGURES, [40, 40, 0, 0, 0, 0], strict=True))},
        {"currency": "USD", **dict(zip(FIGURES, [300, 153, 0, 200, 0, 53], strict=True))},
    ]
    assert rows(api, *FIGURES, month="2026-05") == [(53, 100, 200, 100, 53, 0)]
    kinds = [("OneOff", 40), ("MonthlySubscription", 100), ("UsageBasedCharges", 53)]
    assert rows(api, "billingType", "earned", by="type") == kinds
    assert rows(api, "name", "earned", by="account") == [(ODD, 100), (ODD, 53), ("Berlin", 40)]
    assert rows(api, "month", "currency", "amount", by="schedule") == [("2026-05", "USD", 100), ("2026-06", "USD", 100)]
    assert read_csv(download(api, "csv", RECOGNITION, by="account"), "utf-8-sig")[0]["Account"] == f"'{ODD}"
    assert read_xlsx(download(api, "xlsx", RECOGNITION, by="account"))[0]["Account"] == ODD


def test_json_csv_and_xlsx_each_give_the_entry(api, quarter):
    api.put(ACCOUNTS, {"key": "DeferredRevenue", "code": ODD})

    answer = api.get(MONTH_END, month="2026-04")
    assert (list(answer), answer["currency"]) == (["currency", "data"], "USD")
    assert {row["ledgerAccount"]: row["debit"] - row["credit"] for row in answer["data"]} == ENTRY
    deferred = {"ledgerAccount": "DeferredRevenue", "ledgerCode": ODD, "name": "Deferred revenue"}
    assert answer["data"][-1] == deferred | {"debit": 0, "credit": 200}
    as_csv, as_xlsx = read_csv(download(api, "csv"), "utf-8-sig"), read_xlsx(download(api, "xlsx"))
    for lines in as_csv, as_xlsx:
        assert {line["Ledger account"]: Decimal(line["Debit"]) - Decimal(line["Credit"]) for line in lines} == ENTRY
    assert (as_csv[-1]["Ledger code"], as_xlsx[-1]["Ledger code"]) == (f"'{ODD}", ODD)


def test_xero_reads_one_journal_in_which_accounts_may_share_a_code(api, quarter):
    codes = {"Cash": "091", "Receivables": "611", "AccruedRevenue": '6,"2"', "TaxPayable": "820"}
    for key, code in (codes | {key: "200" for key in ENTRY if key.startswith("Revenue:")}).items():
        api.put(ACCOUNTS, {"key": key, "code": code})
    assert "made: the code of DeferredRevenue is not set. " in refusal(api, "xero")
    for code, fault in [("12345678901", "has more than 10 characters"), ("=1+1", "starts like a formula")]:
        api.put(ACCOUNTS, {"key": "DeferredRevenue", "code": code})
        assert fault in refusal(api, "xero")
    api.put(ACCOUNTS, {"key": "DeferredRevenue", "code": "835"})

    lines, sums = read_csv(download(api, "xero")), Counter()
    for line in lines:
        sums[line["*AccountCode"]] += Decimal(line["*Amount"])
    assert list(lines[0]) == ["*Narration", "*Date", "Description", "*AccountCode", "*TaxRate", "*Amount"]
    assert dict(sums) == {"091": 100, "611": 230, '6,"2"': 53, "820": -30, "835": -200, "200": -153}
    ((narration, day, tax_rate),) = {(line["*Narration"], line["*Date"], line["*TaxRate"]) for line in lines}
    assert ("2026-04" in narration, strptime(day, "%d %b %Y")[:3], tax_rate) == (True, (2026, 4, 30), "Tax Exempt")

    api.put(ACCOUNTS, {"key": "TaxPayable", "xeroTaxRate": "No Tax (0%)"})
    assert {line["*TaxRate"] for line in read_csv(download(api, "xero"))} == {"No Tax (0%)"}


def test_quickbooks_reads_one_entry_with_a_customer_on_receivables(api, quarter, admin_client):
    assert [key for key in ENTRY if f"the account name of {key} is not set" not in refusal(api, "quickbooks")] == []
    names = {key: f'Books:{key.split(":")[-1]}, "é"' for key in ENTRY}
    form = {f"name:{key.removesuffix(':VAT')}": name for key, name in names.items()}
    assert not Form(admin_client, SetLedgerCodes.url(Entry)).send(**form)
    assert "made: the customer of Receivables is not set. " in refusal(api, "quickbooks")
    api.put(ACCOUNTS, {"key": "Receivables", "quickbooksCustomer": ODD})
    assert "starts like a formula" in refusal(api, "quickbooks")
    assert not Form(admin_client, SetLedgerCodes.url(Entry)).send(customer='All, "billed"')

    lines = read_csv(download(api, "quickbooks"))
    assert list(lines[0]) == ["Journal No.", "Journal Date", "Account Name", "Description", "Debits", "Credits", "Name"]
    sides = {line["Account Name"]: (line["Debits"], line["Credits"]) for line in lines}
    assert sides == {names[key]: (f"{n}.00", "") if n > 0 else ("", f"{-n}.00") for key, n in ENTRY.items()}
    assert {line["Account Name"]: line["Name"] for line in lines if line["Name"]} == {
        names["Receivables"]: 'All, "billed"'
    }
    ((number, day),) = {(line["Journal No."], line["Journal Date"]) for line in lines}
    assert (len(number) <= 21, day) == (True, "04/30/2026")

    api.put(ACCOUNTS, {"key": "AccruedRevenue", "quickbooksName": names["Receivables"].upper()})
    assert [line["Debits"] for line in read_csv(download(api, "quickbooks")) if line["Name"]] == ["230.00", "53.00"]


def test_setting_one_thing_keeps_the_others(api):
    api.put(ACCOUNTS, {"key": "ExchangeDifferences", "quickbooksName": "FX"})
    api.put(ACCOUNTS, {"key": "Cash", "quickbooksName": "Bank"})
    api.put(ACCOUNTS, {"key": "Cash", "code": "1010"})
    assert list(api.put(ACCOUNTS, {"key": "Cash", "xeroTaxRate": "No VAT"}, expect=400)["errors"]) == ["xeroTaxRate"]
    assert list(api.put(ACCOUNTS, {"key": "Cash"}, expect=400)["errors"]) == ["code"]

    chart = {each["key"]: (each["code"], each["quickbooksName"]) for each in api.get(ACCOUNTS)["data"]}
    assert (chart["Cash"], chart["ExchangeDifferences"]) == (("1010", "Bank"), ("7000", "FX"))


def test_a_third_decimal_is_not_left_for_the_vendor_to_round(api):
    set_home_currency("KWD")
    Story(currency_code="KWD").invoice("1.005", on="2026-04-10")
    for key in "Receivables", "Revenue:OneOff":
        api.put(ACCOUNTS, {"key": key, "code": "1"})

    assert "Xero keeps 2 decimals" in refusal(api, "xero")


def test_a_month_far_away_is_empty_or_refused(api, quarter):
    for path in RECOGNITION, MONTH_END:
        assert api.get(path, month="1900-01")["data"] == api.get(path, month="2029-06")["data"] == []
        for month in "2029-07", "2999-12", "0001-01":
            assert list(api.get(path, month=month, expect=400)["errors"]) == ["month"]


def test_statements_do_not_grow_with_the_accounts(api):
    def statements(name):
        bill_a_quarter(name)
        with CaptureQueriesContext(connection) as queries:
            download(api, "csv"), download(api, "csv", RECOGNITION, by="account")
        return len(queries)

    assert statements("First") == statements("Second")


def test_a_closers_whole_export_counts_until_the_entry_changes(api, quarter):
    download(Api(scopes=["billing.read"]), "csv")
    next(iter(api.call("GET", MONTH_END, month="2026-04", format="csv").streaming_content))  # It breaks off.
    assert open_findings("exported")[0].startswith("Nobody who may close")
    download(api, "csv")
    quarter.invoice("7", on="2026-05-02")
    assert open_findings("exported") == []

    quarter.use(quarter.dealer, records=100, on="2026-04-21")
    quarter.bill(on="2026-06-01")  # It posts nothing into April, which now accrues 10.00 more.
    assert open_findings("exported")[0].startswith("The month's entry has changed since")
    api.get("/billing/reports/journal", startDate="2026-04-01", endDate="2026-04-30")
    assert open_findings("exported") == []


def test_a_month_that_only_earns_what_was_deferred_has_an_entry_to_export(api, quarter):
    june = Month.parse("2026-06")
    assert "no postings, but an entry" in open_findings("exported", june)[0]
    api.get(MONTH_END, month="2026-06")
    assert open_findings("exported", june) == []


def test_a_missing_rate_is_named_and_stops_no_close_that_gives_a_reason(api):
    Story(currency_code="EUR").invoice("1000", on="2026-04-10")
    assert open_findings("rates") == [
        "There is no rate from EUR to USD for 2026-04-10, or for 1 later day up to 2026-04-30."
    ]
    assert "EUR to USD for 2026-04-10" in refusal(api, "json")
    closing = {"billingPeriod": "2026-04"}
    assert "No exchange rate is missing" in api.post("/billing/periods/close", closing, expect=400)["message"]
    api.post("/billing/periods/close", closing | {"reason": "Rates follow"}, expect=200)

    set_rate("EUR", "1.10", on="2026-04-10")
    assert open_findings("rates") == []
    first = api.get(MONTH_END, month="2026-04")["data"]
    set_rate("EUR", "1.12", on="2026-04-30")
    assert [(row["debit"], row["credit"]) for row in first] == [(1100, 0), (0, 1100)]
    assert api.get(MONTH_END, month="2026-04")["data"] == first


@pytest.mark.parametrize("way", ["api", "admin", "an earlier release"])
def test_every_way_of_closing_keeps_the_figures(api, admin_client, quarter, way):
    if way == "api":
        api.post("/billing/periods/close", {"billingPeriod": "2026-05", "through": True, "reason": "Due"}, expect=200)
    elif way == "admin":
        admin_client.post("/admin/close/", {"month": "2026-05", "through": "true", "reason": "Due"})
    else:
        for month in APRIL, APRIL.next:
            close_month(month=month, context=context_at("2026-06-20"))
    assert KeptMonth.objects.count() == KeptEntry.objects.count() == (0 if way == "an earlier release" else 2)
    quarter.use(quarter.dealer, records=100, on="2026-04-21")
    quarter.bill(on="2026-06-21")

    assert rows(api, "earned") + rows(api, "earned", month="2026-06") == [(153,), (110,)]
    assert {
        row["ledgerAccount"]: row["debit"] - row["credit"] for row in api.get(MONTH_END, month="2026-04")["data"]
    } == ENTRY
    assert KeptEntry.objects.filter(month=APRIL).exists()
    assert KeptMonth.objects.latest("month").month.first_day == date(2026, 5, 1)
