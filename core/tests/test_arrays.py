from datetime import UTC, datetime
from decimal import Decimal
from uuid import UUID

import pytest
from django.db import connection
from django.utils.safestring import SafeString

from accounts.models import Source
from core.db.bulk import as_array, copy_rows

AWKWARD = ["", " a ", "null", "NULL", '"', "\\", "\\n", "\\u0041", "{a,b}", "],[", "%s", "'", "é漢😀\u2028"]


@pytest.mark.parametrize(
    ("type", "values"),
    [
        ("text", [*AWKWARD, "".join(map(chr, range(1, 160))), None]),
        ("text", []),
        ("numeric", [Decimal("1E+2"), Decimal("99999999999999999999.000001"), -7]),
        ("uuid", [UUID(int=1), None]),
        ("timestamptz", [datetime(2026, 4, 30, 23, 59, 59, 999999, UTC)]),
    ],
)
def test_postgresql_reads_an_array_as_the_values_that_it_was_made_of(db, type, values):
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT %s::{type}[]", [as_array(values)])
        assert cursor.fetchone() == (values,)


def test_copy_stores_any_text_as_it_is_and_tells_it_from_null(db):
    names = [*AWKWARD, SafeString("safe"), "]\n[", "\n\\.\n", "a\r\nb", '\\"', "".join(map(chr, range(1, 160)))]
    rows = [
        (UUID(int=n), f"{name}|{n}", False, datetime(2026, 4, 30, 23, 59, 59, 1, UTC), name)
        for n, name in enumerate(names * 120)
    ]

    copy_rows(Source, ["id", "name", "is_retired", "created_at", "created_by"], iter(rows))

    assert len(rows) > 2000  # More than are written at once.
    assert (
        list(Source.objects.order_by("id").values_list("id", "name", "is_retired", "created_at", "created_by")) == rows
    )
