"""What a product reports as an account's recurring revenue."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from decimal import Decimal

from core.calendar import Month


@dataclass(frozen=True)
class Recurring:
    """By month: what the subscriptions in service on its last day cost for a whole month, after discounts."""

    amounts: defaultdict[Month, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    unpriced: Counter[Month] = field(default_factory=Counter)  # How many are left out, because they have no price.
