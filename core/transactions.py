"""Transactions that start again after a deadlock, and locks on things that have no row."""

import functools
import random
import time
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from django.db import OperationalError, connection, transaction
from psycopg.errors import DeadlockDetected

P = ParamSpec("P")
R = TypeVar("R")

_ATTEMPTS = 5


def atomic(work: Callable[P, R]) -> Callable[P, R]:
    """Run `work` whole or not at all. The outermost call retries a deadlock, as only it can release every lock."""

    @functools.wraps(work)
    def attempt(*args: P.args, **kwargs: P.kwargs) -> R:
        retries = 0 if connection.in_atomic_block else _ATTEMPTS - 1
        while True:
            try:
                with transaction.atomic():
                    return work(*args, **kwargs)
            except OperationalError as error:
                if not retries or not isinstance(error.__cause__, DeadlockDetected):
                    raise
            retries -= 1
            time.sleep(random.uniform(0, 0.05))

    return attempt


def lock_name(name: str, *, shared: bool = False) -> None:
    """Hold a name until this transaction ends: alone or, if `shared`, beside others who share it."""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT pg_advisory_xact_lock{'_shared' if shared else ''}(hashtextextended(%s, 0))", [name])
