"""Working out when a source is in service from the days on which it was added and removed, in whatever order."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import NamedTuple


class Change(NamedTuple):
    """Changes sort by day, with a start before a stop."""

    day: date
    is_stop: bool


class Period(NamedTuple):
    starts_on: date
    stopped_on: date | None = None
    ends_on: date | None = None


def periods_of(changes: Iterable[Change], last_day: Callable[[date], date]) -> list[Period]:
    """A stop ends the service on its `last_day`, unless a start by then takes it back.

    A start while it is running, or a stop while it is not, changes nothing.
    """
    periods: list[Period] = []
    for day, is_stop in sorted(changes):
        last = periods[-1] if periods else None
        if is_stop:
            if last and not last.stopped_on:
                periods[-1] = Period(last.starts_on, day, last_day(day))
        elif last and day <= (last.ends_on or day):
            periods[-1] = Period(last.starts_on)
        else:
            periods.append(Period(day))
    return periods
