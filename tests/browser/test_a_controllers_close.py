import csv
from decimal import Decimal

from playwright.sync_api import expect

from ledger.models import ClosedMonth
from payments.tests import bank
from tests.story import Story, customer, set_rate


def test_a_controller_works_down_the_checklist_and_closes_april(desk, eager_tasks):
    """April has one invoice of 80.00, and a bank entry that is no customer's money."""
    story = customer()
    story.bill(on="2026-04-15")
    story.bill(on="2026-05-01")
    bank.take_in(bank.row("1.25", "Interest", on="2026-04-30"), on="2026-05-02")
    still_open = desk.content.get_by_role("listitem").filter(has=desk.page.get_by_text("Open", exact=True))

    desk.log_in("Controller")
    desk.press("Close April 2026")
    expect(still_open.get_by_role("heading")).to_have_text(
        ["No cash is unmatched", "The books agree with the bank", "The books are verified", "The journal is exported"]
    )
    desk.sees("agree on what was owed on 2026-04-30: 80.00 USD")
    desk.press("Close April 2026")  # With items open and no reason.
    expect(still_open).to_have_count(4)
    assert not ClosedMonth.objects.exists()

    desk.press("Reconcile")
    desk.press("Dismiss")
    desk.go_to("Close the month")
    desk.press("Verify now")
    with desk.page.expect_download() as download:
        desk.control("Download CSV").click()
    journal = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert [sum(Decimal(line[side] or 0) for line in journal) for side in ("Debit", "Credit")] == [80, 80]
    desk.press("Check again")
    desk.sees("Every item is done.")

    desk.press("Close April 2026", twice=True)
    desk.sees("April 2026 is closed.")
    desk.sees("exported the month's 1 entry")
    assert str(ClosedMonth.objects.get().month) == "2026-04"


def test_a_controller_goes_from_the_last_run_to_a_closed_month_its_export_and_an_invoice(desk, eager_tasks):
    """A quarter of 300.00 EUR is billed at 1.10. April ends at 1.12, and its usage of 53.00 is billed in May."""
    story = Story(currency_code="EUR")
    story.prices(base="70", Craigslist="30", per_record="0.10")
    story.term("Quarterly", start="2026-04", on="2026-03-01")
    dealer = story.onboard(on="2026-04-01")
    (quarter,) = story.bill(on="2026-04-15").invoices
    story.use(dealer, records=530, on="2026-04-20")
    set_rate("EUR", "1.10", on="2026-04-15")
    set_rate("EUR", "1.12", on="2026-04-30")

    desk.log_in("Controller")
    desk.go_to("Job monitor")
    desk.press("Start a run")
    desk.press("Start a run")
    desk.sees("1 of 1 account done")

    desk.go_to("Close the month")
    desk.press("Earned revenue")
    (earned,) = desk.rows("Earned in April 2026")
    assert [earned[each] for each in ("Billed", "Deferred, closing", "Earned")] == ["300.00", "200.00", "153.00"]
    desk.press("Month's entry")
    desk.press("Download for Xero")
    desk.sees("the code of Receivables is not set")
    desk.press("Set ledger codes")
    codes = {"Receivables": "611", "AccruedRevenue": "620", "DeferredRevenue": "835", "ExchangeDifferences": "498"}
    for key, code in (codes | {"Revenue:MonthlySubscription": "200", "Revenue:UsageBasedCharges": "201"}).items():
        desk.content.locator(f"[name='{key}']").fill(code)
    desk.press("Set ledger codes")

    desk.go_to("Close the month")
    desk.press("Verify now")
    desk.press("one entry for the general ledger")
    with desk.page.expect_download() as download:
        desk.control("Download for Xero").click()
    exported = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert {line["*AccountCode"]: line["*Amount"] for line in exported} == {
        "611": "336.00",
        "620": "59.36",
        "835": "-220.00",
        "498": "-6.00",
        "200": "-110.00",
        "201": "-59.36",
    }
    desk.press("Go to its checklist")
    desk.sees("Every item is done.")
    desk.press("Close April 2026")

    desk.press("Month's entry")
    desk.sees("These figures no longer change.")
    desk.press("-220.00")
    (deferred,) = desk.rows("What it is made of")
    assert [deferred[each] for each in ("Amount", "Rate", "In USD")] == ["200.00 EUR", "1.10", "-220.00"]
    desk.press("200.00 EUR")
    desk.press("200.00")
    assert [row["Months of service"] for row in desk.rows("Journal entries")] == ["2026-05 to 2026-06"]
    desk.press(quarter.number)
    expect(desk.fact("Total")).to_contain_text("300.00")
