"""Ids: making them, and recognising a create call that is sent again with its own."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count
from typing import TypeVar
from uuid import UUID

from django.db.models import Model

from core.errors import Conflict
from core.transactions import lock_name

M = TypeVar("M", bound=Model)

_VERSION_AND_VARIANT = 0x7000_8000_0000_0000_0000
_NOISE = 0x0FFF_3FFF_FFFF_FFFF_FFFF

_locks_ids = ContextVar("locks_ids", default=True)


def new_id() -> UUID:
    """Return a version 7 UUID. It starts with the time, so new rows land together at the end of an index."""
    return UUID(int=_now_and_noise())


def new_ids() -> Iterator[str]:
    """Yield ids that follow one another, as text. They are quicker to make than `new_id`'s, and to index."""
    return map("{:032x}".format, count(_now_and_noise() & ~(1 << 61)))  # The cleared bit leaves room to count.


def _now_and_noise() -> int:
    return time.time_ns() // 1_000_000 << 80 | _VERSION_AND_VARIANT | int.from_bytes(os.urandom(10)) & _NOISE


def find_repeat(model: type[M], id: UUID | None, content: Mapping[str, object]) -> M | None:
    """Return the row that an earlier call stored under this id, or None if the id is new.

    Takes a lock on the id, so call it before any other lock. Other content under the same id is a conflict.
    """
    if id is None:
        return None
    if _locks_ids.get():
        lock_name(f"id {id}")
    stored = model._default_manager.filter(pk=id).first()
    if stored is not None and (different := [name for name in content if getattr(stored, name) != content[name]]):
        raise Conflict(
            f"The {model._meta.verbose_name} {id} already exists with other content "
            f"({', '.join(name.replace('_', ' ') for name in different)}). Use a new id, or send the same content.",
            field="id",
        )
    return stored


@contextmanager
def without_id_locks() -> Iterator[None]:
    """For a transaction that creates rows by the ten thousand: PostgreSQL has room for only a few thousand locks.

    The primary key still refuses an id that another request stores meanwhile.
    """
    token = _locks_ids.set(False)
    try:
        yield
    finally:
        _locks_ids.reset(token)
