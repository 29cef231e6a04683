"""When a new dealer has each of its sources. One that is moved in may have added and removed some over time."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple
from uuid import UUID

from core.errors import Refused
from products.resellers.stops import Stops


class DatedSource(NamedTuple):
    source_id: UUID
    added_on: date | None = None  # By default, the day of onboarding.
    removed_on: date | None = None  # Any day of its last month.


class Period(NamedTuple):
    source_id: UUID
    starts_on: date
    ends_on: date | None
    removed_on: date | None  # Set if the end is its own, and not its dealer's.


def periods_of(
    sources: Iterable[DatedSource], stops: Stops, *, on: date, ends_on: date | None, horizon: date
) -> list[Period]:
    """Return the periods, oldest first, for a dealer that is in service from `on` to `ends_on`."""
    periods: list[Period] = []
    last_days: dict[UUID, date] = {}
    latest = min(horizon, ends_on or horizon)
    dated = dict.fromkeys((id, added_on or on, removed_on) for id, added_on, removed_on in sources)
    for id, start, removed_on in sorted(dated, key=lambda each: each[1]):
        fault = None
        if not on <= start <= latest:
            fault = f"A source cannot start on {start}. Give a day from the dealer's onboarding, {on}, to {latest}."
        elif removed_on and removed_on < start:
            fault = f"A source that starts on {start} cannot end on {removed_on}."
        elif start <= last_days.get(id, date.min):
            fault = f"The source that starts on {start} is listed twice for that month. List it once."
        if fault:
            raise Refused(fault, field="source_ids")
        end = min(filter(None, [removed_on and stops.last_day(removed_on), ends_on]), default=None)
        last_days[id] = end or date.max
        periods.append(Period(id, start, end, removed_on))
    return periods
