"""Existing charges and usage, as the calculation sees them. Cancelled charges count as never made, and are left out."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import filterfalse, repeat
from types import MappingProxyType
from typing import Any, NamedTuple
from uuid import UUID

from core.calendar import Month
from core.money import ZERO, Currency
from pricing.timeline import Version
from products.resellers.billing.discounts import FULL_PRICE, Reduction


class Records(NamedTuple):
    """A month's billable records: a dealer's or, with no dealer, the pool's."""

    dealer_id: UUID | None
    month: Month
    by_day: Mapping[int, int]
    by_dealer: Mapping[UUID, Mapping[int, int]] = MappingProxyType({})  # Who added what to the pool.

    def without(self, days: Collection[int]) -> "Records":
        if not days:
            return self
        left = {day: self.by_day[day] for day in filterfalse(days.__contains__, self.by_day)}
        return Records(self.dealer_id, self.month, left, self.by_dealer)


class Rate(NamedTuple):
    """What a month's records cost at one price."""

    price: Version
    currency: Currency
    discount: Reduction = FULL_PRICE

    def list_amount(self, records: int) -> Decimal:
        return self.currency.round(self.price.cost(records))

    def discount_amount(self, records: int) -> Decimal:
        return self.discount.off(self.list_amount(records), self.currency)

    def amount(self, records: int) -> Decimal:
        listed = self.list_amount(records)
        return listed - self.discount.off(listed, self.currency)


class WaivedRecords(NamedTuple):
    """The records that a waived usage charge still covers after a correction, by dealer and day of the month."""

    records: Mapping[UUID, Mapping[int, int]]
    before: Mapping[UUID, Mapping[int, int]]  # The other records that had arrived by then.


class Charged(NamedTuple):
    """A charge that is standing or waived."""

    id: UUID
    type: str
    dealer_id: UUID | None
    source_id: UUID | None
    period: Month
    service_start: date
    service_end: date
    price_id: UUID
    original_price_id: UUID  # Corrected versions of a price share it.
    counted_from: int
    quantity: int
    discount_percent: Decimal | None
    discount_amount: Decimal
    due_on: date | None
    shares: Sequence[Mapping[str, Any]] | None
    amount: Decimal  # Before any deduction.
    is_waived: bool
    waived_records: WaivedRecords | None = None

    @property
    def days(self) -> range:
        return range(self.service_start.day, self.service_end.day + 1)

    @property
    def is_part(self) -> bool:
        return len(self.days) < self.period.length

    def is_at(self, rate: Rate) -> bool:
        return (self.price_id, self.discount_percent) == (rate.price.id, rate.discount.percent)


class UsageCharged(NamedTuple):
    """What is already charged or waived of a dealer's usage, for one month and price."""

    standing: Sequence[Charged] = ()
    forgiven_records: int = 0
    forgiven: Decimal = ZERO
    waived: Sequence[Charged] = ()

    @property
    def records(self) -> int:
        return self.forgiven_records + sum(each.quantity for each in self.standing)

    @property
    def amount(self) -> Decimal:
        return sum((each.amount for each in self.standing), ZERO)

    def discount_amount(self, rate: Rate) -> Decimal:
        """Return the discount given so far. Waived records are valued at `rate`, whatever they were charged at."""
        if self.forgiven_records:
            return rate.discount_amount(self.records)
        return sum((each.discount_amount for each in self.standing), ZERO)


def usage_charged(charges: Sequence[Charged], rate: Rate, days: Sequence[int]) -> UsageCharged:
    """Split a dealer's usage charges of one month, given oldest first, into standing and waived ones at one price.

    Waived records are valued at the correct price, whatever they were charged at. With 0.10 up to 1,000 and 0.08 above,
    waiving the 500 that came after the first 1,000 forgives 40.00.
    """
    price, standing, waived, forgiven_records, forgiven = rate.price, [], [], 0, ZERO
    for charge in charges:
        if charge.waived_records:
            quantity, before = (sum(records_on(days, its) for its in each.values()) for each in charge.waived_records)
        elif charge.original_price_id == (price.original_id or price.id):
            quantity, before = charge.quantity, charge.counted_from
        else:
            continue
        before = max(before, forgiven_records)
        if not charge.is_waived:
            standing.append(charge)
            continue
        if charge.is_at(rate) and (quantity, before) == (charge.quantity, charge.counted_from):
            forgiven += charge.amount
        elif quantity:
            paid_before = max(rate.amount(before), forgiven)
            forgiven += max(rate.amount(before + quantity) - paid_before, ZERO)
        forgiven_records += quantity
        waived += [charge] if quantity else []
    return UsageCharged(standing, forgiven_records, forgiven, waived)


def records_on(days: Iterable[int], records: Mapping[int, int]) -> int:
    return sum(map(records.get, days, repeat(0)))
