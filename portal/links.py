"""A login link's token, and what it opens."""

from datetime import datetime, timedelta
from uuid import UUID

from django.conf import settings
from django.core.signing import BadSignature, Signer
from django.db.models import QuerySet
from django.urls import reverse

from accounts.models import Account
from portal.access import as_listed
from portal.models import LoginLink

MINUTES = 15
LIFETIME = timedelta(minutes=MINUTES)


def _signer() -> Signer:
    return Signer(salt="portal.login", sep=".")


def token_of(link: LoginLink) -> str:
    return _signer().sign(link.id.hex)


def url_of(link: LoginLink) -> str:
    """The token is in the query, which neither logs nor traces record."""
    return f"{settings.DUEBOOK_PUBLIC_URL}{reverse('portal:enter')}?token={token_of(link)}"


def usable_links(*, now: datetime) -> QuerySet[LoginLink]:
    return LoginLink.objects.filter(used_at=None, expires_at__gt=now)


def find_link(token: str, *, now: datetime) -> LoginLink | None:
    return _named_by(token, usable_links(now=now)).first()


def was_used_for(token: str, account_id: UUID) -> bool:
    return _named_by(token, LoginLink.objects.exclude(used_at=None)).filter(account_ids__contains=[account_id]).exists()


def _named_by(token: str, links: QuerySet[LoginLink]) -> QuerySet[LoginLink]:
    try:
        return links.filter(id=_signer().unsign(token))
    except BadSignature:
        return links.none()


def accounts_of(link: LoginLink) -> list[Account]:
    accounts = Account.objects.filter(id__in=link.account_ids or []).order_by("name", "id")
    return [account for account in accounts if not link.address or as_listed(link.address, account)]
