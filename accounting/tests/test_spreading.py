"""One-off charges and premiums are earned over the months that they cover."""

from decimal import Decimal
from random import Random

import pytest
from django.db import DatabaseError, transaction

from accounting.journal import first_month, load_slices
from accounting.loading import load_entry, load_figures
from accounting.recognition import add_up, recognise
from accounting.services.keep_figures import keep_figures
from accounting.spreading import spread
from accounting.verification import find_kept_differences
from backoffice.tests.importing import Importer
from core.calendar import Month
from core.errors import Conflict
from core.ids import new_id
from core.money import Currency
from invoicing.covers import Covers
from invoicing.services.rebill import rebill_invoice
from invoicing.services.waive_charge import waive_charge
from ledger.models import EntryLine, ExchangeRate
from ledger.services.close_month import close_month
from products.policies.models import Policy
from products.policies.services.change_premium import change_premium
from products.policies.services.policy_status import activate_policy
from products.policies.tests.stories import policy
from tests.story import Story, context_at, day, instant

APRIL, MAY, JUNE, JULY = (Month.parse(f"2026-0{number}") for number in range(4, 8))
QUARTER = (APRIL, JUNE)


def figures(month):
    found = recognise(*load_figures(month), by=lambda source: "all").get("all")
    return (found.billed, found.deferred_closing, found.accrued_closing, found.earned) if found else (0, 0, 0, 0)


def slices():
    return list(load_slices(after=Month.parse("2025-12"), through=Month.parse("2026-12")))


def by_month():
    sums = add_up((each.month, each.amount) for each in slices())
    return {str(month): f"{amount:.2f}" for month, amount in sums.items()}


def quarter(april, may, june):
    return {"2026-04": april, "2026-05": may, "2026-06": june}


def close(month, *, on):
    close_month(month=month, context=context_at(on))
    keep_figures(month=month, context=context_at(on))


def covered(story, amount, covers=QUARTER, *, on="2026-04-10"):
    return story.charge(amount, on=on, covers=covers, invoice_now=True).lines.get().invoice


def mixed(story):
    """Invoice 300.00 for the quarter, and 100.00 for April. Return the invoice, and the line of the first."""
    charge = story.charge("300", on="2026-04-10", covers=QUARTER)
    story.charge("100", on="2026-04-10")
    (invoice,) = story.bill(on="2026-04-15").invoices
    return invoice, charge.lines.get()


def waive(line, **options):
    waive_charge(charge_id=line.charge_id, reason="Agreed", **options, context=context_at("2026-04-25"))


def set_premium(premium, *, on):
    change_premium(external_id="ACC-1", premium=Decimal(premium), context=context_at(on))


@pytest.mark.parametrize(
    ("amount", "code", "shares"),
    [
        ("1000", "USD", ["83.33"] * 11 + ["83.37"]),
        ("200", "USD", ["66.67", "66.67", "66.66"]),
        ("100", "JPY", ["33", "33", "34"]),
        ("0.02", "USD", ["0.01", "0.01", "0", "0"]),
        ("5", "USD", ["5"]),
    ],
)
def test_the_last_month_takes_the_remainder(amount, code, shares):
    months = spread(Decimal(amount), Covers(APRIL, APRIL.plus(len(shares) - 1)), Currency(code))

    assert months == {APRIL.plus(place): Decimal(share) for place, share in enumerate(shares)}


def test_a_one_off_posts_whole_and_is_earned_by_the_month(story):
    invoice, _ = mixed(story)

    posted = story.reseller.entries.get(document_id=invoice.id).lines.get(ledger_account="Revenue:OneOff")
    assert (posted.period, posted.amount) == (APRIL, -400)
    assert [figures(each) for each in (APRIL, MAY, JUNE)] == [(400, 200, 0, 200), (0, 100, 0, 100), (0, 0, 0, 100)]


def test_a_reissued_or_rebilled_one_off_keeps_its_months_and_a_void_one_leaves_nothing(story):
    reissued = story.void(covered(story, "100"), on="2026-04-11", reissue=True)
    assert by_month() == quarter("33.33", "33.33", "33.34")

    story.void(reissued, on="2026-04-12")
    assert (by_month(), load_figures(APRIL)[1].deferred) == ({}, {})

    rebill_invoice(invoice_id=reissued.id, reason="Owed after all", context=context_at("2026-05-02"))
    story.bill(on="2026-05-03")
    assert by_month() == quarter("33.33", "33.33", "33.34")


def test_credits_in_parts_leave_no_cent_in_any_month(story):
    invoice = covered(story, "100")
    story.credit(invoice, "50", on="2026-04-11")
    assert by_month() == quarter("16.67", "16.67", "16.66")

    story.credit(invoice, "50", on="2026-04-12")
    assert by_month() == {}


def test_a_note_for_an_amount_is_shared_and_a_credited_line_leaves_nothing_deferred(story):
    invoice, line = mixed(story)
    story.credit(invoice, "40", on="2026-04-20")
    assert by_month() == quarter("180.00", "90.00", "90.00")

    story.credit(invoice, line_ids=[line.id], on="2026-04-21")
    assert by_month() == {"2026-04": "60.00"}


def test_a_waiver_that_offsets_an_earlier_note_leaves_the_other_line_whole(story):
    invoice, line = mixed(story)
    story.credit(invoice, "40", on="2026-04-20")

    waive(line, earlier_credits="Offset")

    assert by_month() == {"2026-04": "100.00"}


def with_a_subscription(story):
    """Invoice 300.00 for the quarter and a subscription of 100.00, and credit 40.00 of the two."""
    story.prices(base="70", Craigslist="30")
    story.onboard(on="2026-04-01")
    story.charge("300", on="2026-04-10", covers=QUARTER)
    (invoice,) = story.bill(on="2026-04-15").invoices
    story.credit(invoice, "40", on="2026-04-20")
    return invoice


def test_a_line_that_shared_a_note_with_a_subscription_leaves_nothing_deferred(story):
    invoice = with_a_subscription(story)

    story.credit(invoice, line_ids=[invoice.lines.get(charge__type="OneOff").id], on="2026-04-21")

    assert by_month() == {"2026-04": "60.00"}


def test_an_invoice_that_is_credited_in_full_leaves_nothing_deferred_whichever_line_comes_last(story):
    invoice = with_a_subscription(story)
    story.credit(invoice, line_ids=[invoice.lines.get(charge__amount=70).id], on="2026-04-21")
    story.credit(invoice, "260", on="2026-04-22")

    story.credit(invoice, line_ids=[invoice.lines.get(charge__amount=30).id], on="2026-04-23")

    assert (by_month(), load_figures(APRIL)[1].deferred) == ({}, {})


@pytest.mark.parametrize("seed", range(4))
def test_however_an_invoice_is_credited_its_months_add_up_to_the_journal_and_end_at_nothing(story, seed):
    random = Random(seed)
    story.tax(VAT="19")
    for _ in range(4):
        first = APRIL.plus(random.randint(-2, 2))
        covers = random.choice([None, (first, first.plus(2)), (first, first.plus(6))])
        story.charge(Decimal(random.randint(1, 50000)) / 100, on="2026-04-10", covers=covers)
    (invoice,) = story.bill(on="2026-04-15").invoices
    for line in random.sample(list(invoice.lines.order_by("position")), 4):
        invoice.refresh_from_db()
        if part := round((invoice.total - invoice.credited) / 9, 2):
            story.credit(invoice, part, on="2026-04-25")
        waive(line, earlier_credits="Keep")

        posted = EntryLine.objects.filter(ledger_account="Revenue:OneOff").values_list("entry", "amount")
        assert add_up((each.entry_id, -each.amount) for each in slices()) == add_up(posted)
    assert by_month() == {}


def test_a_write_off_changes_no_month_until_a_waiver_takes_its_place(story):
    invoice, line = mixed(story)
    story.credit(invoice, line_ids=[line.id], is_write_off=True, on="2026-04-20")
    assert by_month() == quarter("200.00", "100.00", "100.00")

    waive(line)
    assert by_month() == {"2026-04": "100.00"}


def test_a_rebilled_charge_spreads_what_its_deduction_leaves(story):
    invoice = covered(story, "300")
    story.credit(invoice, "30", on="2026-04-20")
    waive(invoice.lines.get(), earlier_credits="Keep")
    assert by_month() == {}

    rebill_invoice(invoice_id=invoice.id, reason="Owed after all", context=context_at("2026-04-26"))
    assert story.bill(on="2026-04-27").totals == ["270.00"]
    assert by_month() == quarter("90.00", "90.00", "90.00")


def test_past_months_accrue_only_while_they_are_open(story):
    story.invoice("10", on="2026-04-10")
    close(APRIL, on="2026-05-02")

    covered(story, "300", on="2026-07-05")

    months = [figures(each) for each in (APRIL, MAY, JUNE, JULY)]
    assert months == [(10, 0, 0, 10), (0, 0, 200, 200), (0, 0, 300, 100), (300, 0, 0, 0)]
    for month in MAY, JUNE, JULY:
        close(month, on="2026-08-02")
    assert [figures(each) for each in (APRIL, MAY, JUNE, JULY)] == months
    assert list(find_kept_differences()) == []


def test_the_books_start_with_the_first_month_that_is_covered(story):
    covered(story, "300", on="2026-07-05")

    assert (first_month(), figures(APRIL), figures(MAY)) == (APRIL, (0, 0, 100, 100), (0, 0, 200, 100))


def test_a_void_after_a_close_takes_back_what_was_deferred_at_the_rate_of_its_invoice(db):
    for on, rate in [("2026-04-10", "1.10"), ("2026-05-01", "1.20")]:
        ExchangeRate.objects.create(
            home_code="USD", currency_code="EUR", day=day(on), rate=Decimal(rate), **context_at(on).created
        )
    story = Story(currency_code="EUR")
    invoice = covered(story, "300")
    close(APRIL, on="2026-05-02")

    story.void(invoice, on="2026-05-10")

    deferred = [
        sum(line.amount for line in load_entry(month, Currency("USD")) if line.ledger_account == "DeferredRevenue")
        for month in (APRIL, MAY, JUNE)
    ]
    assert (deferred, figures(MAY)) == ([-220, 220, 0], (-300, 0, 0, -100))
    close(MAY, on="2026-06-02")
    assert list(find_kept_differences()) == []


def test_a_repeated_one_off_must_cover_the_same_months(story):
    same = {"id": new_id(), "on": "2026-04-10"}
    assert story.charge("5", covers=QUARTER, **same) == story.charge("5", covers=QUARTER, **same)
    with pytest.raises(Conflict, match="covers"):
        story.charge("5", covers=(APRIL, MAY), **same)


def test_a_changed_premium_covers_the_whole_term_and_closed_months_catch_up(db):
    policy(premium="1200", on="2026-04-20")
    close(APRIL, on="2026-05-02")
    set_premium("1800", on="2026-05-10")
    close(MAY, on="2026-06-02")
    set_premium("600", on="2026-06-10")

    months = [figures(each) for each in (APRIL, MAY, JUNE, JULY)]
    assert months == [(1200, 1100, 0, 100), (600, 1500, 0, 200), (-1200, 450, 0, -150), (0, 400, 0, 50)]

    set_premium("0", on="2026-06-11")
    assert (by_month(), load_figures(JUNE)[1].deferred) == ({}, {})


def test_a_policy_that_starts_later_earns_nothing_until_then_and_keeps_its_term(db):
    policy(premium="100", on="2026-04-01", effective_at=instant("2026-06-30"), term_months=3)

    assert by_month() == {"2026-06": "33.33", "2026-07": "33.33", "2026-08": "33.34"}
    for change in {"term_months": 4}, {"effective_at": instant("2026-07-01")}:
        with pytest.raises(DatabaseError, match="Cannot update"), transaction.atomic():
            Policy.objects.update(**change)


def test_a_moved_in_policy_earns_only_what_is_billed_here(db, tmp_path):
    header = "account id,customer id,policy number,holder name,premium,total paid,effective date,status,term months"
    rows = ["ACC-1,C,P-1,Harbour,900,0,2026-04-01,Active,3", "ACC-2,C,P-2,Linden,120,0,2019-01-01,Pending,"]
    Importer(tmp_path)("policies", header, *rows)
    assert by_month() == {}

    set_premium("930", on="2026-05-10")
    assert by_month() == quarter("10.00", "10.00", "10.00")

    activate_policy(external_id="ACC-2", context=context_at("2026-05-10"))
    assert (first_month(), figures(Month.parse("2019-12"))) == (Month.parse("2019-01"), (0, 0, 120, 10))


def test_the_statements_do_not_grow_with_the_documents(story, django_assert_num_queries):
    for number in range(3):
        with django_assert_num_queries(4):
            assert len(slices()) == number * (3 + 3 + 12)
        story.credit(covered(story, "300"), "30", on="2026-04-20")
        policy(f"ACC-{number}")
