"""Pooled tiers: the records that such a version prices are added up over all dealers, and charged as one.

Two dealers of 800, by volume at 0.10 up to 1,000 and 0.05 above, cost 1,600 x 0.05 = 80.00.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any
from uuid import UUID

from pricing.kinds import PriceType
from pricing.layers import Prices
from products.resellers.billing.charged import Charged, Records, records_on


def take_out_pool(usage: Sequence[Records], prices: Prices) -> tuple[list[Records], Records]:
    """Split dealers' records of one month into what each is charged for itself, and the pool."""
    month, own, by_dealer = usage[0].month, [], {}
    total: Counter[int] = Counter()
    for used in usage:
        served = prices.timeline(PriceType.PER_RECORD, None, used.dealer_id).days_of(month)
        pooled = {day for price, days in served.items() if price and price.is_pooled for day in days}
        if used.dealer_id and (its := {day: count for day, count in used.by_day.items() if day in pooled}):
            by_dealer[used.dealer_id] = its
            total.update(its)
        own.append(used.without(pooled))
    return own, Records(None, month, total, by_dealer)


def new_shares(pool: Records, days: Collection[int], earlier: Iterable[Charged]) -> dict[UUID, int]:
    """Return each dealer's records of these days, less those on earlier charges. It is negative if some were lost."""
    counted = pool.by_day.keys() & days
    shares = Counter({id: records_on(counted, by_day) for id, by_day in pool.by_dealer.items()})
    for charge in earlier:
        shares.subtract({UUID(each["dealerId"]): int(each["quantity"]) for each in charge.shares or ()})
    return shares


def as_stored(shares: Mapping[UUID, int], names: Mapping[UUID, str]) -> list[dict[str, Any]]:
    in_order = sorted((id for id in shares if shares[id] > 0), key=lambda id: (names[id].casefold(), id))
    return [{"dealerId": str(id), "dealerName": names[id], "quantity": shares[id]} for id in in_order]
