from dataclasses import dataclass
from datetime import date

from core.errors import Refused


@dataclass(frozen=True, kw_only=True)
class Span:
    """The days of posting that a report covers, both ends included."""

    start: date
    end: date

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise Refused(f"{self.end} is before the start, {self.start}. Give that day or a later one.", field="end")

    def __str__(self) -> str:
        return f"{self.start}-to-{self.end}"
