"""The months of service that a one-off charge or a premium pays for. They change no invoice and no posting."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from core.calendar import Month
from core.errors import Refused

MAX_MONTHS = 120


class Covers(NamedTuple):
    first: Month
    last: Month

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"

    @property
    def length(self) -> int:
        return self.last.months_since(self.first) + 1

    @property
    def as_arguments(self) -> dict[str, Any]:
        """A one-off charge stores them in its `arguments`, which never change and go with each copy of it."""
        return {"covers": [str(self.first), str(self.last)]}

    @staticmethod
    def named_in(arguments: Mapping[str, Any] | None) -> "Covers | None":
        return Covers(*map(Month.parse, arguments["covers"])) if arguments and "covers" in arguments else None


def check_covers(covers: Covers, *, now: Month) -> None:
    if covers.last < covers.first:
        raise Refused(f"{covers.last} is before the first month, {covers.first}. Swap them.", field="last_month")
    if abs(covers.first.months_since(now)) > MAX_MONTHS:
        message = f"{covers.first} is more than {MAX_MONTHS} months from now. Check its year."
        raise Refused(message, field="first_month")
    if covers.length > MAX_MONTHS:
        message = f"{covers} is {covers.length} months. A charge covers at most {MAX_MONTHS}."
        raise Refused(message, field="last_month")
