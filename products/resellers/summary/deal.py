"""Everything that was agreed with a reseller, as spans of days."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from typing import Generic, TypeVar
from uuid import UUID

from django.db.models import Q

from accounts.models import Account
from core.calendar import ONE_DAY, day_of
from pricing.layers import Prices
from pricing.loading import load_prices
from pricing.models import BillingTerm, Discount, ListMembership, Price, PriceList

T = TypeVar("T")


@dataclass(frozen=True)
class Span(Generic[T]):
    what: T
    first: date
    last: date | None  # Included.

    def covers(self, day: date) -> bool:
        return self.first <= day <= (self.last or day)


@dataclass(frozen=True, kw_only=True)
class Deal:
    lists: Sequence[Span[PriceList]]
    prices: Sequence[Sequence[Span[Price]]]  # For each thing priced, the version that applies, whoever owns it.
    dealers_prices: Sequence[Sequence[Span[Price]]]
    discounts: Sequence[Span[Discount]]
    terms: Sequence[Span[BillingTerm]]


def load_deal(account: Account) -> Deal:
    live = {"account": account, "cancelled_at": None}
    memberships = ListMembership.objects.filter(**live).select_related("price_list").order_by("from_month")
    lists = _spans([(each.from_month.first_day, each.price_list) for each in memberships])
    terms = BillingTerm.objects.filter(**live).order_by("from_month")
    discounts = Discount.objects.filter(account=account).select_related("dealer", "source").order_by("from_month", "id")
    owned = Q(account=account) | Q(price_list__in=[each.what.id for each in lists])
    prices = Price.objects.filter(owned, cancelled_at=None).select_related("account", "dealer", "price_list", "source")
    layers, by_id = load_prices(account.id), {each.id: each for each in sorted(prices, key=_order)}
    lanes = [_applying(list(versions), layers, by_id) for _, versions in groupby(by_id.values(), key=_order)]
    return Deal(
        lists=lists,
        prices=[lane for lane in lanes if lane and not lane[0].what.dealer_id],
        dealers_prices=[lane for lane in lanes if lane and lane[0].what.dealer_id],
        discounts=[
            Span(each, each.from_month.first_day, each.through_month.last_day if each.through_month else None)
            for each in discounts
            if each.from_month <= (each.through_month or each.from_month)
        ],
        terms=_spans([(each.from_month.first_day, each) for each in terms]),
    )


_TYPES = ["Setup", "MonthlySubscription", "PricePerRecord", "MinimumCommitment"]  # In the order of an invoice.


def _order(price: Price) -> tuple[str, str, int, str, str]:
    dealer, source = str(price.dealer or ""), str(price.source or "")
    return dealer, str(price.dealer_id), _TYPES.index(price.type), source, str(price.source_id)


def _applying(versions: Sequence[Price], layers: Prices, by_id: Mapping[UUID, Price]) -> list[Span[Price]]:
    """Ask the calculation's own timeline for the price on each day that it could change."""
    sample = versions[0]
    timeline = layers.timeline(sample.type, sample.source_id, sample.dealer_id)
    days = {month.first_day for month, _ in layers.lists} | {day for each in versions for day in _edges(each)}
    found = [(day, by_id.get(version.id) if (version := timeline.on(day)) else None) for day in sorted(days)]
    return [span for span in _spans(found) if span.what.dealer_id == sample.dealer_id]


def _edges(price: Price) -> Iterator[date]:
    yield day_of(price.starts_at)
    if price.requested_end_at and (last := day_of(price.requested_end_at - datetime.resolution)) < date.max:
        yield last + ONE_DAY


def _spans(changes: Sequence[tuple[date, T | None]]) -> list[Span[T]]:
    """Turn what holds from each day into spans. Neighbours that are alike are joined, and None leaves a gap."""
    starts = [next(alike) for _, alike in groupby(changes, key=lambda change: change[1])]
    ends = [*(day - ONE_DAY for day, _ in starts[1:]), None]
    return [Span(what, day, end) for (day, what), end in zip(starts, ends, strict=False) if what is not None]
