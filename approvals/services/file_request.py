import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from uuid import UUID

import msgspec

from approvals import arguments, people
from approvals.changes import Change
from approvals.messages import requested
from approvals.models import Request, State
from core.errors import Conflict
from core.stamp import Stamp
from core.transactions import atomic, lock_name
from events.outbox import publish


class Asking(NamedTuple):
    operation: str
    title: str
    arguments: Mapping[str, Any]
    changes: Sequence[Change]
    client_id: UUID | None = None
    helped_by: str = ""


@atomic
def file_request(*, asking: Asking, credential: str = "", stamp: Stamp) -> Request:
    """Store a request. Whoever asks again for what is still pending gets the first request back."""
    stored = arguments.write(asking.arguments)
    changes = [change.as_stored() for change in asking.changes]
    askers = people.behind(stamp, credential=credential, helped_by=asking.helped_by)
    identity = [asking.operation, stored, [change["terms"] for change in changes], askers]
    fingerprint = hashlib.sha256(msgspec.json.encode(identity, order="sorted")).hexdigest()

    lock_name(f"request {asking.client_id or fingerprint}")
    if repeat := _same_id(asking) or Request.objects.filter(fingerprint=fingerprint, state=State.PENDING).first():
        return repeat
    accounts = {change.account.id: change.account for change in asking.changes if change.account}
    account = next(iter(accounts.values())) if len(accounts) == 1 else None
    request = Request.objects.create(
        operation=asking.operation,
        arguments=stored,
        client_id=asking.client_id,
        fingerprint=fingerprint,
        account_id=account.id if account else None,
        summary=f"{asking.title} for {account or f'{len(accounts):,} accounts'}" if accounts else asking.title,
        reason=asking.arguments.get("reason", ""),
        changes=changes,
        actor=stamp.actor,
        door=stamp.door,
        askers=askers,
        **stamp.created,
    )
    publish(requested(request), stamp=stamp)
    return request


def _same_id(asking: Asking) -> Request | None:
    """A late retry must not ask again for what was turned down. With other content, such an id is free again."""
    earlier = Request.objects.filter(client_id=asking.client_id) if asking.client_id else []
    for request in earlier:
        is_same = (request.operation, arguments.read(request.arguments)) == (asking.operation, asking.arguments)
        stands = request.state in (State.PENDING, State.APPROVED)
        if is_same and stands:
            return request
        if is_same or stands:
            content = "" if is_same else " with other content"
            message = f"The request {request.id} has this id{content}, and is {request.state.lower()}. Use a new id."
            raise Conflict(message, field="id")
    return None
