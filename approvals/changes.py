"""What an approver is shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any
from uuid import UUID

from accounts.models import Account
from approvals.models import Rule
from core.money import Currency


@dataclass(frozen=True, kw_only=True)
class Change:
    """One price or document that an operation makes, as a row of the table named `table`.

    Approval must bring about the very same `terms`. The `notes`, such as estimates, may have moved by then.
    """

    table: str
    record_id: UUID
    account: Account | None
    terms: Mapping[str, str]
    notes: Mapping[str, str] = field(default_factory=dict)
    money: tuple[Currency, Decimal] | None = None  # What it gives back. A price has none.

    def as_stored(self) -> dict[str, Any]:
        """Use pairs, because PostgreSQL's JSON forgets the order of keys."""
        terms = {"Account": self.account.name, **self.terms} if self.account else self.terms
        return {"table": self.table, "terms": [*map(list, terms.items())], "notes": [*map(list, self.notes.items())]}


def must_wait(changes: list[Change], rule: Rule) -> bool:
    """The documents of one operation count together: two notes of 60.00 are above a limit of 100.00."""
    totals: dict[Currency, Decimal] = {}
    for change in changes:
        if change.money:
            currency, amount = change.money
            totals[currency] = totals.get(currency, 0) + amount
        elif rule.for_prices:
            return True
    return rule.for_money and any(total > rule.limit(currency.code) for currency, total in totals.items())


def in_percent(old: Decimal | None, new: Decimal | None) -> str:
    """From 50 to 55 is +10.0%."""
    if not old or new is None:
        return ""
    return f"{(100 * (new - old) / old).quantize(Decimal('0.1'), ROUND_HALF_UP):+,f}%"


def signed(amount: Decimal, currency: Currency) -> str:
    rounded = currency.round(amount) + 0  # Adding drops the sign of a negative zero.
    return f"{'+' if rounded > 0 else ''}{currency.format(rounded)}"


def backdating(on: date, *, today: date) -> dict[str, str]:
    """A document that names no day takes the day of its approval, so this is a note and not a term."""
    return {"Backdated to": str(on) if on < today else ""}
