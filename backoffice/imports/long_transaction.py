"""Calling services tens of thousands of times in one transaction."""

import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, ParamSpec, TypeVar

from django.db import connection

P = ParamSpec("P")
R = TypeVar("R")


def unnested(service: Callable[P, R]) -> Callable[P, R]:
    """Return a service without its savepoint. Past 64 in a transaction, those slow every other connection down.

    An import needs none: one refusal rolls all of it back.
    """
    return inspect.unwrap(service)


def without_id_locks() -> AbstractContextManager[None]:
    """Leave out the lock that `find_repeat` takes on each id: PostgreSQL has room for only a few thousand.

    Imports of one kind take turns, and the primary key still refuses an id that a request stores meanwhile.
    """

    def run(execute: Callable[..., Any], sql: str, params: Any, many: bool, context: Any) -> Any:
        is_id_lock = sql.startswith("SELECT pg_advisory_xact_lock(") and str(params[0]).startswith("id ")
        return execute("SELECT", None, many, context) if is_id_lock else execute(sql, params, many, context)

    return connection.execute_wrapper(run)
