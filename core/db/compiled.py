"""Queries that a run repeats for every account. Django takes longer to write their SQL than PostgreSQL to run it."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import is_dataclass, replace
from datetime import date
from functools import lru_cache, wraps
from typing import Any, ParamSpec
from uuid import UUID

from django.core.exceptions import EmptyResultSet
from django.db import DEFAULT_DB_ALIAS, connection
from django.db.models import Expression, Model, QuerySet

from core.calendar import Month

P = ParamSpec("P")


def compiled(build: Callable[P, QuerySet[Any, Any]]) -> Callable[P, list[Any]]:
    """Make a function that builds a `values_list` return its tuples, and write its SQL only once.

    The function is given placeholders for ids, records, days, months, and lists or sets of them, also inside a frozen
    dataclass. So it can pass those to lookups, but not compare them. Any other argument, such as None or a flag, it is
    given as it is, once for each value. It must read nothing but its arguments.
    """

    @lru_cache(maxsize=32)
    def write_sql(*args: Any, **kwargs: Any) -> Any:
        compiler = build(*args, **kwargs).query.get_compiler(DEFAULT_DB_ALIAS)
        try:
            return compiler, *compiler.as_sql()
        except EmptyResultSet:
            return compiler, "", ()

    @wraps(build)
    def fetch(*args: P.args, **kwargs: P.kwargs) -> list[Any]:
        values: list[Any] = []
        compiler, sql, params = write_sql(
            *(_set_aside(each, values) for each in args),
            **{name: _set_aside(each, values) for name, each in kwargs.items()},
        )
        if not sql:
            return []
        with connection.cursor() as cursor:
            cursor.execute(sql, [values[each] if isinstance(each, _Index) else each for each in params])
            return list(compiler.results_iter([cursor.fetchall()], tuple_expected=True))

    return fetch


class _Index(int):
    """Where a parameter's value is, among those that were set aside."""


class _Placeholder(Expression):
    def __init__(self, start: int, count: int = 1) -> None:
        super().__init__()
        self.identity = (type(self), start, count)  # What Django compares expressions by.
        self.indexes = range(start, start + count)

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        return ", ".join(["%s"] * len(self.indexes)), list(map(_Index, self.indexes))


class _MonthPlaceholder(_Placeholder):
    @property
    def first_day(self) -> _Placeholder:
        return self

    @property
    def last_day(self) -> _Placeholder:
        return _Placeholder(self.indexes.stop)


def _set_aside(argument: Any, values: list[object]) -> Any:
    """Append an argument's values to `values`, and return it with placeholders in their stead."""
    start = len(values)
    if isinstance(argument, UUID | date | Model):
        values.append(_parameter(argument))
        return _Placeholder(start)
    if isinstance(argument, Month):
        values += [argument.first_day, argument.last_day]
        return _MonthPlaceholder(start)
    if isinstance(argument, Collection) and not isinstance(argument, Hashable):
        values += map(_parameter, argument)
        return _Placeholder(start, len(argument)) if argument else ()
    if is_dataclass(argument) and not isinstance(argument, type):
        return replace(argument, **{name: _set_aside(each, values) for name, each in vars(argument).items()})
    return argument


def _parameter(value: object) -> object:
    if isinstance(value, Model):
        return value.pk
    return value.first_day if isinstance(value, Month) else value
