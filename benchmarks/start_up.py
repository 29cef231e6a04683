"""Month end for 50 resellers of 20 dealers, start-up included, against a command that does nothing."""

import os
import statistics
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection
from psycopg.conninfo import make_conninfo

from benchmarks.books import MAY, analyze, reseller_at_month_end
from benchmarks.commands import run_duebook
from benchmarks.figures import Ratio

RESELLERS, DEALERS, TIMES = 50, 20, 5


def measure() -> list[Ratio]:
    for _ in range(RESELLERS):
        reseller_at_month_end(dealers=DEALERS)
    analyze()

    floors, runs = [], []
    for _ in range(1 + TIMES):  # The first turn compiles the modules, and is not counted.
        with _on_a_copy_of_the_books():
            floors.append(run_duebook("shell", "--no-imports", "--command", "pass").seconds)
            run = run_duebook("run_billing", "--date", str(MAY.first_day))
        assert f": {RESELLERS} invoices" in run.output, run.output
        runs.append(run.seconds)
    return [
        Ratio(
            work=f"run_billing for {RESELLERS} resellers of {DEALERS} dealers",
            value=statistics.median(runs[1:]),
            floor_name="starting Django and doing nothing",
            floor=statistics.median(floors[1:]),
            at_most=2,
        )
    ]


@contextmanager
def _on_a_copy_of_the_books() -> Iterator[None]:
    url = os.environ["DATABASE_URL"]
    with connection.cursor() as cursor:
        cursor.execute(f"CREATE DATABASE unbilled TEMPLATE {connection.settings_dict['NAME']}")
        cursor.execute("CHECKPOINT")  # Or the run's commits would wait for the copy to reach the disk.
        os.environ["DATABASE_URL"] = make_conninfo(url, dbname="unbilled")
        try:
            yield
        finally:
            os.environ["DATABASE_URL"] = url
            cursor.execute("DROP DATABASE unbilled WITH (FORCE)")
