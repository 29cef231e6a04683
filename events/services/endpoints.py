"""Adding and changing the endpoints that webhooks go to."""

import re
from base64 import b64encode
from collections.abc import Sequence
from secrets import token_bytes
from uuid import UUID

from django.conf import settings

from core.errors import Conflict, NotFound, Refused
from core.stamp import Stamp
from core.transactions import atomic, lock_name
from events.models import Endpoint
from events.webhooks.addresses import check_url


@atomic
def add_endpoint(*, name: str, url: str, types: Sequence[str] = (), stamp: Stamp) -> Endpoint:
    """It gets the events that are published from now on: those of `types`, or all if there are none."""
    _check(url, types)
    lock_name(f"endpoint {name}")
    if Endpoint.objects.filter(name=name).exists():
        raise Conflict(f"There is already an endpoint named {name}. Change it, or use another name.", field="name")
    return Endpoint.objects.create(name=name, url=url, types=sorted(set(types)), secret=_new_secret(), **stamp.created)


@atomic
def change_endpoint(*, endpoint_id: UUID, url: str, types: Sequence[str], stamp: Stamp) -> None:
    _check(url, types)
    _update(endpoint_id, stamp, url=url, types=sorted(set(types)))


@atomic
def switch_endpoint(*, endpoint_id: UUID, is_on: bool, stamp: Stamp) -> None:
    _update(endpoint_id, stamp, is_on=is_on)


@atomic
def replace_secret(*, endpoint_id: UUID, stamp: Stamp) -> str:
    secret = _new_secret()
    _update(endpoint_id, stamp, secret=secret)
    return secret


def _check(url: str, types: Sequence[str]) -> None:
    check_url(url, allow_private=settings.DUEBOOK_WEBHOOKS_ALLOW_PRIVATE)
    for type in types:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9._-]{0,99}", type) or type.endswith("Event"):
            raise Refused(f"{type} is not an event type. Write it like InvoicePaid, with no “Event”.", field="types")


def _update(id: UUID, stamp: Stamp, **values: object) -> None:
    if not Endpoint.objects.filter(id=id).update(**values, changed_at=stamp.at, changed_by=stamp.by):
        raise NotFound(f"There is no endpoint with the id {id}.")


def _new_secret() -> str:
    return f"whsec_{b64encode(token_bytes(32)).decode()}"
