"""Gapless numbers."""

from django.db import connection

from invoicing.product import Series


def take_numbers(series: Series, count: int) -> range:
    """Take the next numbers of a series. A rollback gives them back.

    Everyone else in the series waits until this transaction ends, so do this last. The deferred constraints are checked
    first: left to the commit, those of a long invoice would hold the counter for seconds.
    """
    connection.check_constraints()
    with connection.cursor() as cursor:
        cursor.execute(
            """
            INSERT INTO invoicing_numbercounter AS counter (series, last) VALUES (%s, %s)
            ON CONFLICT (series) DO UPDATE SET last = counter.last + excluded.last RETURNING last
            """,
            [series.name, count],
        )
        (last,) = cursor.fetchone()
    return range(last - count + 1, last + 1)
