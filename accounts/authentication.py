"""Turning a bearer token into a caller."""

from typing import Any

from django.utils import timezone
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from accounts.models import ApiKey
from accounts.services.api_keys import KEY_PREFIX, digest_of
from core.api.call import Caller
from core.tracing import note_account


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[None, Caller] | None:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        token = token.strip()
        if scheme.lower() != "bearer" or not token:
            return None
        if token.startswith(KEY_PREFIX):
            caller = _caller_of_key(token)
        else:
            from accounts.jwts import caller_of_jwt  # Its cryptography is slow to import.

            caller = caller_of_jwt(token)
        note_account(caller.account_id)
        return None, caller

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


def _caller_of_key(token: str) -> Caller:
    key = ApiKey.objects.filter(digest=digest_of(token)).first()
    if key is None:
        raise AuthenticationFailed("This API key is not known.")
    if key.revoked_at:
        raise AuthenticationFailed("This API key has been revoked.")
    if key.expires_at and key.expires_at <= timezone.now():
        raise AuthenticationFailed("This API key has expired.")
    return Caller(credential=f"key {key.id}", name=key.name, scopes=frozenset(key.scopes), account_id=key.account_id)


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "bearer"

    def get_security_definition(self, auto_schema: object) -> dict[str, Any]:
        return {"type": "http", "scheme": "bearer", "description": "An API key, or a JWT from your identity provider."}
