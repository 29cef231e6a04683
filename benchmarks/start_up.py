"""Month end for 50 resellers of 20 dealers, start-up included, against a command that does nothing."""

import statistics

from benchmarks.books import MAY, analyze, go_back_to, keep_the_books, reseller_at_month_end
from benchmarks.commands import run_duebook
from benchmarks.figures import Ratio

RESELLERS, DEALERS, TIMES = 50, 20, 5


def measure() -> list[Ratio]:
    for _ in range(RESELLERS):
        reseller_at_month_end(dealers=DEALERS)
    analyze()
    keep_the_books("unbilled")

    floors, runs = [], []
    for _ in range(1 + TIMES):  # The first turn compiles the modules, and is not counted.
        go_back_to("unbilled")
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
