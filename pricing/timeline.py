"""The versions of one price, and which of them applies on a given day."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from uuid import UUID

from core.calendar import ONE_DAY, Month, start_of
from pricing.tiers import Tiers


@dataclass(frozen=True, slots=True, kw_only=True)
class Version:
    id: UUID
    amount: Decimal
    starts_at: datetime
    requested_end_at: datetime | None = None
    tiers: Tiers | None = None
    is_pooled: bool = False  # Whether its tiers count the records of all the reseller's dealers together.
    original_id: UUID | None = None  # Set if it corrects a mistyped version.

    def cost(self, quantity: int) -> Decimal:
        """Return the exact, unrounded cost of a month's records."""
        return self.tiers.cost(quantity) if self.tiers else quantity * self.amount

    def __hash__(self) -> int:
        return hash(self.id)


class Timeline:
    """One owner's versions of a price. On a day that none of them covers, the price `beneath` shows."""

    def __init__(
        self, versions: Iterable[Version] = (), *, beneath: Callable[[date], Version | None] = lambda _: None
    ) -> None:
        self.beneath = beneath
        self.versions = sorted(versions, key=lambda version: version.starts_at)
        self._starts = [version.starts_at for version in self.versions]
        self._by_day: dict[date, Version | None] = {}
        self._by_month: dict[Month, dict[Version | None, list[int]]] = {}

    def on(self, day: date) -> Version | None:
        """Return the latest version in force at any time of the day. One that starts at 14:32 prices the whole day."""
        if day not in self._by_day:
            started = bisect_left(self._starts, start_of(day + ONE_DAY))
            latest = self.versions[started - 1] if started else None
            has_ended = latest and latest.requested_end_at and latest.requested_end_at <= start_of(day)
            self._by_day[day] = latest if latest and not has_ended else self.beneath(day)
        return self._by_day[day]

    def days_of(self, month: Month) -> Mapping[Version | None, Sequence[int]]:
        """Group the days of a month by the version that prices them. Days with no price are under None."""
        if month not in self._by_month:
            served = self._by_month[month] = {}
            for day in month.days():
                served.setdefault(self.on(day), []).append(day.day)
        return self._by_month[month]

    def ends(self) -> dict[UUID, datetime | None]:
        """Return when each version really ends: as requested, or sooner if the next one starts."""
        next_starts = [*self._starts[1:], None]
        return {
            version.id: min(filter(None, [version.requested_end_at, next_start]), default=None)
            for version, next_start in zip(self.versions, next_starts, strict=False)
        }

    def without(self, id: UUID) -> "Timeline":
        return Timeline((version for version in self.versions if version.id != id), beneath=self.beneath)

    def with_version(self, new: Version) -> "Timeline":
        """Return the timeline with `new` in place of any version that has its id or its start."""
        kept = (version for version in self.versions if version.id != new.id and version.starts_at != new.starts_at)
        return Timeline([*kept, new], beneath=self.beneath)

    def days_priced_otherwise(self, other: "Timeline", days: Iterable[date]) -> list[date]:
        """Return those of `days` that this timeline prices, and `other` prices differently or not at all."""
        return [day for day in days if (mine := self.on(day)) and _terms(mine) != _terms(other.on(day))]


def _terms(version: Version | None) -> object:
    return version and (version.id, version.amount, version.tiers, version.is_pooled)
