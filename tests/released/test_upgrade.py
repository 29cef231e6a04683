"""Books that the last release left open whole. The upgrade bills and credits nothing, and lists what was wrong."""

from decimal import Decimal

import pytest

from accounting.models import KeptEntry
from approvals.models import Request
from approvals.tests.asking import grant
from backoffice.verify.books import find_differences, find_inherited
from core.calendar import Month
from invoicing.models import EarlierCredit
from invoicing.services.treat_earlier_credit import treat_earlier_credit
from ledger.services.close_month import close_month, next_to_close
from payments.models import BankEntry
from payments.tests.bank import differences, press_all
from products.resellers.models import InheritedDifference, Reseller
from products.resellers.services.correct_price import correct_price
from products.resellers.services.resolve_inherited import accept_difference, correct_difference
from tests.story import Story, context_at
from tests.support.api_client import Api

NOW = "2026-05-25"
WHY = {"reason": "Reviewed", "context": context_at(NOW)}


def story_of(name):
    story = Story.__new__(Story)
    story.reseller = Reseller.objects.get(name=name)
    return story


def difference_of(story):
    return InheritedDifference.objects.filter(InheritedDifference.OPEN, account=story.reseller)


def test_verify_books_passes_and_lists_apart_what_the_release_left(restored):
    verified = restored.partition("An earlier release left these")[2]

    assert verified.endswith("The books add up.\n")
    listed = sorted(line.split(" (")[0].strip() for line in verified.splitlines() if line.startswith("  "))
    assert listed == [
        *("Banked", "Banked", "Billed again", "Setup let go", "Setup lost", "Stopped", "Stopped"),
        *("Usage billed again", "Waived, then withdrawn"),
    ]


def test_the_next_runs_bill_what_they_would_have(upgraded):
    stories = [story_of(each.name) for each in Reseller.objects.all()]
    in_may = {each.reseller.name: billed for each in stories if (billed := each.bill(on=NOW).totals)}
    in_june = {each.reseller.name: each.bill(on="2026-06-01").totals for each in stories}

    assert in_may == {"Corrected, not billed yet": ["90.00"]}
    assert in_june == {
        "Sound": ["229.15"],  # Two dealers' June, and 12 of May's 31 days (19.35 and 11.61), with 20% tax.
        **{name: ["75.00"] for name in ("Corrected, not billed yet", "Billed again")},
        **{name: ["80.00"] for name in ("Usage billed again", "Waived, then withdrawn", "Setup lost", "Setup let go")},
        "Credited twice": ["60.00"],
        **{name: [] for name in ("Stopped", "Banked")},
        "Unpriced": ["50.00"],
    }
    assert find_differences() == []


def test_months_that_waited_for_a_price_are_billed_once_it_is_there(upgraded):
    story = story_of("Unpriced")
    story.price("Craigslist", "30", on=NOW)

    assert story.bill(on=NOW).totals == ["60.00"]


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("Billed again", 30 + 45 + 75, 30 + 75),
        ("Usage billed again", 160 + 27, 160 + 7),
        ("Waived, then withdrawn", 160, 160 + 7),
        ("Stopped", 160, 80),
        ("Setup lost", 160, 260),
    ],
)
def test_putting_it_right_ends_at_the_right_balance(upgraded, name, before, after):
    story = story_of(name)
    assert story.net_due == before

    for difference in difference_of(story):
        correct_difference(difference_id=difference.id, **WHY)
    story.bill(on=NOW)

    assert story.net_due == after
    assert find_differences() == find_inherited([story.reseller.id]) == []


def test_what_is_accepted_stays_as_it_was_billed(upgraded):
    for story in map(story_of, ["Setup let go", "Stopped"]):
        for difference in difference_of(story):
            accept_difference(difference_id=difference.id, **WHY)
        story.bill(on=NOW)

        assert story.net_due == 160
        assert find_differences() == find_inherited([story.reseller.id]) == []


def test_a_note_that_a_correction_gave_again_can_be_offset(upgraded):
    story, earlier = story_of("Credited twice"), EarlierCredit.objects.get(treatment="")
    assert story.net_due == 60 + 60 - 20

    treat_earlier_credit(id=earlier.id, treatment="Offset", context=context_at(NOW))
    story.bill(on=NOW)

    assert story.net_due == 60 + 60


def test_a_line_that_was_credited_stays_forgiven(upgraded):
    story = story_of("Sound")
    correct_price(price_id=story.reseller.prices.get(type="PricePerRecord").id, amount=Decimal("0.05"), **WHY)

    assert story.bill(on=NOW).lines == []


def test_requests_that_waited_are_approved(upgraded):
    story = story_of("Sound")
    for operation in ("price.correct", "invoice.credit"):
        grant(Request.objects.get(operation=operation), on=NOW)
    story.bill(on=NOW)

    assert story.net_due == Decimal("1.2") * (50 + 50 + 25 + 25) - 100 - 12


def test_bank_entries_keep_their_money_and_those_that_did_not_add_up_are_open(upgraded):
    story, states = story_of("Banked"), dict(BankEntry.objects.values_list("bank_reference", "state"))
    assert states == {
        "T02": "Recorded",
        "T16": "Recorded",
        "T17": "Reversed",
        "T29": "Linked",
        "T04": "Open",
        "T10": "Open",
        "T23": "Open",
    }
    assert story.net_due == 1500 - 300 - 55

    assert press_all() == ["Confirm", "Link", "Confirm"]
    assert story.net_due == 1500 - 3 * 300 - 55
    assert differences("2026-04") == [("OTHER_MONTH", -300)]  # That release dated its undo in May.
    assert find_differences() == find_inherited([story.reseller.id]) == []


def test_months_that_closed_without_figures_get_them_when_first_asked_and_keep_them(upgraded):
    for month in next_to_close().through(Month.parse("2026-04")):
        close_month(month=month, context=context_at(NOW))  # As that release closed them.
    api, story = Api(), story_of("Sound")
    posted = api.get("/billing/reports/revenue", startDate="2026-04-01", endDate="2026-04-30")["data"]

    def april():
        return [api.get(f"/billing/reports/{name}", month="2026-04")["data"] for name in ("recognition", "month-end")]

    (revenue,), entry = first = april()
    assert revenue["billed"] == sum(row["amount"] for row in posted) > 0
    assert sum(row["debit"] for row in entry) == sum(row["credit"] for row in entry) > 0
    assert KeptEntry.objects.count() == 1

    story.onboard("Entered late", on="2026-05-26", starts="2026-04-01")
    assert story.bill(on="2026-05-26").lines
    assert april() == first
