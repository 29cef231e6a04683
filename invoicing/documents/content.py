"""The content and colours of an invoice or credit note, independent of the file format."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby

from accounts.parties import ElectronicAddress, PostalAddress
from core.money import ZERO, Currency
from invoicing.values import BankAccount, TaxRow

INK = "1A202C"
MUTED = "5A6577"
ACCENT = "1F3A5F"
TINT = "EEF2F7"
RULE = "D5DBE4"
WHITE = "FFFFFF"
ALERT = "B42318"


@dataclass(frozen=True)
class Party:
    name: str
    address: str = ""
    email: str = ""
    tax_id: str = ""
    external_id: str = ""  # the customer's number
    postal_address: PostalAddress | None = None
    electronic_address: ElectronicAddress | None = None
    other_tax_ids: Sequence[tuple[str, str]] = ()  # a name and an id
    registration_id: str = ""
    contact_name: str = ""
    phone: str = ""

    @property
    def details(self) -> list[str]:
        """Return the lines printed under the name."""
        lines = [*self.address.splitlines(), self.email, f"Tax ID: {self.tax_id}" if self.tax_id else ""]
        return [line for line in lines if line.strip()]


@dataclass(frozen=True)
class DocumentLine:
    """One charge. On a prorated line, `quantity` is days and `unit_price` the monthly price."""

    group_key: str  # two dealers can share a name
    group: str  # its heading, such as the dealer's name, or "" if it needs none
    description: str
    service_start: date
    service_end: date
    quantity: int
    unit_price: Decimal | None
    amount: Decimal  # after the discount
    base_quantity: int = 1  # what `unit_price` is for: the month's days on a prorated line
    discount: str = ""  # its name and percent
    discount_amount: Decimal = ZERO
    shares: Sequence[tuple[str, int]] = ()  # of pooled usage: each dealer's name and records


@dataclass(frozen=True, kw_only=True)
class Document:
    """All that an invoice or a credit note says. Every format reads this, and none works out an amount."""

    is_credit_note: bool = False
    language: str = ""  # blank on older documents, which print as they did
    issued_on: date = date.min
    due_on: date | None = None
    cycle: tuple[date, date] | None = None
    buyer_reference: str = ""
    refers_to: tuple[str, date] | None = None  # the number and date of the invoice that it credits or replaces
    subtotal: Decimal = ZERO
    taxes: Sequence[TaxRow] = ()
    tax_treatment: str = "Standard"
    tax_note: str = ""
    total: Decimal = ZERO
    paid_at_issue: Decimal = ZERO
    bank_account: BankAccount | None = None  # the one in its currency
    bank_details: str = ""  # the general ones
    customer_note: str = ""
    footer: str = ""
    title: str
    number: str
    issuer: Party
    customer: Party
    currency: Currency
    facts: Sequence[tuple[str, date | str]]
    lines: Sequence[DocumentLine]  # sorted, so that a group's lines are together
    totals: Sequence[tuple[str, Decimal]]  # the last is the prominent one
    notes: Sequence[tuple[str, str]]  # a heading and its text
    logo: bytes | None = None  # PNG or JPEG
    mark: str = ""  # such as "Cancelled"


@dataclass(frozen=True)
class LineGroup:
    name: str  # "" when the lines need no heading or subtotal
    lines: Sequence[DocumentLine]
    subtotal: Decimal


def group_lines(lines: Sequence[DocumentLine]) -> list[LineGroup]:
    runs = [list(run) for _, run in groupby(lines, key=lambda line: line.group_key)]
    no_dealer = "Other charges" if len(runs) > 1 else ""
    names = [next((line.group for line in run if line.group), no_dealer) for run in runs]
    subtotals = [sum((line.amount for line in run), ZERO) for run in runs]
    return list(map(LineGroup, names, runs, subtotals))
