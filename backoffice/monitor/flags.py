"""What is worth a look before a run. docs/runs.md states these thresholds."""

from datetime import date
from decimal import Decimal

from backoffice.models import Flag

LARGE_CHANGE = Decimal("0.25")
QUIET_DAYS = 7
HISTORY_DAYS = 90


def flag_of_change(total: Decimal, *, last: Decimal) -> Flag | None:
    if total == last:
        return None
    if not last:
        return Flag.NEW
    if not total:
        return Flag.VANISHED
    return Flag.LARGE_CHANGE if abs(total - last) >= last * LARGE_CHANGE else None


def has_stopped(*, first: date, last: date, day_count: int, today: date) -> bool:
    """Say whether a dealer is quiet for over a week, and for over twice its usual gap: some report once a month."""
    usual_gap = (last - first).days / (day_count - 1) if day_count > 1 else 31
    return (today - last).days > max(QUIET_DAYS, 2 * usual_gap)
