"""Starting and ending a portal session, and the cookie that names it."""

import secrets
from datetime import datetime, timedelta
from hashlib import sha256

from django.conf import settings
from django.http import HttpResponseRedirect
from django.urls import reverse

from accounts.models import Account
from core.context import Context
from portal.models import Session

COOKIE = "duebook_portal"
COOKIE_PATH = "/portal"
LIFETIME = timedelta(hours=12)
PREVIEW_LIFETIME = timedelta(hours=1)


def digest_of(token: str) -> str:
    return sha256(token.encode()).hexdigest()


def start_session(account: Account, *, address: str = "", is_preview: bool = False, context: Context) -> str:
    """Return the cookie's value."""
    token = secrets.token_urlsafe(32)
    Session.objects.create(
        digest=digest_of(token),
        account=account,
        address=address,
        is_preview=is_preview,
        expires_at=context.at + (PREVIEW_LIFETIME if is_preview else LIFETIME),
        **context.created,
    )
    return token


def find_session(token: str, *, now: datetime) -> Session | None:
    return Session.objects.select_related("account").filter(digest=digest_of(token), expires_at__gt=now).first()


def end_session(token: str) -> None:
    Session.objects.filter(digest=digest_of(token)).delete()


def redirect_home(token: str, *, is_preview: bool = False) -> HttpResponseRedirect:
    """Send the browser into the portal with a session's cookie. It is Lax, so that it comes back from Checkout."""
    # A preview stays at the admin's address, which need not be the public one.
    is_https = settings.DUEBOOK_HTTPS or (not is_preview and settings.DUEBOOK_PUBLIC_URL.startswith("https:"))
    response = HttpResponseRedirect(reverse("portal:home"))
    response.set_cookie(COOKIE, token, path=COOKIE_PATH, secure=is_https, httponly=True, samesite="Lax")
    return response
