"""The changes that an approver is shown, and that approval must reproduce."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, NamedTuple
from uuid import UUID

from accounts.models import Account
from core.money import Currency


class Term(NamedTuple):
    """Requests are compared by `key` and `value`, so those never change. The heading and the words may."""

    key: str
    heading: str
    words: str
    value: str | None

    @classmethod
    def of(cls, key: str, heading: str, text: str) -> "Term":
        return cls(key, heading, text, text)

    @classmethod
    def of_money(cls, key: str, heading: str, amount: Decimal, currency: Currency) -> "Term":
        return cls(key, heading, currency.format(amount), exact_text(amount))


@dataclass(frozen=True, kw_only=True)
class Change:
    """One price or document that an operation makes, as a row of the table named `table`.

    Approval must produce the same `terms`. The `notes`, such as estimates, may have changed by then.
    """

    table: str
    record_id: UUID | None = None  # None for a row that is only for information.
    account: Account | None
    terms: Sequence[Term] = ()
    notes: Mapping[str, str] = field(default_factory=dict)
    invoices: Sequence[str] = ()  # The numbers of the invoices concerned.
    is_price: bool = False
    redirects_money: bool = False  # It has no amount, so no limit lets it through.

    def as_stored(self) -> dict[str, Any]:
        """Use pairs, because PostgreSQL's JSON forgets the order of keys."""
        account = [Term("account", "Account", self.account.name, str(self.account.id))] if self.account else []
        terms = [*account, *self.terms]
        return {
            "table": self.table,
            "terms": [[term.heading, term.words] for term in terms],
            "notes": [*map(list, self.notes.items())],
            "values": [[term.key, term.value] for term in terms] if self.record_id else None,
        }


def exact_text(amount: Decimal) -> str:
    return f"{amount.normalize() + 0:f}"


def percent_change(old: Decimal | None, new: Decimal | None) -> str:
    """From 50 to 55 is +10.0%."""
    if not old or new is None:
        return ""
    return f"{(100 * (new - old) / old).quantize(Decimal('0.1'), ROUND_HALF_UP):+,f}%"


def format_signed(amount: Decimal, currency: Currency) -> str:
    rounded = currency.round(amount) + 0  # Adding drops the sign of a negative zero.
    return f"{'+' if rounded > 0 else ''}{currency.format(rounded)}"
