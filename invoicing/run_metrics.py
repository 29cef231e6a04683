"""Measuring a run, which no one process sees from start to end."""

from django.utils import timezone

from core.metrics import ACCOUNT_DURATION, RUN_DURATION, RUN_FAILURES
from invoicing.models import Outcome, RunResult


def measure(result: RunResult, *, seconds: float) -> None:
    """Call it after the result has committed. Two last workers may both time the run, which a gauge does not mind."""
    ACCOUNT_DURATION.record(seconds, outcome=result.outcome)
    RUN_FAILURES.record(int(result.outcome == Outcome.FAILED))
    run = result.run
    if RUN_DURATION.sink and not run.results.filter(outcome=Outcome.PENDING).exists():
        RUN_DURATION.record((timezone.now() - run.created_at).total_seconds(), trigger=run.trigger)
