"""Volume tiers on a subscription: the price depends on how many of its kind the reseller has as the month begins.

With 50 up to 2 dealers and 40 above, three dealers who joined on 1 March pay 150.00 for March and 120.00 for April.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple
from uuid import UUID

from core.calendar import Month


class Cohort(NamedTuple):
    """Subscriptions of one kind that share their first paid day and their end."""

    source_id: UUID | None
    starts_on: date
    ends_on: date | None
    size: int


@dataclass(frozen=True)
class TierCounts:
    cohorts: Sequence[Cohort] = ()
    recorded: Mapping[tuple[UUID, UUID | None, date], int] = field(default_factory=dict)  # By dealer, source, due day.
    _counted: dict[tuple[UUID | None, Month], int] = field(default_factory=dict, init=False, compare=False)

    def count(self, dealer_id: UUID, source_id: UUID | None, due_on: date) -> int:
        """A charge keeps the count that it was recorded with, and so do the other months that fell due with it."""
        if (recorded := self.recorded.get((dealer_id, source_id, due_on))) is not None:
            return recorded
        return self.count_in(Month.of(due_on), source_id)

    def count_in(self, month: Month, source_id: UUID | None) -> int:
        """Count by the subscriptions' dates as they stand now."""
        if (source_id, month) not in self._counted:
            self._counted[source_id, month] = sum(
                each.size
                for each in self.cohorts
                if each.source_id == source_id and each.starts_on < month.first_day <= (each.ends_on or date.max)
            )
        return self._counted[source_id, month]
