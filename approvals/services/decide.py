"""Approving, rejecting and withdrawing a request. Each is final."""

from uuid import UUID

from approvals import arguments
from approvals.changes import Change
from approvals.gate import OPERATIONS, watching
from approvals.messages import decided
from approvals.models import Request, State
from approvals.people import names_of
from core.acting import approved_by
from core.errors import Conflict, Forbidden, NotFound, Refused, Unavailable, check_reason
from core.stamp import Door, Stamp
from core.transactions import atomic
from events.outbox import publish


@atomic
def approve(*, request_id: UUID, stamp: Stamp) -> Request:
    """Call the service again, now and in the name of whoever asked, and keep its work if that is what was shown."""
    request = _lock(request_id, to_be=State.APPROVED, stamp=stamp)
    if not request.is_pending:
        return request
    if is_own(request, stamp.actor):
        raise Forbidden("You had a hand in this request, so someone else must approve it.", code="OWN_REQUEST")
    with watching(is_approved=True) as watch, approved_by(stamp):
        asker = Stamp(actor=request.actor, door=Door(request.door), at=stamp.at)
        service = atomic(OPERATIONS[request.operation].service)  # Or the audit trail would name the approver.
        try:
            service(**arguments.read(request.arguments), stamp=asker)
        except Unavailable:
            raise  # It will pass, and is no reason to reject.
        except Refused as refusal:
            raise Conflict(
                f"This can no longer be done, so reject it. {refusal}", code="NO_LONGER_ALLOWED"
            ) from refusal
    if difference := _difference(request, watch.changes):
        message = f"This would no longer do what is shown: {difference}. Reject it, so that it can be asked for anew."
        raise Conflict(message, code="NO_LONGER_AS_SHOWN")
    request.record_ids = [change.record_id for change in watch.changes]
    return _close(request, State.APPROVED, stamp=stamp)


@atomic
def reject(*, request_id: UUID, reason: str, stamp: Stamp) -> Request:
    check_reason(reason)
    request = _lock(request_id, to_be=State.REJECTED, stamp=stamp)
    return _close(request, State.REJECTED, comment=reason, stamp=stamp) if request.is_pending else request


@atomic
def withdraw(*, request_id: UUID, stamp: Stamp) -> Request:
    request = _lock(request_id, to_be=State.WITHDRAWN, stamp=stamp)
    if not is_own(request, stamp.actor):
        raise Forbidden(f"Only {request.created_by}, who asked for this, can withdraw it.")
    return _close(request, State.WITHDRAWN, stamp=stamp) if request.is_pending else request


def is_own(request: Request, username: str) -> bool:
    return not names_of(username).isdisjoint(request.askers)


def _lock(id: UUID, *, to_be: State, stamp: Stamp) -> Request:
    """Return a request that is pending, or that this very person has just decided in this way."""
    request = Request.objects.select_for_update().filter(id=id).first()
    if request is None:
        raise NotFound(f"There is no approval request with the id {id}.")
    if not request.is_pending and (request.state, request.decided_by) != (to_be, stamp.by):
        raise Conflict(f"{request.decided_by} has {request.state.lower()} this already.", code="ALREADY_DECIDED")
    return request


def _difference(request: Request, changes: list[Change]) -> str:
    if len(changes) != len(request.changes):
        return f"the number of changes would be {len(changes):,}, not {len(request.changes):,}"
    for shown, change in zip(request.changes, changes, strict=True):
        # By heading, so that a request still opens once a later release shows a term more.
        now = dict(change.as_stored()["terms"])
        for heading, words in shown["terms"]:
            if now.get(heading) != words:
                return f"“{heading}” would be {now.get(heading) or 'empty'}, not {words or 'empty'}"
    return ""


def _close(request: Request, state: State, *, comment: str = "", stamp: Stamp) -> Request:
    request.state, request.comment = state.value, comment
    request.decided_at, request.decided_by, request.decider = stamp.at, stamp.by, stamp.actor.lower()
    request.save(update_fields=["state", "comment", "decided_at", "decided_by", "decider", "record_ids"])
    publish(decided(request), stamp=stamp)
    return request
