"""The real `run_billing` for 100,000 dealers; for a tenth of them; and for that tenth after two years."""

import statistics
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from django.db import connection
from django.db.models import Count, Max, Sum

from benchmarks.books import analyze, empty_the_books, resellers_at_month_end, use_every_day
from benchmarks.commands import Finished, run_duebook
from benchmarks.figures import Figure, Ratio, seconds
from core.calendar import Month
from invoicing.models import InvoiceLine, Run

RESELLERS, DEALERS, LINES_EACH, HISTORY = 500, 200, 5, 24
FIRST = Month.of(date(2024, 4, 1))


def measure() -> list[Figure | Ratio]:
    lines = RESELLERS * DEALERS * LINES_EACH
    first, after_history = _with_history(RESELLERS // 10)
    empty_the_books()
    resellers_at_month_end(RESELLERS, dealers=DEALERS, month=FIRST)
    command, whole = _bill(FIRST, resellers=RESELLERS)
    floor = _copy_of_the_charges()
    idle = run_duebook("version")
    print(f"Of the run's {command.seconds:.1f} s, Python's processes used {command.cpu_seconds:.1f} s of CPU.")

    work, tenth = f"Bill {lines:,} lines", "the first month of a tenth"
    return [
        Ratio(work=work, value=command.seconds, floor_name="a bare COPY", floor=floor, at_most=5),
        Figure(work=work, value=command.megabytes, floor_name="its start", floor=idle.megabytes, limit=500, unit="MB"),
        Ratio(work=f"{work}, without the start", value=whole, floor_name=tenth, floor=first, at_most=12),
        Ratio(work=f"A tenth after {HISTORY} months", value=after_history, floor_name=tenth, floor=first, at_most=1.25),
    ]


def _with_history(resellers: int) -> tuple[float, float]:
    """Bill month after month, and return the seconds of the first run and of the last."""
    ids = [each.id for each in resellers_at_month_end(resellers, dealers=DEALERS, month=FIRST)]
    month, taken = FIRST, [_bill(FIRST, resellers=resellers)[1]]
    for _ in range(HISTORY):
        month = month.next
        use_every_day(month, account_ids=ids)
        taken.append(_bill(month, resellers=resellers)[1])
    print("Seconds of each month's run:", *(f"{each:.2f}" for each in taken))
    return taken[0], taken[-1]


def _bill(month: Month, *, resellers: int) -> tuple[Finished, float]:
    """Bill on the day after the month. Return the command, and the seconds up to its last account."""
    analyze()  # Between two month ends, PostgreSQL has time for both.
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

        taken = []
        for _ in range(3):
            cursor.execute("TRUNCATE bare")
            cursor.execute("CHECKPOINT")
            taken.append(seconds(copy))
    return statistics.median(taken)
