"""The inputs and results of matching, as plain values."""

from collections import deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from enum import IntEnum, StrEnum
from uuid import UUID

from core.money import ZERO
from payments.matching.index import Index, NameIndex
from payments.statements.rows import BankRow


@dataclass(frozen=True)
class Customer:
    id: UUID
    name: str
    currency: str


@dataclass(eq=False)
class InvoiceBalance:
    """An invoice's balance. An import lowers it as it records payments."""

    id: UUID
    number: str
    account_id: UUID
    remaining: Decimal
    written_off: Decimal = ZERO

    @property
    def payable(self) -> Decimal:
        """Includes what was written off, because a payment reverses a write-off."""
        return self.remaining + self.written_off

    def pay(self, amount: Decimal) -> None:
        self.written_off -= max(amount - self.remaining, ZERO)
        self.remaining = max(self.remaining - amount, ZERO)


@dataclass(frozen=True, kw_only=True, eq=False)
class Transfer:
    """A stored bank entry. `statements` and `formats` are those that contained it or a copy of it."""

    id: UUID
    row: BankRow
    stored_at: datetime
    statements: frozenset[UUID] = frozenset()
    formats: frozenset[str] = frozenset()
    is_open: bool = True
    account_id: UUID | None = None  # The account that it is recorded on.


class MovementType(StrEnum):
    PAYMENT = "payment"
    REVERSAL = "reversal"
    REFUND = "refund"
    RETURNED_REFUND = "reversal of a refund"


@dataclass(frozen=True, kw_only=True, eq=False)
class CashMovement:
    """A recorded payment, reversal or refund. Money in is positive."""

    id: UUID
    posting_id: UUID
    kind: MovementType
    account_id: UUID
    amount: Decimal
    on: date
    fee: Decimal = ZERO
    reversed_amount: Decimal = ZERO
    reference: str = ""
    is_cheque: bool = False
    is_linked: bool = False
    linked_across_months_to: date | None = None  # The date of its bank entry, if that is in another month.
    invoice_ids: frozenset[UUID] = frozenset()  # Every invoice that it was ever allocated to.
    names_invoices: bool = False  # False if it was allocated to the oldest invoices by default.

    @property
    def left(self) -> Decimal:
        return abs(self.amount) - self.reversed_amount


@dataclass(kw_only=True)
class LedgerSnapshot:
    customers: Mapping[UUID, Customer]
    names: NameIndex
    # Includes paid and void invoices, which can still make a text ambiguous.
    invoices_by_key: Mapping[str, Sequence[InvoiceBalance]]
    # By currency and remaining amount, then by account, oldest first.
    open_invoices: Mapping[tuple[str, Decimal], Mapping[UUID, deque[InvoiceBalance]]] = field(default_factory=dict)
    # The accounts that each bank account has paid for.
    payers: Mapping[str, Collection[UUID]] = field(default_factory=dict)
    uses_stripe: bool = False
    stripe_accounts: Collection[str] = ()  # The bank accounts that payouts came from.
    transfers: Index[Transfer] = field(default_factory=Index)  # By currency, amount and day.
    unlinked: Index[CashMovement] = field(default_factory=Index)  # Money in, by currency and optionally amount.
    returnable: Index[CashMovement] = field(default_factory=Index)  # By currency and optionally amount.


class MatchStatus(StrEnum):
    RECORDED = "recorded"
    SUGGESTED = "suggested"
    UNMATCHED = "unmatched"
    IGNORED = "ignored"


class MatchAction(StrEnum):
    PAY = "pay"
    LINK = "link"
    COPY = "copy"
    REVERSE = "reverse"
    PAYOUT = "payout"


class Likelihood(IntEnum):
    REMOTE = 1  # Offered, but does not stop automatic recording.
    POSSIBLE = 2  # A person must decide, and it is not recommended.
    LIKELY = 3


@dataclass(frozen=True, kw_only=True)
class Candidate:
    action: MatchAction
    likelihood: Likelihood
    score: int
    reasons: Sequence[str]
    customer: Customer | None = None
    allocations: Sequence[tuple[InvoiceBalance, Decimal]] = ()  # With none, a payment goes to the oldest invoices.
    movement: CashMovement | None = None  # To link or reverse.
    charge: Decimal = ZERO  # The bank's charge on top of that movement.
    original: Transfer | None = None  # Of a copy.
    may_be_duplicate: bool = False


@dataclass(frozen=True)
class MatchResult:
    """The best candidate comes first. For `RECORDED` it is the one to record."""

    match: MatchStatus
    candidates: Sequence[Candidate] = ()
    doubts: Sequence[str] = ()

    @property
    def is_payout(self) -> bool:
        return any(each.action == MatchAction.PAYOUT for each in self.candidates)
