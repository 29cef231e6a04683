"""Services, transactions that retry after a deadlock, dry runs, snapshots for reading, and advisory locks."""

import functools
import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar
from uuid import UUID

from django.db import DataError, OperationalError, connection, transaction
from psycopg.errors import DeadlockDetected, NumericValueOutOfRange

from core.context import holding
from core.customers import customer_cannot
from core.db.actor import acting
from core.errors import AmountTooLarge
from core.storage.disk_space import check_room_in_database

P = ParamSpec("P")
R = TypeVar("R")

_ATTEMPTS = 5


def atomic(work: Callable[P, R]) -> Callable[P, R]:
    """Run `work` in a transaction. The outermost call retries a deadlock, as only it can release every lock."""

    @functools.wraps(work)
    def attempt(*args: P.args, **kwargs: P.kwargs) -> R:
        if not connection.in_atomic_block:
            check_room_in_database()
        retries = 0 if connection.in_atomic_block else _ATTEMPTS - 1
        while True:
            try:
                with transaction.atomic():
                    return work(*args, **kwargs)
            except DataError as error:
                if isinstance(error.__cause__, NumericValueOutOfRange):
                    raise AmountTooLarge from error
                raise
            except OperationalError as error:
                if not retries or not isinstance(error.__cause__, DeadlockDetected):
                    raise
            retries -= 1
            time.sleep(random.uniform(0, 0.05))

    return attempt


def service(work: Callable[P, R]) -> Callable[P, R]:
    """Like `atomic`, and the audit trail credits the writes to the `context` keyword, with the `reason` keyword.

    It refuses a customer, whose context is bound to an account. See `customer_service`.
    """
    return _service(work, check_customer=None)


def customer_service(check: Callable[..., None]) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Like `service`, but a customer may call it if `check`, which is given the keyword arguments, raises nothing.

    It answers for the services that it calls in turn, so those are not checked.
    """
    return functools.partial(_service, check_customer=check)


_admitted: ContextVar[UUID | None] = ContextVar("admitted_customer", default=None)


def _service(work: Callable[P, R], *, check_customer: Callable[..., None] | None) -> Callable[P, R]:
    @functools.wraps(work)
    def act(*args: Any, **kwargs: Any) -> R:
        context = kwargs["context"]
        if context.bound_to and context.bound_to != _admitted.get():
            if check_customer is None:
                raise customer_cannot()
            check_customer(*args, **kwargs)
        with holding(_admitted, context.bound_to), acting(context, reason=kwargs.get("reason") or ""):
            return work(*args, **kwargs)

    act.check_customer = check_customer  # type: ignore[attr-defined]
    return atomic(act)


@contextmanager
def snapshot() -> Iterator[None]:
    """Let several reads see the database at one moment, without waiting for writers.

    Inside a caller's transaction, it does nothing.
    """
    if connection.in_atomic_block:
        yield
        return
    with transaction.atomic():
        with connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        yield


def lock_name(name: str, *, shared: bool = False) -> None:
    """Take an advisory lock, exclusive or shared, until this transaction ends."""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT pg_advisory_xact_lock{'_shared' if shared else ''}(hashtextextended(%s, 0))", [name])


def try_lock_name(name: str) -> bool:
    """Like `lock_name`, but return False at once if another holds it."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_xact_lock(hashtextextended(%s, 0))", [name])
        return bool(cursor.fetchone()[0])


_is_dry_run = ContextVar("is_dry_run", default=False)


@contextmanager
def rolled_back_if(dry_run: bool) -> Iterator[None]:
    """Mark the enclosing transaction for rollback if this is a dry run."""
    with holding(_is_dry_run, dry_run or is_dry_run()):
        yield
    if dry_run:
        transaction.set_rollback(True)


def is_dry_run() -> bool:
    return _is_dry_run.get()
