"""Monthly recurring revenue, and how it moved from the month before.

An account that goes from nothing to 80, 130, 50 and nothing again has new 80, expansion 50, contraction -80 and
churn -50. The products say what each account's subscriptions cost.
"""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from accounts.models import Account
from core.calendar import Month
from core.db.transactions import snapshot
from core.errors import Refused
from core.money import ZERO, Currency
from product_kit.hooks import all_hooks

MOST_MONTHS = 60
MOVEMENTS = ("new", "expansion", "contraction", "churn")


class Mrr(NamedTuple):
    """One month's figures. The four movements add up to the change in `amount`, so the last two are negative."""

    amount: Decimal = ZERO
    new: Decimal = ZERO
    expansion: Decimal = ZERO
    contraction: Decimal = ZERO
    churn: Decimal = ZERO
    unpriced: int = 0  # The subscriptions that are left out, because they have no price.

    @staticmethod
    def of_account(before: Decimal, now: Decimal, *, unpriced: int) -> "Mrr":
        if not before:
            return Mrr(now, new=now, unpriced=unpriced)
        if not now:
            return Mrr(now, churn=-before, unpriced=unpriced)
        return Mrr(now, expansion=max(now - before, ZERO), contraction=min(now - before, ZERO), unpriced=unpriced)

    @property
    def movements(self) -> dict[str, Decimal]:
        return {name: getattr(self, name) for name in MOVEMENTS}

    @property
    def change(self) -> Decimal:
        return sum(self.movements.values(), ZERO)

    def plus(self, other: "Mrr") -> "Mrr":
        return Mrr._make(mine + theirs for mine, theirs in zip(self, other, strict=True))  # type: ignore[operator]


Series = Mapping[Month, Mrr]  # Oldest first.


def mrr_by_account(*, first: Month, last: Month) -> dict[Account, Series]:
    """Return every month of each account that has a figure in any of them."""
    if last < first:
        raise Refused(f"{last} is before the start, {first}. Give that month or a later one.", field="last")
    if (count := last.months_since(first) + 1) > MOST_MONTHS:
        raise Refused(f"Ask for at most {MOST_MONTHS} months at a time, not {count:,}.", field="last")
    with snapshot():
        costs = [hooks.recurring_revenue(first=first.previous, last=last) for hooks in all_hooks()]
    return {
        account: {
            month: Mrr.of_account(cost.amounts[month.previous], cost.amounts[month], unpriced=cost.unpriced[month])
            for month in first.through(last)
        }
        for of_product in costs
        for account, cost in of_product.items()
        if any(cost.amounts.values()) or cost.unpriced
    }


def mrr_by_currency(*, first: Month, last: Month) -> dict[Currency, Series]:
    totals = defaultdict[Currency, dict[Month, Mrr]](lambda: defaultdict(Mrr))
    for account, series in mrr_by_account(first=first, last=last).items():
        total = totals[account.currency]
        for month, figures in series.items():
            total[month] = total[month].plus(figures)
    return {currency: dict(series) for currency, series in totals.items()}
