"""Days and months. Every day is a UTC day, whatever the server's time zone."""

import calendar
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, cached_property

from msgspec import Struct

ONE_DAY = timedelta(days=1)


def day_of(instant: datetime) -> date:
    return instant.astimezone(UTC).date()


def start_of(day: date) -> datetime:
    return datetime.combine(day, time.min, UTC)


class Month(Struct, frozen=True, order=True, dict=True, cache_hash=True):
    """A run hashes and compares months by the million, which a Struct does in C and a dataclass in Python."""

    first_day: date

    @staticmethod
    @cache
    def of(day: date) -> "Month":
        return Month(day.replace(day=1))

    @staticmethod
    def parse(text: str) -> "Month":
        """Read `2026-04`, or raise ValueError."""
        return Month.of(date.fromisoformat(f"{text}-01"))

    def __str__(self) -> str:
        return self.first_day.isoformat()[:7]

    @cached_property
    def name(self) -> str:
        return calendar.month_name[self.first_day.month]

    @cached_property
    def length(self) -> int:
        return calendar.monthrange(self.first_day.year, self.first_day.month)[1]

    @cached_property
    def last_day(self) -> date:
        return self.first_day.replace(day=self.length)

    @cached_property
    def next(self) -> "Month":
        return Month.of(self.last_day + ONE_DAY)

    @cached_property
    def previous(self) -> "Month":
        return Month.of(self.first_day - ONE_DAY)

    def plus(self, months: int) -> "Month":
        year, index = divmod(self.first_day.year * 12 + self.first_day.month - 1 + months, 12)
        return Month.of(date(year, index + 1, 1))

    def months_since(self, earlier: "Month") -> int:
        return (self.first_day.year - earlier.first_day.year) * 12 + self.first_day.month - earlier.first_day.month

    def days_from(self, start: date) -> int:
        """Count the days from `start` to the month's end, both included."""
        return (self.last_day - start).days + 1

    def days(self) -> Iterator[date]:
        return (self.first_day + timedelta(days=offset) for offset in range(self.length))

    def through(self, last: "Month") -> Iterator["Month"]:
        month = self
        while month <= last:
            yield month
            month = month.next


def around(day: date, span: timedelta) -> tuple[date, date]:
    """Return the days that lie `span` before and after one, as far as the calendar goes."""
    return day - min(span, day - date.min), day + min(span, date.max - day)
