"""The real `run_billing` for 100,000 dealers; for a tenth of them; and for that tenth after two years.

For a shorter run, set MONTH_END_RESELLERS, MONTH_END_HISTORY (in months) and MONTH_END_ROUNDS. The limits are for the
full size: with fewer resellers, the command's start weighs more.
"""

import os
import statistics
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from django.db import connection
from django.db.models import Count, Max, Sum

from benchmarks.books import analyze, go_back_to, keep_the_books, resellers_at_month_end, use_every_day
from benchmarks.commands import Finished, run_duebook
from benchmarks.figures import Figure, Ratio, seconds
from core.calendar import Month
from invoicing.models import InvoiceLine, Run

RESELLERS = int(os.environ.get("MONTH_END_RESELLERS", 500))
HISTORY = int(os.environ.get("MONTH_END_HISTORY", 24))
ROUNDS = int(os.environ.get("MONTH_END_ROUNDS", 3))
TENTH, DEALERS, LINES_EACH = max(RESELLERS // 10, 1), 200, 5
FIRST = Month.of(date(2024, 4, 1))


class _Round(NamedTuple):
    """Seconds, but for the memory. The machine's speed drifts, so what is compared is measured close together."""

    first: float
    aged: float
    whole: float
    command: float
    python: float
    megabytes: float
    floor: float


def measure() -> list[Figure | Ratio]:
    last = _make_the_books()
    rounds = [_round(last) for _ in range(ROUNDS)]
    print(*(" ".join(f"{name} {value:.2f}" for name, value in each._asdict().items()) for each in rounds), sep="\n")
    median, idle = _Round(*map(statistics.median, zip(*rounds, strict=True))), run_duebook("version")

    work, tenth = f"Bill {RESELLERS * DEALERS * LINES_EACH:,} lines", "the first month of a tenth"
    return [
        Ratio(work=work, value=median.command, floor_name="a bare COPY", floor=median.floor, at_most=5),
        Figure(work=work, value=median.megabytes, floor_name="its start", floor=idle.megabytes, limit=500, unit="MB"),
        Ratio(work=f"{work}, without the start", value=median.whole, floor_name=tenth, floor=median.first, at_most=12),
        Ratio(
            work=f"A tenth after {HISTORY} months",
            value=median.aged,
            floor_name=tenth,
            floor=median.first,
            at_most=1.25,
        ),
    ]


def _make_the_books() -> Month:
    """Keep three databases, each with a month to bill. Return that month of the one with a history."""
    keep_the_books("empty")
    resellers_at_month_end(RESELLERS, dealers=DEALERS, month=FIRST)
    analyze()
    keep_the_books("whole")

    go_back_to("empty")
    ids = [each.id for each in resellers_at_month_end(TENTH, dealers=DEALERS, month=FIRST)]
    analyze()
    keep_the_books("first")

    month = FIRST
    for _ in range(HISTORY):
        _bill(month, resellers=TENTH)
        month = month.next
        use_every_day(month, account_ids=ids)
        analyze()  # Between two month ends, autovacuum has time for it.
    keep_the_books("aged")
    return month


def _round(last: Month) -> _Round:
    go_back_to("aged")
    _, aged = _bill(last, resellers=TENTH)
    go_back_to("first")
    _, first = _bill(FIRST, resellers=TENTH)
    go_back_to("whole")
    command, whole = _bill(FIRST, resellers=RESELLERS)
    return _Round(first, aged, whole, command.seconds, command.cpu_seconds, command.megabytes, _copy_of_the_charges())


def _bill(month: Month, *, resellers: int) -> tuple[Finished, float]:
    """Bill on the day after the month. Return the command, and the seconds up to its last account."""
    with connection.cursor() as cursor:
        cursor.execute("CHECKPOINT")
    command = run_duebook("run_billing", "--date", str(month.next.first_day))

    run = Run.objects.get(date=month.next.first_day)
    usage = (Decimal("0.0125") * sum(100 + day.day for day in month.days())).quantize(Decimal("0.01"), ROUND_HALF_UP)
    owed = DEALERS * (4 * Decimal("29.99") + usage)
    assert run.invoices.aggregate(n=Count("*"), sum=Sum("total")) == {"n": resellers, "sum": resellers * owed}
    assert InvoiceLine.objects.filter(invoice__run=run).count() == resellers * DEALERS * LINES_EACH
    return command, (run.results.aggregate(last=Max("finished_at"))["last"] - run.created_at).total_seconds()


def _copy_of_the_charges() -> float:
    """Time COPY of the run's own charges, as ready text, into a table with their key and one more unique index."""
    with connection.cursor() as cursor:
        with cursor.copy("COPY invoicing_charge TO STDOUT") as stream:
            rows = b"".join(map(bytes, stream))
        cursor.execute("CREATE TABLE bare (LIKE invoicing_charge, PRIMARY KEY (id), UNIQUE (dealer_id, price_id))")

        def copy() -> None:
            with cursor.copy("COPY bare FROM STDIN") as stream:
                stream.write(rows)

        cursor.execute("CHECKPOINT")
        return seconds(copy)
