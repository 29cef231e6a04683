"""Which discount a charge takes, and what it comes to. They never stack: the largest that fits applies."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from decimal import Decimal
from heapq import merge
from typing import NamedTuple
from uuid import UUID

from core.calendar import Month
from core.money import ZERO, Currency


class Reduction(NamedTuple):
    """A discount as a charge records it."""

    name: str = ""
    percent: Decimal | None = None

    def off(self, amount: Decimal, currency: Currency) -> Decimal:
        """Return what comes off a rounded amount: 38.33 at 15% is 5.75 off, which leaves 32.58."""
        return currency.round(amount * self.percent / 100) if self.percent else ZERO


FULL_PRICE = Reduction()


class DiscountRule(NamedTuple):
    name: str
    percent: Decimal
    from_month: Month
    through_month: Month | None
    charge_types: Collection[str]
    dealer_id: UUID | None = None
    source_id: UUID | None = None
    first_months: int | None = None

    def fits(self, type: str, month: Month, source_id: UUID | None, first_month: Month | None) -> bool:
        if self.first_months and not (first_month and 0 <= month.months_since(first_month) < self.first_months):
            return False
        in_time = self.from_month <= month <= (self.through_month or month)
        return in_time and type in self.charge_types and self.source_id in (None, source_id)


class Discounts:
    def __init__(self, rules: Iterable[DiscountRule] = ()) -> None:
        """Give the rules oldest first. Of two equal discounts, the older applies."""
        self.rules = list(rules)
        self._by_dealer: defaultdict[UUID | None, list[tuple[int, DiscountRule]]] = defaultdict(list)
        for rank, rule in enumerate(sorted(self.rules, key=lambda each: -each.percent)):
            self._by_dealer[rule.dealer_id].append((rank, rule))
        self._found: dict[object, Reduction] = {}

    def best(
        self, type: str, month: Month, *, dealer_id: UUID | None, source_id: UUID | None, first_month: Month | None
    ) -> Reduction:
        """`first_month` is that of the dealer's first paid day. Pooled usage has no dealer, and so none."""
        if not self.rules:
            return FULL_PRICE
        named = dealer_id if dealer_id in self._by_dealer else None
        key = type, month, named, source_id, first_month
        if key not in self._found:
            ranked = merge(self._by_dealer[None], self._by_dealer[named] if named else ())
            fitting = (rule for _, rule in ranked if rule.fits(type, month, source_id, first_month))
            self._found[key] = next((Reduction(rule.name, rule.percent) for rule in fitting), FULL_PRICE)
        return self._found[key]
