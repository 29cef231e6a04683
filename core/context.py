"""Who acts, through which entry point, and when. Services take a context, and never read the clock."""

import os
import pwd
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum
from typing import TypeVar
from uuid import UUID

from django.utils import timezone

from core.calendar import day_of
from core.errors import Refused

T = TypeVar("T")


class EntryPoint(StrEnum):
    API = "api"
    ADMIN = "admin"
    PORTAL = "portal"
    COMMAND = "command"
    SCHEDULE = "schedule"


@dataclass(frozen=True, slots=True, kw_only=True)
class Context:
    actor: str
    entry_point: EntryPoint
    at: datetime
    bound_to: UUID | None = None  # Set when a customer acts: it is the only account that they may touch.

    @classmethod
    def now(cls, actor: str, entry_point: EntryPoint, *, bound_to: UUID | None = None) -> "Context":
        return cls(actor=actor, entry_point=entry_point, at=timezone.now(), bound_to=bound_to)

    @classmethod
    def of_command(cls) -> "Context":
        try:
            user = pwd.getpwuid(os.getuid()).pw_name
        except KeyError:  # A container may run under an id that has no name.
            user = f"user {os.getuid()}"
        return cls.now(user, EntryPoint.COMMAND)

    @classmethod
    def of_schedule(cls) -> "Context":
        return cls.now("Duebook", EntryPoint.SCHEDULE)

    @property
    def today(self) -> date:
        return day_of(self.at)

    @property
    def by(self) -> str:
        return f"{self.actor} ({self.entry_point})"

    @property
    def created(self) -> dict[str, object]:
        """The columns that a `BaseModel` row takes from this context."""
        return {"created_at": self.at, "created_by": self.by}

    def day_or_today(self, day: date | None, *, field: str = "on") -> date:
        """Return the day that a request is dated: today unless it says otherwise, and never in the future."""
        if day and day > self.today:
            raise Refused(f"{day} is in the future. Give today ({self.today}) or an earlier day.", field=field)
        return day or self.today


@contextmanager
def holding(variable: ContextVar[T], value: T) -> Iterator[None]:
    """Set a context variable for the length of a block."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
