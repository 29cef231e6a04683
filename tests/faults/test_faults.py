"""Each fault once, in one history that all these tests share."""

import pytest

from tests.faults import checks, faults
from tests.faults.drill import drilling
from tests.faults.gates import BEFORE_COMMIT, IN_COMMIT
from tests.faults.load import PREPAYMENTS, USAGE
from tests.faults.site import SERVE, SERVICES

PLAN = [
    (faults.kill_the_command, SERVICES, BEFORE_COMMIT),
    (faults.kill_the_worker, SERVICES, IN_COMMIT),
    (faults.kill_the_web_server, SERVICES, IN_COMMIT),
    (faults.stop_postgresql, SERVICES, IN_COMMIT),
    (faults.flush_redis, SERVICES, BEFORE_COMMIT),
    (faults.stop_redis, SERVICES, BEFORE_COMMIT),
    (faults.lose_the_mail_server, SERVICES, BEFORE_COMMIT),
    (faults.run_two_beats, SERVICES, None),
    (faults.run_nothing_over_the_1st, SERVE, None),
    (faults.kill_serve, SERVE, BEFORE_COMMIT),
    (faults.make_the_database_read_only, SERVE, IN_COMMIT),
    (faults.fill_the_disk, SERVE, BEFORE_COMMIT),
]


@pytest.fixture(scope="module")
def drill(tmp_path_factory, postgres, migrated_template):
    folder = tmp_path_factory.mktemp("faults")
    url = postgres.url(migrated_template)
    with drilling(folder, migrated_url=url, disk_mb=400, seed=1, resellers=6, dealers=2) as drill:
        for fault, arrangement, moment in PLAN:
            drill.strike(fault, arrangement=arrangement, moment=moment)
        drill.conclude()
        yield drill


@pytest.fixture
def books(drill):
    with drill.site.connect() as connection:
        connection.execute("SET session_replication_role = replica")  # The guards would refuse the damage below.
        yield connection


@pytest.mark.parametrize("check", checks.CHECKS)
def test_the_faults_cost_nothing(drill, books, check):
    assert check(books, drill) == []


def test_work_was_stored_whose_answer_was_lost(drill):
    assert drill.load.setbacks[USAGE]["stored before"] > 0
    assert drill.load.setbacks[PREPAYMENTS]["stored before"] > 0


def test_usage_came_late_and_a_mail_came_twice(drill):
    ids = [mail["Message-ID"] for mail in drill.site.mail.mails]

    assert checks.late_rows(drill)
    assert len(ids) > len(set(ids))


def one_of(table):
    return f"WHERE ctid = (SELECT min(ctid) FROM {table})"


@pytest.mark.parametrize(
    ("check", "damage"),
    [
        (checks.usage_is_there_once, f"DELETE FROM usage_usagerow {one_of('usage_usagerow')}"),
        (
            checks.usage_is_there_once,
            "UPDATE usage_monthlyusage SET records = "
            "(SELECT jsonb_object_agg(key, 2 * value::bigint) FROM jsonb_each(records)) "
            + one_of("usage_monthlyusage"),
        ),
        (checks.payments_are_there_once, f"DELETE FROM payments_payment {one_of('payments_payment')}"),
        (
            checks.payments_are_there_once,
            """
            CREATE TEMPORARY TABLE twin AS SELECT * FROM payments_payment WHERE reference = '' LIMIT 1;
            UPDATE twin SET id = gen_random_uuid(), credit_id = gen_random_uuid();
            INSERT INTO payments_payment SELECT * FROM twin
            """,
        ),
        (
            checks.numbers_have_no_gaps,
            "UPDATE invoicing_invoice SET number = 'INV-2030-02-0007' WHERE number = 'INV-2030-02-0006'",
        ),
        (checks.invoices_equal_the_undisturbed, "DELETE FROM invoicing_invoiceline WHERE position = 2"),
        (
            checks.totals_follow_the_prices,
            "UPDATE invoicing_invoice SET tax = 1, tax_parts = NULL, total = total + 1, remaining = remaining + 1",
        ),
        (
            checks.nothing_failed_or_waits,
            f"UPDATE invoicing_runresult SET outcome = 'Failed' {one_of('invoicing_runresult')}",
        ),
        (checks.each_event_is_written_once_and_published, "DELETE FROM events_event WHERE type = 'InvoiceGenerated'"),
        (
            checks.each_event_is_written_once_and_published,
            f"UPDATE events_event SET id = gen_random_uuid() {one_of('events_event')}",
        ),
        (
            checks.late_usage_is_charged_to_its_own_month,
            "UPDATE invoicing_charge SET service_start = service_start - 31 WHERE type = 'UsageBasedCharges'",
        ),
        (
            checks.each_invoice_is_mailed_whole_under_one_id,
            "UPDATE invoicing_invoice SET customer_email = 'ap@reseller-0.example' WHERE customer_email = ''",
        ),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_each_check_can_fail(drill, books, check, damage):
    with books.transaction(force_rollback=True):
        books.execute(damage)

        assert check(books, drill) != []


def test_verify_books_passes_and_could_fail(drill, books):
    assert drill.site.manage("verify_books").stdout == "The books add up.\n"

    books.execute("UPDATE invoicing_numbercounter SET last = last + 1")
    assert "The counter of INV-2030-02 stands at 7" in drill.site.manage("verify_books").stdout
