"""Locking the owners of prices: price lists by id, and then resellers by id, the lists' members among them.

Joining a list locks it too, so nobody joins between the two steps.
"""

from collections import defaultdict
from collections.abc import Callable, Collection
from typing import NamedTuple
from uuid import UUID

from django.db.models import QuerySet

from core.errors import NotFound, Refused
from pricing.models import ListMembership, Price, PriceList
from products.resellers.models import Reseller
from products.resellers.subscriptions import lock_resellers


class Owners(NamedTuple):
    lists: dict[UUID, PriceList]
    resellers: dict[UUID, Reseller]
    members: dict[UUID, list[Reseller]]  # By list: all who were, are or will be on it, in id order.

    def reached_by(self, price: Price) -> list[Reseller]:
        return self.members[price.price_list_id] if price.price_list_id else [self.resellers[price.holder_id]]


def lock_owners(*, account_ids: Collection[UUID | None] = (), list_ids: Collection[UUID | None] = ()) -> Owners:
    return _with_resellers(lock_lists({id for id in list_ids if id}), account_ids, find=lock_resellers)


def read_owners(*, account_ids: Collection[UUID | None] = (), list_ids: Collection[UUID | None] = ()) -> Owners:
    """Take no lock, for a change that is only tried."""
    lists = _find_lists({id for id in list_ids if id}, PriceList.objects.all())
    return _with_resellers(lists, account_ids, find=_read_resellers)


def _with_resellers(
    lists: dict[UUID, PriceList],
    account_ids: Collection[UUID | None],
    *,
    find: Callable[[Collection[UUID]], dict[UUID, Reseller]],
) -> Owners:
    member_ids = defaultdict(set)
    memberships = ListMembership.objects.filter(price_list__in=lists, cancelled_at=None)
    for list_id, account_id in memberships.values_list("price_list", "account"):
        member_ids[list_id].add(account_id)
    resellers = find({id for id in account_ids if id}.union(*member_ids.values()))
    return Owners(lists, resellers, {id: [resellers[each] for each in sorted(member_ids[id])] for id in lists})


def _read_resellers(ids: Collection[UUID]) -> dict[UUID, Reseller]:
    resellers = Reseller.objects.in_bulk(ids)
    if unknown := set(ids) - resellers.keys():
        raise Refused(f"There is no reseller with the id {min(unknown)}.", field="account_id")
    return resellers


def lock_lists(ids: Collection[UUID]) -> dict[UUID, PriceList]:
    return _find_lists(ids, PriceList.objects.select_for_update(no_key=True))


def _find_lists(ids: Collection[UUID], among: QuerySet[PriceList]) -> dict[UUID, PriceList]:
    lists = {each.id: each for each in among.filter(id__in=ids).order_by("id")}
    if unknown := set(ids) - lists.keys():
        raise Refused(f"There is no price list with the id {min(unknown)}.", field="price_list_id")
    return lists


def lock_price(id: UUID) -> tuple[Price, Owners]:
    """Lock a version's owner, then read it."""
    prices = Price.objects.filter(id=id)
    if not (owner := prices.values_list("account", "price_list").first()):
        raise NotFound(f"There is no price with the id {id}.")
    owners = lock_owners(account_ids=[owner[0]], list_ids=[owner[1]])
    return prices.get(), owners
