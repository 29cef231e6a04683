"""Holding back what needs a second person.

An approvable service does all of its work, and the code that writes a price or a document calls `propose`. If the rule
says that these must wait, the service ends by raising `Held`. That undoes the work, and the door files the request.
"""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, ParamSpec, TypeVar
from uuid import UUID

from django.db import transaction

from approvals.changes import Change, must_wait
from approvals.models import Request, Rule
from approvals.services.file_request import Asking, file_request
from core.errors import Forbidden, NeedsApproval
from core.stamp import Stamp

P = ParamSpec("P")
R = TypeVar("R")


class Operation(NamedTuple):
    name: str  # Stored requests hold it, so it never changes.
    title: str
    service: Callable[..., object]


OPERATIONS: dict[str, Operation] = {}


@dataclass
class Watch:
    """What the operation under way has proposed."""

    is_approved: bool = False
    changes: list[Change] = field(default_factory=list)

    @functools.cached_property
    def rule(self) -> Rule:
        return Rule.in_force()

    @property
    def must_wait(self) -> bool:
        return bool(self.changes) and not self.is_approved and must_wait(self.changes, self.rule)


_current: ContextVar[Watch | None] = ContextVar("watch", default=None)


class Held(NeedsApproval):
    def __init__(self, asking: Asking) -> None:
        super().__init__("This needs the approval of a second person. Ask for it in the admin, or through the API.")
        self.asking = asking

    def file(self, *, stamp: Stamp, credential: str = "") -> Request:
        return file_request(asking=self.asking, credential=credential, stamp=stamp)


def propose(describe: Callable[[], Change]) -> None:
    """Note what was just written. It is described only if approval is switched on."""
    watch = _current.get() or Watch()
    if watch.is_approved or watch.rule.for_prices or watch.rule.for_money:
        watch.changes.append(describe())
    if watch is not _current.get() and watch.must_wait:
        raise Forbidden("This needs the approval of a second person, and cannot be asked for in this way.")


@contextmanager
def watching(*, is_approved: bool = False) -> Iterator[Watch]:
    token = _current.set(watch := Watch(is_approved))
    try:
        yield watch
    finally:
        _current.reset(token)


@contextmanager
def gate(name: str, arguments: Mapping[str, Any], *, client_id: UUID | None = None) -> Iterator[Watch]:
    """Let work through, or raise `Held`. Work that is part of a larger operation waits with that one, whole."""
    if outer := _current.get():
        yield outer
        return
    with watching() as watch:
        yield watch
    if watch.must_wait and not transaction.get_rollback():  # A dry run stores nothing, so it need not wait.
        raise Held(Asking(name, OPERATIONS[name].title, arguments, watch.changes, client_id))


def approvable(name: str, title: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Register a service, and put a gate around it. Write this below `@atomic`, which undoes what is held."""

    def register(service: Callable[P, R]) -> Callable[P, R]:
        OPERATIONS[name] = Operation(name, title, service)
        parameters = inspect.signature(service).parameters
        creates = "id" in parameters and parameters["id"].default is None  # An id that is required names a target.

        @functools.wraps(service)
        def gated(*args: P.args, **kwargs: P.kwargs) -> R:
            arguments: dict[str, Any] = dict(zip(parameters, args, strict=False)) | kwargs
            del arguments["stamp"]
            with gate(name, arguments, client_id=arguments.get("id") if creates else None):
                return service(*args, **kwargs)

        return gated

    return register
