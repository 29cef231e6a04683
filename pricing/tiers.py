"""Prices that depend on a quantity: a month's records, or a reseller's subscriptions."""

import re
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from core.errors import Refused
from core.money import ZERO, Currency

_MOST_TIERS = 50


class TierMode(StrEnum):
    GRADUATED = "Graduated"  # Each record costs the price of its own tier.
    VOLUME = "Volume"  # Every record costs the price of the tier that the total reaches.


class Tier(NamedTuple):
    up_to: int | None  # Included. The last tier has no limit.
    price: Decimal


class Part(NamedTuple):
    quantity: int
    price: Decimal


@dataclass(frozen=True)
class Tiers:
    mode: TierMode
    steps: tuple[Tier, ...]

    def breakdown(self, quantity: int) -> list[Part]:
        """Split a quantity by tier.

        With 0.10 up to 1,000 and 0.08 above, 1,500 records are 1,000 at 0.10 and 500 at 0.08 if graduated, and 1,500 at
        0.08 by volume.
        """
        parts, below = [], 0
        for up_to, price in self.steps:
            reached = min(quantity, up_to or quantity)
            if reached > below:
                parts.append(Part(reached - below, price))
            below = reached
        return [Part(quantity, parts[-1].price)] if parts and self.mode == TierMode.VOLUME else parts

    def price_at(self, quantity: int) -> Decimal:
        """Return the price of the tier that a quantity reaches. With 50 up to 2 and 40 above, 0 to 2 give 50."""
        return next(price for up_to, price in self.steps if up_to is None or quantity <= up_to)

    def cost(self, quantity: int) -> Decimal:
        return sum((part.quantity * part.price for part in self.breakdown(quantity)), ZERO)

    def check(self) -> None:
        if not 0 < len(self.steps) <= _MOST_TIERS:
            raise Refused(f"Give from 1 to {_MOST_TIERS} tiers.", field="tiers")
        *limits, last = (tier.up_to for tier in self.steps)
        if last is not None:
            raise Refused(f"The last tier must have no limit, or records above {last} have no price.", field="tiers")
        below = 0
        for limit in limits:
            if limit is None or limit <= below:
                raise Refused("Each tier but the last needs a limit above that of the tier before it.", field="tiers")
            below = limit


_LINE = re.compile(
    r"(?:above|(?:up to\s*)?(?P<limit>\d{1,15}|\d{1,3}(?:,\d{3}){1,4}))[:\s]+(?P<price>\d{1,15}(?:\.\d{1,15})?)",
    re.IGNORECASE | re.ASCII,
)


def read_tiers(text: str) -> tuple[Tier, ...]:
    """Parse tiers, separated by line breaks or semicolons: `up to 1,000: 0.10; above: 0.08`."""
    steps = []
    for line in filter(None, map(str.strip, text.replace(";", "\n").splitlines())):
        if not (match := _LINE.fullmatch(line)):
            raise Refused(f"{line!r} is not a tier. Write '1000: 0.10' or, last, 'above: 0.08'.", field="tiers")
        limit = int(match["limit"].replace(",", "")) if match["limit"] else None
        steps.append(Tier(limit, Decimal(match["price"])))
    return tuple(steps)


def write_tiers(tiers: Tiers, *, currency: Currency, separator: str = "\n") -> str:
    return separator.join(
        f"{f'up to {up_to:,}' if up_to else 'above'}: {currency.exact(price):f}" for up_to, price in tiers.steps
    )
