"""Who is on a price list."""

from typing import Any
from uuid import UUID

from django.db.models import OuterRef, Q, QuerySet, Subquery

from accounts.models import Account
from core.calendar import Month
from pricing.models import ListMembership


def memberships_since(month: Month) -> QuerySet[Any]:
    """Return the memberships that hold in a month or later, each with `until`: the month of the next."""
    live = ListMembership.objects.filter(cancelled_at=None).order_by("from_month")
    later = live.filter(account=OuterRef("account"), from_month__gt=OuterRef("from_month"))
    return live.annotate(until=Subquery(later.values("from_month")[:1])).filter(Q(until=None) | Q(until__gt=month))


def members_in(price_list_id: UUID, month: Month) -> list[Account]:
    memberships = memberships_since(month).filter(price_list=price_list_id, from_month__lte=month)
    return list(Account.objects.filter(id__in=memberships.values("account")).order_by("name", "id"))
