"""Loading resellers' prices, and storing when each version ends."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet

from core.context import Context
from core.db.bulk import update_rows
from core.db.compiled import compiled
from pricing.layers import PriceKey, Prices
from pricing.models import ListMembership, Price
from pricing.timeline import Timeline, Version

_Versions = defaultdict[PriceKey, list[Version]]


def load_prices(account_id: UUID) -> Prices:
    return load_prices_of([account_id])[account_id]


def load_prices_of(account_ids: Collection[UUID]) -> dict[UUID, Prices]:
    """Return each reseller's own prices with its dealers' and its lists', in two queries. A list's id gives its own."""
    lists = defaultdict(list)
    for account_id, month, list_id in _memberships(account_ids):
        lists[account_id].append((month, list_id))
    list_ids = {id for each in lists.values() for _, id in each if id} | {*account_ids}
    held: defaultdict[UUID, _Versions] = defaultdict(lambda: defaultdict(list))
    for price in Price.objects.filter(Q(account__in=account_ids) | Q(price_list__in=list_ids), cancelled_at=None):
        held[price.holder_id][price.key].append(price.version)
    found = {}
    for id in account_ids:
        holders = {id, *(list_id for _, list_id in lists[id])}
        versions = {key: each for holder in holders for key, each in held[holder].items()}
        found[id] = Prices(account_id=id, versions=versions, lists=lists[id])
    return found


@compiled
def _memberships(account_ids: Collection[UUID]) -> QuerySet[Any, Any]:
    memberships = ListMembership.objects.filter(account__in=account_ids, cancelled_at=None).order_by("from_month")
    return memberships.values_list("account", "from_month", "price_list")


def store_ends(timelines: Iterable[Timeline], *, context: Context) -> None:
    """Update each stored version's `ends_at` to match its timeline."""
    ends = {id: end for timeline in timelines for id, end in timeline.ends().items()}
    moved = [price for price in Price.objects.filter(id__in=ends) if price.ends_at != ends[price.id]]
    for price in moved:
        price.ends_at, price.updated_at = ends[price.id], context.at
    update_rows(moved, ["ends_at", "updated_at"])
