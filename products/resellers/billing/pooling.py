"""Pooled tiers: the records that such a version prices are added up over all dealers, and charged as one.

Two dealers of 800, by volume at 0.10 up to 1,000 and 0.05 above, cost 1,600 x 0.05 = 80.00.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache
from operator import methodcaller
from typing import Any
from uuid import UUID

from core.calendar import Month
from pricing.kinds import PriceType
from pricing.layers import Prices
from pricing.timeline import Timeline
from products.resellers.billing.charged import Charged, Records, WaivedRecords, records_on

_ByDealer = Mapping[UUID, Mapping[int, int]]


def take_out_pool(usage: Sequence[Records], prices: Prices) -> tuple[list[Records], Records]:
    """Split dealers' records of one month into what each is charged for itself, and the pool."""
    month, own, by_dealer = usage[0].month, [], {}

    @cache  # Most dealers share one timeline.
    def pooled_days(timeline: Timeline) -> set[int]:
        return {day for price, days in timeline.days_of(month).items() if price and price.is_pooled for day in days}

    for used in usage:
        pooled = pooled_days(prices.timeline(PriceType.PER_RECORD, None, used.dealer_id))
        own.append(rest := used.without(pooled))
        if used.dealer_id and (its := used.without(rest.by_day).by_day):
            by_dealer[used.dealer_id] = its
    days = sorted(set[int]().union(*by_dealer.values()))
    total = {day: sum(map(methodcaller("get", day, 0), by_dealer.values())) for day in days}
    return own, Records(None, month, total, by_dealer)


def new_shares(pool: Records, days: Collection[int], earlier: Iterable[Charged]) -> dict[UUID, int]:
    """Return each dealer's records of these days, less those on earlier charges. It is negative if some were lost."""
    counted = pool.by_day.keys() & days
    shares = Counter({id: records_on(counted, by_day) for id, by_day in pool.by_dealer.items()})
    for charge in earlier:
        if charge.waived_records:
            shares.subtract({id: records_on(days, by_day) for id, by_day in charge.waived_records.records.items()})
        else:
            shares.subtract(read_shares(charge.shares))
    return shares


def follow_waived_records(charge: Charged, prices: Prices) -> Iterator[Charged]:
    """Yield a waived charge's part for the pool, and for each dealer, by who would be charged for its records now.

    They stay forgiven when a correction takes them into the pool or out of it.
    """
    parts = {charge.dealer_id: WaivedRecords({}, {})}
    if charge.waived_records and charge.waived_records.records:
        (pool, own), (pool_before, own_before) = (_split(charge.period, each, prices) for each in charge.waived_records)
        every: dict[UUID | None, WaivedRecords] = {None: WaivedRecords(pool, pool_before)}
        every |= {id: WaivedRecords({id: own[id]}, {id: own_before[id]}) for id in own}
        parts |= {id: part for id, part in every.items() if any(any(its.values()) for its in part.records.values())}
    for dealer_id, part in parts.items():
        yield charge._replace(dealer_id=dealer_id, waived_records=part)


def _split(month: Month, records: _ByDealer, prices: Prices) -> tuple[_ByDealer, _ByDealer]:
    own, pool = take_out_pool([Records(id, month, by_day) for id, by_day in records.items()], prices)
    return pool.by_dealer, {id: each.by_day for id, each in zip(records, own, strict=True)}


def read_shares(stored: Iterable[Mapping[str, Any]] | None) -> dict[UUID, int]:
    return {UUID(each["dealerId"]): int(each["quantity"]) for each in stored or ()}


def as_stored(shares: Mapping[UUID, int], names: Mapping[UUID, str]) -> list[dict[str, Any]]:
    in_order = sorted((id for id in shares if shares[id] > 0), key=lambda id: (names[id].casefold(), id))
    return [{"dealerId": str(id), "dealerName": names[id], "quantity": shares[id]} for id in in_order]
