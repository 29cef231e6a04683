"""`Idempotency-Key`: a repeated POST gets the first response, and its work is done once."""

import hashlib
from collections.abc import Callable
from datetime import datetime, timedelta

import msgspec
from rest_framework.response import Response

from core import exact_json
from core.db.transactions import atomic, lock_name
from core.encryption import decrypt, encrypt
from core.errors import Conflict, Refused
from core.models import IdempotencyKey

KEPT_FOR = timedelta(days=30)
_MAX_LENGTH = 255


@atomic
def run_idempotently(
    work: Callable[[], Response], *, credential: str, key: str, request: object, now: datetime, is_secret: bool = False
) -> Response:
    """Run `work` and store its response in the same transaction. If it raises, the key can be used again."""
    if replay := _replay(credential=credential, key=key, request=request, is_secret=is_secret):
        return replay
    response = work()
    body = exact_json.dumps(response.data)
    IdempotencyKey.objects.create(
        credential=credential,
        key=key,
        fingerprint=_fingerprint(request),
        status=response.status_code,
        body=encrypt(body.decode()).encode() if is_secret else body,
        created_at=now,
    )
    return response


def run_then_remember(
    work: Callable[[], Response], *, credential: str, key: str, request: object, now: datetime, is_secret: bool = False
) -> Response:
    """Run `work` outside any transaction. Requests that arrive at once each run it, and all get the first response."""
    if replay := _replay(credential=credential, key=key, request=request, is_secret=is_secret):
        return replay
    response = work()
    return run_idempotently(
        lambda: response, credential=credential, key=key, request=request, now=now, is_secret=is_secret
    )


def _replay(*, credential: str, key: str, request: object, is_secret: bool) -> Response | None:
    """Return the response that the key already has. The key stays locked until the transaction ends, if one is open."""
    if len(key) > _MAX_LENGTH or not key.isprintable():
        raise Refused(f"Idempotency-Key: use at most {_MAX_LENGTH} printable characters.")
    lock_name(f"idempotency {credential} {key}")
    if not (first := IdempotencyKey.objects.filter(credential=credential, key=key).first()):
        return None
    if first.fingerprint != _fingerprint(request):
        raise Conflict(
            f"Idempotency-Key: {key!r} was already used for another request. Use a new key for a new request.",
            code="IDEMPOTENCY_KEY_REUSED",
        )
    body = bytes(first.body)
    if is_secret:
        body = decrypt(body.decode(), what="The first response", otherwise="use a new Idempotency-Key").encode()
    return Response(exact_json.loads(body), first.status, headers={"Idempotent-Replayed": "true"})


def _fingerprint(request: object) -> str:
    return hashlib.sha256(msgspec.json.encode(request, order="sorted")).hexdigest()


def forget_old_keys(*, now: datetime) -> None:
    IdempotencyKey.objects.filter(created_at__lt=now - KEPT_FOR).delete()
