"""Starting a portal session, and finding the one that a request's cookie names."""

import secrets
from datetime import datetime, timedelta
from hashlib import sha256

from accounts.mail_addresses import addresses_in
from accounts.models import Account
from core.context import Context
from portal.models import Session

COOKIE = "duebook_portal"
LIFETIME = timedelta(hours=12)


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
        expires_at=context.at + LIFETIME,
        **context.created,
    )
    return token


def find_session(token: str, *, now: datetime) -> Session | None:
    session = Session.objects.select_related("account").filter(digest=digest_of(token), expires_at__gt=now).first()
    if (
        session
        and session.address
        and session.address.lower() not in map(str.lower, addresses_in(session.account.email))
    ):
        return None
    return session
