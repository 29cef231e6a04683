"""Charges with no dealer, beside withdrawals, waivers, corrections and the reports that read them."""

from decimal import Decimal

import pytest

from backoffice.closing.unbilled import nothing_unbilled
from backoffice.tests.importing import Importer
from core.calendar import Month
from imports.outcome import Options
from invoicing.models import Charge
from invoicing.services.rebill import rebill_charge
from invoicing.services.waive_charge import waive_charge
from pricing.kinds import PriceType
from products.resellers.parallel_run.compare import compare_billing
from products.resellers.services.cancel_dealer import cancel_dealer
from products.resellers.services.correct_dates import correct_dealer
from products.resellers.services.correct_price import correct_price
from products.resellers.services.prices import add_price
from products.resellers.services.reseller_status import activate_reseller, disable_reseller
from products.resellers.services.withdraw_usage import withdraw_usage
from products.resellers.verification import verify_charges
from tests.story import context_at, customer, day, instant, tiers

WHY = {"reason": "A mistake", "context": context_at("2026-05-05")}


def add(story, type, **terms):
    start = "2026-04-01"
    return add_price(
        account_id=story.reseller.id, type=type, starts_at=instant(start), context=context_at(start), **terms
    )


@pytest.fixture
def pool(story):
    """Two dealers of 800 records cost 1,000 x 0.10 + 600 x 0.08 = 148.00."""
    story.version = add(story, PriceType.PER_RECORD, tiers=tiers("Graduated"), tier_scope="Reseller")
    story.a, story.b = (story.onboard(name, on="2026-04-01", billed_through="2026-12") for name in "AB")
    story.row = story.use(story.a, records=800, on="2026-04-10")
    story.use(story.b, records=800, on="2026-04-20")
    yield story
    assert list(verify_charges(story.reseller)) == []


def waive_all(story):
    (line,) = story.bill(on="2026-05-01").invoices[0].items
    waive_charge(charge_id=line.charge.id, **WHY)


def shares(billed):
    return [(each["dealerName"], each["quantity"]) for each in billed.invoices[0].items[0].charge.shares]


def test_a_withdrawn_row_redoes_the_pool_even_if_late_usage_makes_up_for_it(pool):
    assert pool.bill(on="2026-05-01").totals == ["148.00"]
    pool.use(pool.a, records=900, on="2026-04-11", sent="2026-05-03")

    assert [note.total for note in withdraw_usage(row_ids=[pool.row], **WHY).credit_notes] == [148]
    june = pool.bill(on="2026-06-01")
    assert (june.totals, shares(june)) == (["156.00"], [("A", 900), ("B", 800)])


def test_withdrawing_a_waived_row_of_the_pool_forgives_no_other(pool):
    waive_all(pool)
    withdraw_usage(row_ids=[pool.row], **WHY)
    pool.use(pool.a, records=100, on="2026-04-11", sent="2026-05-06")

    june = pool.bill(on="2026-06-01")
    assert (june.totals, shares(june)) == (["10.00"], [("A", 100)])


def test_cancelling_a_dealer_of_a_waived_pool_forgives_no_other(pool):
    waive_all(pool)
    cancel_dealer(dealer_id=pool.a.id, **WHY)
    pool.use(pool.b, records=100, on="2026-04-11", sent="2026-05-06")

    assert pool.bill(on="2026-06-01").totals == ["10.00"]


def test_a_dealer_found_to_be_billed_elsewhere_takes_its_waived_records_with_it(pool):
    waive_all(pool)
    correct_dealer(dealer_id=pool.a.id, right={"usage_billed_through": Month.parse("2026-04")}, **WHY)
    pool.use(pool.b, records=100, on="2026-04-11", sent="2026-05-06")

    assert pool.bill(on="2026-06-01").totals == ["10.00"]


def test_a_waived_pool_stays_forgiven_when_its_price_is_corrected_to_a_flat_one(pool):
    waive_all(pool)
    correct_price(price_id=pool.version.id, amount=Decimal("0.20"), **WHY)
    pool.use(pool.b, records=100, on="2026-04-11", sent="2026-05-06")

    assert pool.bill(on="2026-06-01").totals == ["20.00"]


def test_a_waived_pool_does_not_count_the_days_of_a_trial(story):
    add(story, PriceType.PER_RECORD, tiers=tiers("Graduated"), tier_scope="Reseller")
    dealer = story.onboard(on="2026-04-01", trial="2026-04-15")
    story.use(dealer, records=300, on="2026-04-10")
    row = story.use(dealer, records=300, on="2026-04-20")
    waive_all(story)
    withdraw_usage(row_ids=[row], **WHY)
    story.use(dealer, records=100, on="2026-04-21", sent="2026-05-06")

    assert story.bill(on="2026-06-01").totals == ["10.00"]


def test_the_halves_of_a_pooled_month_add_up_and_are_redone_together(pool):
    assert pool.bill_range("2026-04-01", "2026-04-15", on="2026-04-21").total == 80
    assert pool.bill_range("2026-04-16", "2026-04-30", on="2026-05-01").total == 68

    assert [note.total for note in withdraw_usage(row_ids=[pool.row], **WHY).credit_notes] == [80, 68]
    assert pool.bill(on="2026-06-01").totals == ["80.00"]


@pytest.fixture
def committed(db):
    """April has 80.00 of subscriptions and 20.00 of usage, which is 400.00 short of its minimum."""
    story = customer()
    add(story, PriceType.MINIMUM, amount=Decimal(500))
    story.bill(on="2026-04-15")
    story.row = story.use(story.dealer, records=200, on="2026-04-20")
    yield story
    assert list(verify_charges(story.reseller)) == []


def top_ups():
    standing = Charge.objects.filter(type="MinimumTopUp", cancelled_at=None, waived_at=None).order_by("period")
    return [(str(each.period), each.amount) for each in standing]


def test_a_correction_credits_the_top_up_in_the_same_note_and_shows_the_new_one(committed):
    assert committed.bill(on="2026-05-01").totals == ["500.00"]

    for dry_run in True, False:
        effect = withdraw_usage(row_ids=[committed.row], dry_run=dry_run, **WHY)
        assert [note.total for note in effect.credit_notes] == [420]
        assert [each.line.charge.amount for each in effect.new_charges] == [420]


def test_a_waived_top_up_stays_waived_until_it_is_rebilled(committed):
    committed.bill(on="2026-05-01")
    charge = Charge.objects.get(type="MinimumTopUp")
    waive_charge(charge_id=charge.id, **WHY)
    committed.use(committed.dealer, records=100, on="2026-04-21", sent="2026-05-05")
    assert committed.bill(on="2026-05-05").totals == ["10.00"]

    rebill_charge(charge_id=charge.id, **WHY)
    assert committed.bill(on="2026-05-06").totals == ["390.00"]


def test_a_top_up_is_issued_again_after_a_void_and_is_on_its_months_range_invoice(committed):
    invoice = committed.bill_range("2026-04-01", "2026-04-30", on="2026-05-01")
    assert invoice.total == 420

    committed.void(invoice, on="2026-05-02", reissue=True)
    committed.bill(on="2026-05-03")
    assert (committed.net_due, top_ups()) == (580, [("2026-04", 400)])


def test_what_a_goodwill_note_already_credited_comes_off_the_new_top_up(committed):
    invoice = committed.bill_range("2026-04-01", "2026-04-30", on="2026-05-01")
    committed.credit(invoice, "100", on="2026-05-02")
    withdraw_usage(row_ids=[committed.row], earlier_credits="Keep", **WHY)

    committed.bill(on="2026-05-06")
    assert committed.net_due == 500 - 100 + 80
    assert committed.bill(on="2026-05-07").totals == []


def test_no_minimum_is_owed_between_a_resellers_end_and_its_return(committed):
    disable_reseller(account_id=committed.reseller.id, context=context_at("2026-04-25"))
    activate_reseller(account_id=committed.reseller.id, context=context_at("2026-07-01"))
    committed.bill(on="2026-08-01")

    assert top_ups() == [("2026-04", 400), ("2026-07", 500)]  # Its dealer stays ended.


def test_the_checklist_waits_for_a_top_up_but_not_for_months_paid_ahead(committed):
    def findings():
        return " ".join(map(str, nothing_unbilled(Month.parse("2026-04")).findings))

    committed.term("Annual", start="2026-04", on="2026-04-20")
    assert "The minimum is not charged yet for Northfield Motors" in findings()
    assert "Subscriptions" not in findings()
    committed.bill(on="2026-05-01")
    assert "is on an invoice" in findings()


def test_a_parallel_run_follows_the_whole_contract(pool, tmp_path):
    """Two dealers at 50 and 30 cost 160.00, which is 144.00 after the discount. The pool is 133.20 after it."""
    pool.prices(base="50", Craigslist="30")
    add(pool, PriceType.MINIMUM, amount=Decimal(500))
    pool.discount("10", start="2026-04")
    pool.term("Annual", start="2026-04")
    amounts = {"subscription": "144.00", "usage": "133.20", "minimum": "222.80"}
    rows = [f"Northfield Motors,2026-04,{amount},{type}" for type, amount in amounts.items()]
    path = Importer(tmp_path).save("reseller,billing period,amount before tax,type", *rows)

    found = compare_billing(path=path, options=Options(), today=day("2026-05-10"))
    assert (found.matched, found.differences) == (3, [])
