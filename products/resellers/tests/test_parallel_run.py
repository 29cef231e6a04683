import json
from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from openpyxl import Workbook

from accounts.models import Dealer
from backoffice.tests.importing import Importer
from imports.outcome import Options
from products.resellers.models import Reseller
from products.resellers.parallel_run.compare import compare_billing
from products.resellers.parallel_run.result import Cause
from products.resellers.parallel_run.theirs import BadRows
from products.resellers.services.cancel_dealer import cancel_dealer
from tests.story import Story, context_at, day
from tests.support.no_writes import stores_nothing

COARSE = "reseller,billing period,amount before tax"
FINE = f"{COARSE},dealer,type"


@pytest.fixture
def moved_in(story):
    """April is 100.00 + 38.33 + 23.00 + 53.00 = 214.33, and May is 80.00. The old system billed both."""
    story.prices(setup="100", base="50", Craigslist="30", per_record="0.10")
    story.dealer = story.onboard("ABC", on="2026-04-08", billed_through="2026-05", usage_billed_through="2026-04")
    story.use(story.dealer, records=530, on="2026-04-20")
    return story


@pytest.fixture
def save(tmp_path):
    return Importer(tmp_path).save


@pytest.fixture
def compare(save):
    return lambda *lines, on="2026-12-01": compare_billing(path=save(*lines), options=Options(), today=day(on))


def differences(found):
    return [(each.dealer, each.type, str(each.theirs), str(each.ours), each.cause) for each in found.differences]


def test_months_that_another_system_billed_are_worked_out_with_no_write_or_lock(moved_in, compare):
    with stores_nothing(), CaptureQueriesContext(connection) as statements:
        found = compare(COARSE, "Northfield Motors,2026-04,214.33", "northfield motors,May 2026,80")

    assert (found.matched, found.differences) == (2, [])
    assert not [each for each in statements if " FOR " in each["sql"] or "advisory" in each["sql"]]
    assert found.verdict == (
        "Duebook bills exactly what the old system billed, in all 2 amounts compared for April 2026 and May 2026."
    )


def test_our_own_invoices_and_credit_notes_change_nothing_and_only_the_files_months_count(moved_in, compare):
    (invoice,) = moved_in.bill(on="2026-06-01").invoices
    moved_in.credit(invoice, "10", on="2026-06-02")
    moved_in.charge("7", on="2026-06-03")

    found = compare(COARSE, "Northfield Motors,2026-04,214.33", "Northfield Motors,2026-06,80.00")

    assert (found.matched, found.differences) == (2, [])


def test_two_errors_that_cancel_out_are_found_by_type(moved_in, compare):
    rows = ["100.01,ABC,Setup", "38.33,ABC,MonthlySubscription", "22.99,ABC,subscription", "53,ABC,UsageBasedCharges"]

    found = compare(FINE, *(f"Northfield Motors,2026-04,{row}" for row in rows))

    assert differences(found) == [
        ("ABC", "MonthlySubscription", "61.32", "61.33", Cause.AMOUNTS),
        ("ABC", "Setup", "100.01", "100.00", Cause.AMOUNTS),
    ]
    assert [line.amount for line in found.differences[0].lines] == [Decimal("38.33"), Decimal(23)]
    assert (found.matched, found.differences[0].rows) == (1, [3, 4])


def test_what_only_one_side_has_is_a_difference(moved_in, compare):
    other = Story("Southfield")
    other.prices(base="10", Craigslist="5")
    other.onboard("Left out", on="2026-05-01")

    rows = ["Northfield Motors,2026-05,5,ABC,Training", "Northfield Motors,2026-05,0,Left out,Setup", "X,2026-05,0,,"]

    assert differences(compare(FINE, *rows)) == [
        ("ABC", "MonthlySubscription", "0", "80.00", Cause.ONLY_OURS),
        ("ABC", "Training", "5", "0", Cause.ONLY_THEIRS),
        ("Left out", "Setup", "0", "0", Cause.UNKNOWN_DEALER),
        ("Left out", "MonthlySubscription", "0", "15.00", Cause.ONLY_OURS),
        (None, None, "0", "0", Cause.UNKNOWN_RESELLER),
    ]


def test_a_row_with_no_dealer_or_type_covers_what_the_others_leave(moved_in, compare):
    moved_in.onboard("Second", on="2026-04-01")
    rows = [f"53,{moved_in.dealer.id},Usage", "161.33,ABC,", "180,,"]

    found = compare(FINE, *(f"Northfield Motors,2026-04,{row}" for row in rows))

    assert (found.matched, found.differences) == (3, [])


def test_a_workbook_may_name_resellers_and_dealers_by_their_old_numbers(moved_in, tmp_path):
    Reseller.objects.update(external_id="17")
    Dealer.objects.update(external_id="4711")
    workbook = Workbook()
    for row in ["Reseller Id", "Dealer Id", "Month", "Net (USD)"], [17, 4711, day("2026-04-01"), 214.33]:
        workbook.active.append(row)
    workbook.save(tmp_path / "billed")

    found = compare_billing(path=tmp_path / "billed", options=Options(), today=day("2026-12-01"))

    assert (found.matched, found.differences) == (1, [])


def test_a_missing_price_is_a_difference_although_the_amounts_agree(moved_in, compare):
    moved_in.add(moved_in.dealer, "CarGurus", on="2026-05-03")

    found = compare(COARSE, "Northfield Motors,2026-05,80.00")

    assert differences(found) == [(None, None, "80.00", "80.00", Cause.MISSING_PRICE)]
    assert "CarGurus - No price on 2026-05-03" in [line.description for line in found.differences[0].lines]


def test_a_dealer_who_left_or_was_cancelled_owes_no_more(moved_in, compare):
    moved_in.disable(moved_in.dealer, on="2026-05-10")
    mistake = moved_in.onboard("Mistake", on="2026-06-01")
    moved_in.use(mistake, records=10, on="2026-06-02")
    cancel_dealer(dealer_id=mistake.id, reason="Added in error", context=context_at("2026-06-03"))

    assert compare(COARSE, "Northfield Motors,2026-05,80", "Northfield Motors,2026-06,0").matched == 2


def test_a_running_month_has_no_usage_yet(moved_in, compare):
    found = compare(COARSE, "Northfield Motors,2026-04,161.33", "Northfield Motors,2026-05,80", on="2026-04-30")

    assert found.matched == 2
    assert found.warnings[0] == "2026-04 has not ended, so Duebook bills none of its usage yet."


def test_a_row_that_cannot_be_read_stops_the_comparison_and_a_void_one_is_left_out(moved_in, compare):
    for _ in range(2):
        moved_in.onboard("Twin", on="2026-05-01")
    rows = ["2026-05,80,Twin,", "2026-05,80 EUR,ABC,paid", "soon,80,ABC,", "2026-05,80,ABC,on hold", "?,?,ABC,void"]

    with pytest.raises(BadRows) as refusal:
        compare(f"{COARSE},dealer,status", *(f"Northfield Motors,{row}" for row in rows))

    places = [(error.row, error.column) for error in refusal.value.errors]
    assert places == [(2, "dealer"), (3, "amount before tax"), (4, "billing period"), (5, "status")]


def test_statements_do_not_grow_with_dealers_or_months(moved_in, compare):
    def statements(*rows):
        with CaptureQueriesContext(connection) as made:
            compare(FINE, *rows)
        return len(made)

    few = statements("Northfield Motors,2026-04,1,ABC,Setup")
    for n in range(5):
        moved_in.use(moved_in.onboard(f"Dealer {n}", on="2026-04-01"), records=1, on="2026-05-02")

    assert statements(*(f"Northfield Motors,2026-0{4 + n},1,Dealer {n},Usage" for n in range(5))) == few <= 12


def run(*arguments):
    """Return what the command printed, and why it failed."""
    printed = StringIO()
    try:
        call_command("compare_billing", *arguments, stdout=printed, stderr=StringIO())
    except CommandError as error:
        assert error.returncode == 1  # noqa: PT017
        return printed.getvalue(), str(error)
    return printed.getvalue(), None


def test_the_command_fails_on_a_difference_and_lists_our_lines(moved_in, save):
    assert run(save(COARSE, "Northfield Motors,2026-05,80"), "--json") == ('{"matched":1,"differences":[]}\n', None)

    wrong = save(f"{COARSE},dealer", "Northfield Motors,2026-05,80.01,ABC")
    printed, failure = run(wrong, "--json")
    (difference,) = json.loads(printed, parse_float=str)["differences"]

    wanted = {"reseller": "Northfield Motors", "dealer": "ABC", "billingPeriod": "2026-05"}
    assert difference.items() >= (wanted | {"theirs": "80.01", "ours": "80.00"}).items()
    assert {line["amount"] for line in difference["lines"]} == {"50.00", "30.00"}
    assert failure == "Duebook and the old system differ in 1 of 1 amount compared for May 2026."
    assert "30.00  ABC: Craigslist - May 2026" in run(wrong)[0]


def test_the_command_asks_about_an_ambiguous_file_and_proves_nothing_with_an_empty_one(moved_in, save):
    unclear = save("reseller;period;total", "Northfield Motors;2026-05;80,000")

    assert "--column 'total=amount before tax'" in run(unclear)[1]
    assert "--decimal" in run(unclear, "--column", "total=amount")[1]
    assert run(unclear, "--column", "total=amount", "--decimal", "comma")[1] is None
    printed, failure = run(save(COARSE), "--json")
    assert json.loads(printed) == {"errors": [{"row": None, "column": None, "message": failure}]}
    assert failure == "The file has no rows to compare."
