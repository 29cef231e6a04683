"""Running a program, for its time and its peak memory."""

import json
import subprocess
import sys
from dataclasses import dataclass

# Linux starts a child's peak at the size of its parent. So the program's parent is this, at 10 MB, and not a benchmark.
_METER = """
import os, sys, time
start = time.perf_counter()
_, status, used = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\\n[{time.perf_counter() - start}, {used.ru_utime + used.ru_stime}, {used.ru_maxrss}]", end="")
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True, kw_only=True)
class Finished:
    output: str
    seconds: float
    cpu_seconds: float  # Of the program and its children, without PostgreSQL's.
    megabytes: float  # The peak of the largest of those processes.


def run_program(*command: str) -> Finished:
    """Run a program to its end, which must be a success."""
    metered = subprocess.run([sys.executable, "-S", "-c", _METER, *command], stdout=subprocess.PIPE, text=True)
    output, _, figures = metered.stdout.rpartition("\n")
    assert metered.returncode == 0, f"{' '.join(command)} failed:\n{output[-2000:]}"
    seconds, cpu_seconds, peak = json.loads(figures)
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Finished(output=output, seconds=seconds, cpu_seconds=cpu_seconds, megabytes=megabytes)


def run_duebook(*arguments: str) -> Finished:
    return run_program(sys.executable, "-m", "billing_project", *arguments)
