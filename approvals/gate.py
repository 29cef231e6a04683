"""Stopping operations that need a second person's approval.

An approvable service does all of its work. The code that writes a price calls `propose`, and the ledger calls `count`
for whatever gives money away. If the rule says that these must wait, the service ends by raising `ApprovalRequired`.
That rolls the work back, and the entry point files the request.
"""

import functools
import inspect
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple, ParamSpec, TypeVar
from uuid import UUID

from django.db import transaction

from approvals import limits
from approvals.changes import Change
from approvals.models import Request, Rule
from approvals.services.file_request import NewRequest, file_request
from core.context import Context, holding
from core.errors import Forbidden
from core.needs_approval import NeedsApproval

P = ParamSpec("P")
R = TypeVar("R")


class Operation(NamedTuple):
    name: str  # Stored requests hold it, so it never changes.
    title: str
    service: Callable[..., object]
    dated_by: str = ""  # The argument that dates the document which it makes.
    keeps_date: bool = False  # True if approval must not move that date, as with the time of a payment.


OPERATIONS: dict[str, Operation] = {}


@dataclass
class PendingChanges:
    """The changes that the current operation has proposed, and the money that it has given away."""

    context: Context
    is_approved: bool = False
    changes: list[Change] = field(default_factory=list)
    amounts: dict[UUID, Decimal] = field(default_factory=lambda: defaultdict(Decimal))

    @functools.cached_property
    def rule(self) -> Rule:
        return Rule.in_force()

    def uses(self) -> list[limits.LimitUse]:
        return limits.uses_of(self.amounts, self.rule, at=self.context.at) if self.amounts else []

    @property
    def must_wait(self) -> bool:
        if self.is_approved:
            return False
        if any(each.redirects_money for each in self.changes) and self.rule.for_money:
            return True
        return (any(each.is_price for each in self.changes) and self.rule.for_prices) or limits.is_over(self.uses())


_current: ContextVar[PendingChanges | None] = ContextVar("pending_changes", default=None)
_is_exempt = ContextVar("is_exempt", default=False)


class ApprovalRequired(NeedsApproval):
    def __init__(self, asking: NewRequest) -> None:
        super().__init__("This needs the approval of a second person. Ask for it in the admin, or through the API.")
        self.asking = asking

    def file(self, *, context: Context, credential: str = "") -> Request:
        return file_request(asking=self.asking, credential=credential, context=context)


def propose(describe: Callable[[], Change], *, context: Context) -> None:
    """Record a change that was just written. `describe` is called only if approval is switched on."""
    if not _is_exempt.get():
        with _pending_changes(context) as pending:
            if pending.is_approved or pending.rule.for_prices or pending.rule.for_money:
                pending.changes.append(describe())


def counts_money() -> bool:
    """Say whether `count` would do anything, for an amount that is slow to work out."""
    return not _is_exempt.get() and (pending.rule if (pending := _current.get()) else Rule.in_force()).for_money


def count(account_id: UUID, amount: Decimal, *, context: Context) -> None:
    """Count money that was just given away against the account's limit. The account must be locked."""
    if not _is_exempt.get():
        with _pending_changes(context) as pending:
            if pending.rule.for_money:
                pending.amounts[account_id] += amount


@contextmanager
def exempt(when: bool = True) -> Iterator[None]:
    """Skip approval for what no user decided: a run's repricing, bank entries, and a payment provider's refunds."""
    with holding(_is_exempt, when or _is_exempt.get()):
        yield


@contextmanager
def _pending_changes(context: Context) -> Iterator[PendingChanges]:
    """Outside a `gate`, no request can be filed, so work that needs approval is refused."""
    if pending := _current.get():
        yield pending
        return
    yield (pending := PendingChanges(context))
    if pending.must_wait:
        raise Forbidden("This needs the approval of a second person, and cannot be asked for in this way.")
    limits.record(pending.amounts, context=context)


@contextmanager
def collect_changes(context: Context, *, is_approved: bool = False) -> Iterator[PendingChanges]:
    with holding(_current, pending := PendingChanges(context, is_approved)):
        yield pending


@contextmanager
def gate(
    name: str, arguments: Mapping[str, Any], *, client_id: UUID | None = None, context: Context
) -> Iterator[PendingChanges]:
    """Let work through, or raise `ApprovalRequired`. A nested gate leaves that to the outermost."""
    if outer := _current.get():
        yield outer
        return
    with collect_changes(context) as pending:
        yield pending
    if transaction.get_rollback():  # A dry run stores nothing, so it need not wait.
        return
    if pending.must_wait:
        changes = [*pending.changes, *(use.as_change() for use in pending.uses())]
        raise ApprovalRequired(NewRequest(name, OPERATIONS[name].title, arguments, changes, pending.amounts, client_id))
    limits.record(pending.amounts, context=context)


def approvable(
    name: str, title: str, *, dated_by: str = "", keeps_date: bool = False
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Register a service, and put a gate around it. Put it below `@service`, which rolls back."""

    def register(service: Callable[P, R]) -> Callable[P, R]:
        OPERATIONS[name] = Operation(name, title, service, dated_by, keeps_date)
        parameters = inspect.signature(service).parameters
        creates = "id" in parameters and parameters["id"].default is None  # A required id is an existing row's.

        @functools.wraps(service)
        def gated(*args: P.args, **kwargs: P.kwargs) -> R:
            arguments: dict[str, Any] = dict(zip(parameters, args, strict=False)) | kwargs
            context = arguments.pop("context")
            with gate(name, arguments, client_id=arguments.get("id") if creates else None, context=context):
                return service(*args, **kwargs)

        return gated

    return register
