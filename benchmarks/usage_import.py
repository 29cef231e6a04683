"""Importing a CSV of a million usage rows with the real command."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from django.db import connection
from django.db.models import Sum

from benchmarks.books import analyze, reseller_at_month_end
from benchmarks.figures import Figure
from usage.models import DailyUsage

SMALL, LARGE, DEALERS = 100_000, 1_000_000, 1000


def measure() -> list[Figure]:
    reseller_at_month_end(dealers=DEALERS)
    (small_time, small_memory), (time_taken, memory) = _import(SMALL), _import(LARGE)
    work, floor = f"Import {LARGE:,} usage rows from CSV", f"{SMALL:,} rows"
    return [
        Figure(work=work, value=time_taken, floor_name=floor, floor=small_time, limit=round(12 * small_time, 1)),
        Figure(work=work, value=memory, floor_name=floor, floor=small_memory, limit=300, unit="MB"),
    ]


def _import(rows: int) -> tuple[float, float]:
    """Return the seconds and the peak megabytes. Linux starts a child's peak at its parent's, so that is a bound."""
    with connection.cursor() as cursor:
        cursor.execute("SET session_replication_role = replica")
        cursor.execute("TRUNCATE usage_usagerow, usage_dailyusage")
        cursor.execute("RESET session_replication_role")
    analyze()
    with TemporaryDirectory() as folder:
        path = Path(folder, "usage.csv")
        with path.open("w") as file:
            file.write("transaction id,dealer,operation type,record count,transaction date\n")
            file.writelines(
                f"T-{n},Dealer {n % DEALERS},Insert,3,2024-04-{n // DEALERS % 30 + 1:02}T09:{n % 60:02}:00Z\n"
                for n in range(rows)
            )
        start = time.perf_counter()
        command = [sys.executable, "-m", "django", "import_file", "usage", str(path), "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            assert process.stdout
            result = json.load(process.stdout)
            _, _, used = os.wait4(process.pid, 0)
        taken = time.perf_counter() - start
    assert result["created"] == rows, result
    assert DailyUsage.objects.aggregate(records=Sum("quantity"))["records"] == 3 * rows
    return taken, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
