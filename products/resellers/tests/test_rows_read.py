"""A connection keeps a trigger's plan, which may be from when a table was tiny. A run must not slow down by it."""

from django.db import connection

from tests.story import Story

BY_THE_THOUSAND = ["invoicing_charge", "invoicing_invoiceline"]


def bill(name, *, dealers, on):
    story = Story(name)
    story.prices(base="50", Craigslist="30")
    for number in range(dealers):
        story.onboard(f"Dealer {number}", on="2020-01-01")
    return story.bill(on=on)


def rows_scanned(cursor):
    cursor.execute("SELECT sum(seq_tup_read) FROM pg_stat_xact_user_tables WHERE relname = ANY (%s)", [BY_THE_THOUSAND])
    return cursor.fetchone()[0]


def test_an_invoice_is_checked_without_reading_every_charge_and_line(db):
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL plan_cache_mode = force_generic_plan")  # As from a connection's sixth invoice on.
        bill("Before the statistics", dealers=1, on="2020-01-15")
        cursor.execute(f"ANALYZE {', '.join(BY_THE_THOUSAND)}")
        bill("While the tables are tiny", dealers=1, on="2020-01-15")
        assert len(bill("Five years", dealers=25, on="2024-12-01").lines) == 25 * 2 * 60

        before = rows_scanned(cursor)
        assert bill("Afterwards", dealers=1, on="2020-01-15").totals == ["80.00"]
        assert rows_scanned(cursor) - before < 25 * 2 * 60
