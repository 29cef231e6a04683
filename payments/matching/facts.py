"""What matching knows of the books, and what it answers."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum
from uuid import UUID

from payments.matching.payers import Names


@dataclass(frozen=True)
class Customer:
    id: UUID
    name: str
    currency: str


@dataclass
class Bill:
    """An invoice. An import lowers `remaining` as it records payments."""

    id: UUID
    number: str
    account_id: UUID
    remaining: Decimal


@dataclass(frozen=True)
class Receipt:
    """A payment that is not wholly reversed."""

    id: UUID
    account_id: UUID
    amount: Decimal
    paid_on: date
    reference: str = ""
    entry_ids: frozenset[UUID] = frozenset()  # The bank entries that stand for it.


@dataclass(frozen=True, kw_only=True)
class Books:
    customers: Mapping[UUID, Customer]
    names: Names
    bills_by_key: Mapping[str, Sequence[Bill]]  # Paid and void ones too: they make a text ambiguous all the same.
    bills_by_remaining: Mapping[Decimal, Sequence[Bill]] = field(default_factory=dict)
    receipts_by_amount: Mapping[Decimal, Sequence[Receipt]] = field(default_factory=dict)
    payers: Mapping[str, Collection[UUID]] = field(default_factory=dict)  # Whom each bank account has paid for.


class Match(StrEnum):
    RECORDED = "recorded"
    SUGGESTED = "suggested"
    UNMATCHED = "unmatched"
    IGNORED = "ignored"


class Step(StrEnum):
    LINK = "link"
    PAY = "pay"
    REVERSE = "reverse"


@dataclass(frozen=True, kw_only=True)
class Candidate:
    step: Step
    customer: Customer
    score: int
    reasons: Sequence[str]
    shares: Sequence[tuple[Bill, Decimal]] = ()  # With none, a payment goes to the oldest invoices.
    receipt: Receipt | None = None
    has_look_alike: bool = False


@dataclass(frozen=True)
class Verdict:
    """The best candidate comes first. For `RECORDED` it is the one to record."""

    match: Match
    candidates: Sequence[Candidate] = ()
    doubts: Sequence[str] = ()
