"""Who had a dealer on a day. A dealer that moves gets a record at each reseller, and any of their ids names it."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from typing import Any, NamedTuple
from uuid import UUID

from django.db import connection
from django.db.models import F, Q, QuerySet

from accounts.models import Dealer
from core.db.bulk import InArray, as_array


class Stretch(NamedTuple):
    """A dealer's time with one reseller, which lasts until the next one starts."""

    starts_on: date
    dealer_id: UUID
    account_id: UUID


class Holders:
    """Some dealers' resellers. Until the transaction ends, none of these dealers can move.

    The lock is the weakest that there is, so that only `lock_for_move` waits for it. If a move came first, PostgreSQL
    returns the row as the move left it, and the stretches are read by a later statement, which sees the whole move.
    """

    def __init__(self, dealer_ids: Collection[UUID]) -> None:
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT id, account_id, original_id FROM accounts_dealer WHERE id = ANY (%s::uuid[]) "
                "ORDER BY id FOR KEY SHARE",
                [as_array(list(filter(None, dealer_ids)))],
            )
            rows = cursor.fetchall()
        self.accounts: dict[UUID, UUID] = {id: account_id for id, account_id, _ in rows}
        self.originals: dict[UUID, UUID] = {id: original_id for id, _, original_id in rows if original_id}
        self._stretches = _stretches(set(self.originals.values())) if self.originals else {}
        self.accounts |= {each.dealer_id: each.account_id for its in self._stretches.values() for each in its}

    def on(self, day: date, dealer_id: UUID) -> UUID:
        """Return the id that a dealer had on a day. The days before its onboarding go with its first reseller."""
        if not (stretches := self._stretches.get(self.originals.get(dealer_id, dealer_id))):
            return dealer_id
        return max((each for each in stretches if each.starts_on <= day), default=stretches[0]).dealer_id


def _stretches(original_ids: Collection[UUID]) -> dict[UUID, list[Stretch]]:
    """Leave out the records of moves that were undone."""
    records = Dealer.objects.filter(InArray(F("original_id"), original_ids)).order_by("onboarded_on")
    records = records.filter(Q(predecessor__isnull=False) | Q(id=F("original_id")))
    found: defaultdict[Any, list[Stretch]] = defaultdict(list)
    for original_id, starts_on, id, account_id in records.values_list("original", "onboarded_on", "id", "account"):
        found[original_id].append(Stretch(starts_on, id, account_id))
    return found


def records_of(dealer: Dealer) -> QuerySet[Dealer]:
    return Dealer.objects.filter(Q(id=dealer.id) | Q(original=dealer.original_id or dealer.id))


def lock_for_move(dealer: Dealer) -> None:
    """Wait for the usage that is arriving under any of a dealer's ids, and hold back more. Lock its resellers first."""
    list(records_of(dealer).order_by("id").select_for_update().values_list("id"))
