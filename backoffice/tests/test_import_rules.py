"""What holds for every kind of table."""

import csv
from datetime import date
from decimal import Decimal
from uuid import uuid4

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from openpyxl import Workbook

from backoffice.imports.run import KINDS
from backoffice.tests.importing import Importer, counts, places
from products.resellers.imports import usage_queue
from tests.story import Story
from tests.support.racing import race
from usage.models import MonthlyUsage

DAY, OURS = date(2026, 3, 25), "Müller & Söhne"
TABLES = {
    "resellers": {"name": "Café Cars", "tax rate": Decimal("7.5"), "payment terms days": 14},
    "prices": {
        "reseller": OURS,
        "type": "Setup",
        "price": Decimal("1250.5"),
        "effective from": DAY,
        "effective to": date(2026, 4, 30),
    },
    "dealers": {"reseller": OURS, "name": "Zoë's", "sources": "Craigslist", "onboarded date": DAY},
    "usage": {
        "transaction id": 1001,
        "dealer": "ABC",
        "operation type": "Insert",
        "record count": 530,
        "transaction date": DAY,
    },
    "open-invoices": {"account": OURS, "invoice number": 1001, "invoice date": DAY, "remaining": Decimal("1250.5")},
    "payments": {"reseller": OURS, "amount": Decimal("1250.5"), "payment date": DAY, "reference": 1001},
    "rates": {"date": DAY, "currency": "GBP", "rate": Decimal("1.25")},
}
every_kind = pytest.mark.parametrize("kind", TABLES)


@pytest.fixture
def load(db, tmp_path):
    Story(OURS).onboard("ABC", on="2026-03-01")
    return Importer(tmp_path)


def lines(row):
    return ",".join(row), ",".join(map(str, row.values()))


def saved_every_way(row, folder):
    dialects = [
        ("utf-8-sig", ",", "%m/%d/%Y", ".", str.title),
        ("cp1252", ";", "%d.%m.%y", ",", str.upper),
        ("utf-16", "\t", "%d %b %Y", ".", lambda name: name.replace(" ", "_")),
    ]
    for encoding, delimiter, day_format, mark, header in dialects:
        cells = {name: f"{value:{day_format}}" for name, value in row.items() if isinstance(value, date)}
        cells |= {name: f"{value:.2f}".replace(".", mark) for name, value in row.items() if isinstance(value, Decimal)}
        with (folder / encoding).open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(
                [["Our export"], [], [*map(header, reversed(row))], [*reversed((row | cells).values())]]
            )
        yield folder / encoding
    workbook = Workbook()
    workbook.active.append([*row, "Remark"])
    workbook.active.append([*row.values(), "Checked"])
    workbook.save(folder / "workbook")
    yield folder / "workbook"


@every_kind
@pytest.mark.slow
def test_a_table_gives_the_same_rows_however_it_is_saved(load, kind, tmp_path):
    expected = {each.key: TABLES[kind].get(each.name) for each in KINDS[kind].columns}
    expected = {key: None if value is None else str(value) for key, value in expected.items()}

    for path in saved_every_way(TABLES[kind], tmp_path):
        assert load.file(kind, path, dry_run=True).rows == [expected], path.name
    stored = [counts(load.file(kind, path)) for path in saved_every_way(TABLES[kind], tmp_path)]
    assert stored == [(1, 0), (0, 1), (0, 1), (0, 1)]


@pytest.mark.parametrize(
    ("kind", "column", "value"),
    [
        ("resellers", "tax rate", 8),
        ("prices", "price", 9),
        ("prices", "effective to", "2026-05-31"),
        ("dealers", "onboarded date", "2026-03-26"),
        ("dealers", "billed through", "2026-03"),
        ("usage", "record count", 531),
        ("open-invoices", "remaining", 9),
        ("payments", "amount", 9),
        ("rates", "rate", 9),
        ("payments", "payment date", "2026-03-26"),
    ],
)
def test_a_row_that_differs_from_what_is_stored_is_an_error(load, kind, column, value):
    load(kind, *lines(TABLES[kind]))

    named = {"usage": "transaction id", "open-invoices": "invoice number"}.get(kind, column)
    assert places(load(kind, *lines(TABLES[kind] | {column: value}))) == [(2, named)]


@pytest.mark.django_db(transaction=True)
def test_two_people_importing_one_file_at_once_store_it_once(load):
    for kind, row in TABLES.items():
        path = load.save(*lines(row))

        outcomes = race(*[lambda kind=kind, path=path: load.file(kind, path)] * 2)

        assert sorted(map(counts, outcomes)) == [(0, 1), (1, 0)], kind


def test_the_examples_of_the_templates_import_in_order(load):
    for kind in TABLES:
        assert counts(load(kind, *lines(KINDS[kind].example))) == (1, 0), kind


def test_locks_and_savepoints_do_not_grow_with_the_file(load):
    def locks_and_savepoints(rows):
        with CaptureQueriesContext(connection) as queries:
            table = [f"{OURS},Dealer {uuid4()},Craigslist,{uuid4()}" for _ in range(rows)]
            assert counts(load("dealers", "reseller,name,sources,dealer id", *table)) == (rows, 0)
        with connection.cursor() as cursor:
            cursor.execute("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()")
            return cursor.fetchone(), sum(query["sql"].startswith("SAVEPOINT") for query in queries)

    assert locks_and_savepoints(1) == locks_and_savepoints(10)


def test_usage_reaches_its_sums_in_the_order_in_which_they_are_locked(load, monkeypatch):
    monkeypatch.setattr(usage_queue, "BATCH", 2)
    table = [f"T{n},ABC,Insert,1,2025-{month:02}-{7 - n:02}" for n, month in enumerate([9, 8, 7, 9, 2, 1, 9])]

    assert counts(load("usage", lines(TABLES["usage"])[0], *table)) == (7, 0)

    sums = [(each.month.first_day.month, sum(each.records.values())) for each in MonthlyUsage.objects.order_by("id")]
    assert sums == [(1, 1), (2, 1), (7, 1), (8, 1), (9, 3)]
