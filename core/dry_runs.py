"""Dry runs. One does the real work and rolls it back, so it cannot disagree with the real thing."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django.db import transaction

_is_dry_run = ContextVar("is_dry_run", default=False)


@contextmanager
def rolled_back_if(dry_run: bool) -> Iterator[None]:
    """Use it inside the transaction to roll back."""
    token = _is_dry_run.set(dry_run or is_dry_run())
    try:
        yield
    finally:
        _is_dry_run.reset(token)
    if dry_run:
        transaction.set_rollback(True)


def is_dry_run() -> bool:
    return _is_dry_run.get()
