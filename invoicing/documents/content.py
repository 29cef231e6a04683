"""What an invoice or a credit note says, as plain values with no layout."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from accounts.parties import ElectronicAddress, PostalAddress
from core.money import ZERO, Currency
from invoicing.values import BankAccount, HomeTax, TaxRow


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

    number: str
    language: str  # blank on older documents, which print as they did
    issued_on: date
    issuer: Party
    customer: Party
    currency: Currency
    lines: Sequence[DocumentLine]  # sorted, so that a group's lines are together
    subtotal: Decimal
    taxes: Sequence[TaxRow]
    tax_treatment: str
    total: Decimal
    home_tax: HomeTax | None = None
    is_credit_note: bool = False
    is_write_off: bool = False
    is_void: bool = False
    due_on: date | None = None  # A credit note has no due date and no cycle.
    cycle: tuple[date, date] | None = None
    buyer_reference: str = ""
    refers_to: tuple[str, date] | None = None  # the number and date of the invoice that it credits or replaces
    tax_note: str = ""  # the account's own
    paid_at_issue: Decimal = ZERO
    states_amount_due: bool = True  # The oldest invoices do not.
    bank_account: BankAccount | None = None  # the one in its currency
    bank_details: str = ""  # the general ones
    payment_url: str = ""
    customer_note: str = ""
    reason: str = ""  # Only the oldest credit notes show theirs.
    footer: str = ""
    logo: bytes | None = None  # PNG or JPEG

    @property
    def amount_due(self) -> Decimal:
        """As of its date. Later payments do not change it."""
        return self.total - self.paid_at_issue
