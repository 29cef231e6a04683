"""The content and colours of an invoice or credit note, independent of the file format."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby

from core.money import ZERO, Currency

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
    discount: str = ""  # its name and percent
    discount_amount: Decimal = ZERO
    shares: Sequence[tuple[str, int]] = ()  # of pooled usage: each dealer's name and records


@dataclass(frozen=True)
class Document:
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
