"""What a closed month keeps, and how `verify_books` checks it."""

from decimal import Decimal
from functools import partial

import pytest
import time_machine
from django.db import DatabaseError, connection, transaction
from django.test.utils import CaptureQueriesContext

from accounting.loading import load_entry, load_figures
from accounting.models import KeptEntry, KeptMonth
from accounting.services.keep_figures import keep_figures
from accounting.verification import find_kept_differences
from backoffice.closing.close import close_from_checklist
from backoffice.models import Verification
from backoffice.tasks import verify_books_nightly
from backoffice.tests.busy_books import damage
from backoffice.verify.books import find_differences
from backoffice.verify.nightly import verify_and_store, years_for_tonight
from core.calendar import Month
from core.errors import Refused
from core.money import Currency
from ledger.models import ExchangeRate
from ledger.services.close_month import close_month
from ledger.services.exchange_rates import set_rate
from tests.story import Story, context_at, customer, day, instant
from tests.support.racing import race

APRIL, MAY, USD = Month.parse("2026-04"), Month.parse("2026-05"), Currency("USD")


def rate(on, value):
    return set_rate(day=day(on), currency_code="EUR", rate=Decimal(value), home=USD, context=context_at(on))


def close(month, *, on):
    close_from_checklist(month=month, through=True, reason="On time", context=context_at(on))


def accrued(month):
    return sum(load_figures(month)[1].accrued.values())


def closed_quarter():
    """A quarter of 300.00 EUR and April's usage of 53.00, at 1.10 throughout. April and May are closed."""
    for on in ("2026-04-01", "2026-05-01"):
        rate(on, "1.10")
    story = Story(currency_code="EUR")
    story.prices(base="70", Craigslist="30", per_record="0.10")
    story.term("Quarterly", start="2026-04", on="2026-03-01")
    dealer = story.onboard(on="2026-04-01")
    story.bill(on="2026-04-15")
    story.use(dealer, records=530, on="2026-04-20")
    story.bill(on="2026-05-01")
    close(MAY, on="2026-06-02")
    return story


IN_APRIL, UNKNOWN = "month = '2026-04-01'", "00000000-0000-0000-0000-000000000007"
DAMAGE = {
    "UPDATE accounting_keptrevenue SET billed = 301 WHERE billed = 300": (
        "The MonthlySubscription revenue billed in 2026-04 is kept as 301.00 EUR, but the journal makes it 300.00 EUR."
    ),
    "DELETE FROM accounting_keptrevenue WHERE accrued = 53": (
        "revenue accrued at the end of 2026-04 is kept as 0.00 EUR, but the journal makes it 53.00 EUR."
    ),
    "UPDATE accounting_keptrevenue SET deferred = '[]' WHERE month = '2026-05-01'": (
        "for 2026-06, and deferred at the end of 2026-05, is kept as 0.00 EUR, but the journal makes it 100.00 EUR."
    ),
    f"UPDATE accounting_keptmonth SET balances = '[]' WHERE {IN_APRIL}": (
        "The balance of Receivables at the end of 2026-04 is kept as 0.00 EUR, but the journal makes it 300.00 EUR."
    ),
    "UPDATE accounting_keptmonth SET accrued_entries = '{}'": "is kept as 53.00 EUR, but the journal makes it 0.00 EUR",
    f"UPDATE accounting_keptmonth SET accrued_entries = accrued_entries || '{UNKNOWN}'::uuid": (
        f"2026-04 accrued the entry {UNKNOWN}, but the journal has no such later revenue."
    ),
    f"DELETE FROM accounting_keptmonth WHERE {IN_APRIL}": "No figures are kept for 2026-04, though they are",
    "DELETE FROM ledger_closedmonth WHERE month = '2026-05-01'": "Figures are kept for 2026-05, which is not closed.",
    f"UPDATE accounting_keptentry SET lines = '[]' WHERE {IN_APRIL}": (
        "The entry of 2026-04 in USD: AccruedRevenue (accrual) is kept as 0.00 USD, but the journal makes it 58.30 USD."
    ),
    "UPDATE ledger_exchangerate SET rate = 1.2": (
        "The entry of 2026-04 in USD: Receivables (posted) is kept as 330.00 USD, but the journal makes it 360.00 USD."
    ),
    "DELETE FROM ledger_exchangerate": "2026-04 in USD is kept, but its rate of EUR for 2026-04-15 is gone.",
}


def test_each_kind_of_damage_to_the_kept_figures_is_named(db):
    closed_quarter()
    assert find_differences() == []

    for statement, message in DAMAGE.items():
        with transaction.atomic():
            damage(statement)
            assert message in "\n".join(map(str, find_kept_differences())), statement
            transaction.set_rollback(True)


def test_the_database_refuses_to_change_what_is_kept(db):
    closed_quarter()
    connection.check_constraints()

    for table in ("accounting_keptmonth", "accounting_keptrevenue", "accounting_keptentry", "ledger_usedrate"):
        for statement in (f"UPDATE {table} SET id = id", f"DELETE FROM {table}"):
            with pytest.raises(DatabaseError, match="Cannot"), transaction.atomic(), connection.cursor() as cursor:
                cursor.execute(statement)


def test_a_year_is_checked_on_the_night_of_a_close_then_weekly_and_nightly_while_it_differs(db):
    closed_quarter()
    week = [f"2026-06-{each}T03:00" for each in range(11, 18)]
    verify_and_store(context=context_at("2026-06-01"))
    assert [years_for_tonight(context=context_at(when)) for when in week] == [{2026}] * 7
    verify_and_store(context=context_at("2026-06-10"))
    years = [years_for_tonight(context=context_at(when)) for when in week]
    assert (years.count({2026}), years.count(set())) == (1, 6)

    damage("UPDATE accounting_keptrevenue SET billed = 301 WHERE billed = 300")
    found = []
    for when in week:
        with time_machine.travel(instant(when), tick=False):
            verify_books_nightly()
        found.append(Verification.latest().difference_count)

    turn = years.index({2026})
    assert found == [0] * turn + [1] * (7 - turn)


@pytest.fixture
def used_in_april(db):
    story = customer()
    story.bill(on="2026-04-15")
    story.use(story.dealer, records=530, on="2026-04-20")
    return story


def test_a_posting_that_began_before_a_close_and_commits_after_it_is_no_difference(used_in_april):
    close(APRIL, on="2026-05-01T00:00:01")
    used_in_april.bill(on="2026-05-01")

    assert (accrued(APRIL), find_differences()) == (0, [])


def test_a_close_knows_a_posting_that_began_after_it_and_committed_first(used_in_april):
    used_in_april.bill(on="2026-05-02")
    close(APRIL, on="2026-05-01T23:59:59")

    assert (accrued(APRIL), find_differences()) == (53, [])


def test_a_month_closed_without_figures_knows_only_what_was_entered_by_then_when_the_next_closes(used_in_april):
    close_month(month=APRIL, context=context_at("2026-05-01"))
    used_in_april.bill(on="2026-06-02")
    close(MAY, on="2026-06-01T23:59:59")

    assert (accrued(APRIL), accrued(MAY), find_differences()) == (0, 53 + 80, [])


def test_service_in_1900_or_2999_is_earned_then_and_takes_no_more_statements(story):
    def statements(month):
        with CaptureQueriesContext(connection) as queries:
            load_figures(month)
        return len(queries)

    long_ago, far_off = Month.parse("1900-01"), Month.parse("2999-12")
    story.charge("10", on="2026-04-10", invoice_now=True, covers=(APRIL, APRIL))
    usual = statements(APRIL)
    story.invoice("20", on="2026-04-11")
    story.invoice("40", on="2026-04-12")
    for month, amount in [(long_ago, -20), (far_off, -40)]:
        damage(f"UPDATE ledger_entryline SET period = '{month.first_day}' WHERE amount = {amount}")
    assert [statements(month) for month in (long_ago, APRIL, far_off)] == [usual] * 3

    close(APRIL, on="2026-05-02")

    assert [accrued(month) for month in (long_ago.previous, long_ago, APRIL.previous, APRIL)] == [0, 20, 20, 0]
    assert [sum(each.deferred.values()) for each in load_figures(far_off)] == [40, 0]
    assert list(find_kept_differences({1900, 2026})) == []


def test_closing_first_asking_posting_and_changing_a_rate_all_at_once(transactional_db):
    story, month = Story(currency_code="EUR"), Month.parse("2026-01")
    for billed in (1000, 1005, 1005, 1005):
        earlier, month = month.next, month.next.next
        today = month.next.first_day
        for each in earlier, month:
            rate(each.first_day, "1.10")
            story.invoice("1000", on=each.first_day)
        close_month(month=earlier, context=context_at(month.first_day))
        ask = partial(keep_figures, month=earlier, context=context_at(today))

        change, *others = race(
            partial(rate, earlier.first_day, "1.20"),
            partial(close, month, on=today),
            partial(story.charge, "5", on=today, invoice_now=True, covers=(month, month)),
            ask,
            ask,
        )

        assert not any(isinstance(each, Refused) for each in others)
        stored = ExchangeRate.objects.get(day=earlier.first_day).rate
        assert stored == Decimal("1.10" if isinstance(change, Refused) else "1.20")
        (revenue,) = [each for each in load_entry(earlier, USD) if each.ledger_account == "Revenue:OneOff"]
        assert revenue.posted == -billed * stored
        assert accrued(month) in (0, 5)
    assert (KeptMonth.objects.count(), KeptEntry.objects.count(), find_differences()) == (8, 8, [])
