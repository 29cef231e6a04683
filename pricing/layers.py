"""Whose price applies: the dealer's, else the reseller's, else that of the reseller's price list.

A list has 50, and the reseller its own 45 for March alone. Then March costs 45, and April 50 again.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple
from uuid import UUID

from core.calendar import Month
from pricing.timeline import Timeline, Version


class PriceKey(NamedTuple):
    owner_id: UUID  # A price list, a reseller or a dealer.
    type: str
    source_id: UUID | None


@dataclass(frozen=True, kw_only=True)
class Prices:
    """All the prices that can apply to one reseller."""

    account_id: UUID
    versions: Mapping[PriceKey, Sequence[Version]]
    lists: Sequence[tuple[Month, UUID | None]] = ()  # The month from which it is on each list, in order.
    _timelines: dict[tuple[UUID, str, UUID | None], Timeline] = field(default_factory=dict, init=False, compare=False)

    def timeline(self, type: str, source_id: UUID | None = None, dealer_id: UUID | None = None) -> Timeline:
        """Return a price as a dealer pays it or, without one, as every dealer does that has none of its own."""
        is_own = dealer_id and (dealer_id, type, source_id) in self.versions
        return self._of(dealer_id if dealer_id and is_own else self.account_id, type, source_id)

    def of_owner(self, key: PriceKey) -> Timeline:
        """Return the versions of the reseller or of a dealer, even if there are none, over what lies beneath them."""
        return self._of(*key)

    def with_versions(self, key: PriceKey, versions: Sequence[Version]) -> "Prices":
        return replace(self, versions={**self.versions, key: versions})

    def list_spans(self) -> Iterator[tuple[UUID, Month, Month | None]]:
        """Yield each list that the reseller is on, from a month up to, not including, another."""
        untils = [*(month for month, _ in self.lists[1:]), None]
        return ((id, since, until) for (since, id), until in zip(self.lists, untils, strict=False) if id)

    def list_in(self, month: Month) -> UUID | None:
        return next((list_id for since, list_id in reversed(self.lists) if since <= month), None)

    def of_type(self, type: str) -> Iterator[Version]:
        """Yield the versions of a type, whoever owns them."""
        return (version for key, versions in self.versions.items() if key.type == type for version in versions)

    def _of(self, owner_id: UUID, type: str, source_id: UUID | None) -> Timeline:
        if timeline := self._timelines.get((owner_id, type, source_id)):
            return timeline
        listed = {id: Timeline(self.versions.get(PriceKey(id, type, source_id), ())) for _, id in self.lists if id}

        def of_list(day: date) -> Version | None:
            list_id = self.list_in(Month.of(day))
            return listed[list_id].on(day) if list_id else None

        beneath = of_list if owner_id == self.account_id else self._of(self.account_id, type, source_id).on
        timeline = Timeline(self.versions.get(PriceKey(owner_id, type, source_id), ()), beneath=beneath)
        self._timelines[owner_id, type, source_id] = timeline
        return timeline
