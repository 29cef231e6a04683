"""Charges and invoices as plain values: what is proposed, previewed, written in bulk and read back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple
from uuid import UUID

from core.calendar import Month
from core.ids import new_id
from core.money import ZERO, Currency
from core.text import printed_name
from invoicing.wording import in_english
from ledger.charge_types import CHARGE_TYPES


class ChargeType(StrEnum):
    """The types that shared code and the charge table's constraints name. `CHARGE_TYPES` has the products' too."""

    SETUP = "Setup"
    SUBSCRIPTION = "MonthlySubscription"
    USAGE = "UsageBasedCharges"
    TOP_UP = "MinimumTopUp"
    ONE_OFF = "OneOff"
    OPENING_BALANCE = "OpeningBalance"
    CLAWBACK = "Clawback"


_RANK = {name: rank for rank, name in enumerate(CHARGE_TYPES)}


class BankAccount(NamedTuple):
    currency: str
    iban: str = ""
    bic: str = ""
    details: str = ""


class TaxRow(NamedTuple):
    """One tax of an invoice or a credit note."""

    name: str
    rate: Decimal
    taxable_amount: Decimal
    tax_amount: Decimal


class HomeTax(NamedTuple):
    """A document's tax in the company's home currency, at the rate that was known when the invoice was issued."""

    currency: Currency
    rate: Decimal
    amount: Decimal


class Subject(NamedTuple):
    """What a charge is for. A charge that replaces another has the same subject."""

    type: str
    dealer_id: UUID | None
    source_id: UUID | None
    key: str
    period: Month | None  # A setup fee has none: it is the same fee in whichever month it falls.


class ChargeFacts(NamedTuple):
    """A charge's values, named as its columns are."""

    id: UUID
    type: str
    quantity: int
    unit_price: Decimal | None
    amount: Decimal
    period: Month
    service_start: date
    service_end: date
    billing_day: date
    dealer_id: UUID | None = None
    source_id: UUID | None = None
    price_id: UUID | None = None
    counted_from: int = 0
    breakdown: list[dict[str, Any]] | None = None
    key: str = ""
    discount_amount: Decimal = ZERO
    discount_percent: Decimal | None = None
    discount_name: str = ""
    tier_count: int | None = None
    due_on: date | None = None
    shares: list[dict[str, Any]] | None = None
    wording: str = ""  # See `invoicing/wording.py`.
    text: str = ""
    arguments: Mapping[str, Any] | None = None

    @property
    def description(self) -> str:
        return in_english(self)

    def argument(self, name: str) -> Any:
        return self.arguments.get(name) if self.arguments else None

    @property
    def base_quantity(self) -> int:
        """How many of `quantity` the unit price is for: 23 days of a month at 50.00 are 23/30 x 50.00."""
        return self.period.length if self.service_start.day > 1 and self.type == ChargeType.SUBSCRIPTION else 1

    @property
    def list_amount(self) -> Decimal:
        return self.amount + self.discount_amount

    @property
    def printed_discount(self) -> str:
        """Its discount, if any: "Launch offer, 15%"."""
        return f"{self.discount_name}, {self.discount_percent.normalize():f}%" if self.discount_percent else ""

    @property
    def subject(self) -> Subject:
        period = None if self.type == ChargeType.SETUP else self.period
        return Subject(self.type, self.dealer_id, self.source_id, self.key, period)

    @property
    def due_from(self) -> date:
        """The first day on which an invoice may bill it. Usage and messages are owed once their month is over."""
        return self.due_on or getattr(self, CHARGE_TYPES[self.type].due_from)


def flat_charge(
    type: str, text: str, amount: Decimal, *, on: date, wording: str = "", arguments: Mapping[str, Any] | None = None
) -> ChargeFacts:
    """Return a charge for one thing on one day. With no `wording`, it says its `text` in every language."""
    return ChargeFacts(
        id=new_id(),
        type=type,
        wording=wording,
        text=text,
        arguments=arguments,
        quantity=1,
        unit_price=amount,
        amount=amount,
        period=Month.of(on),
        service_start=on,
        service_end=on,
        billing_day=on,
    )


class DraftLine(NamedTuple):
    """A charge as an invoice shows it. A line that is not stored has no id."""

    id: UUID | None
    charge: ChargeFacts
    dealer_name: str
    source_name: str
    currency: Currency
    is_credited: bool = False
    dealer_external_id: str = ""

    @property
    def printed_dealer(self) -> str:
        return printed_name(self.dealer_name, self.dealer_external_id)


@dataclass(frozen=True)
class Draft:
    """An invoice that is not issued yet."""

    lines: list[DraftLine]
    cycle: tuple[date, date]

    @cached_property
    def subtotal(self) -> Decimal:
        return sum((line.charge.amount for line in self.lines), ZERO)

    @property
    def periods(self) -> list[Month]:
        return sorted({line.charge.period for line in self.lines})


def draft_invoice(
    charges: Iterable[ChargeFacts],
    *,
    names: Mapping[UUID | None, str],
    external_ids: Mapping[UUID | None, str] | None = None,
    currency: Currency,
    cycle: tuple[date, date] | None = None,
) -> Draft:
    """Sort charges into lines, with the `names` of their dealers and sources.

    Unless it is given, the cycle spans the service dates of the latest billing period among them.
    """
    lines = [DraftLine(None, c, names.get(c.dealer_id, ""), names.get(c.source_id, ""), currency) for c in charges]
    if external_ids:
        lines = [line._replace(dealer_external_id=external_ids.get(line.charge.dealer_id, "")) for line in lines]
    lines.sort(key=_place)
    latest = max(line.charge.period for line in lines)
    served = [line.charge for line in lines if line.charge.period == latest]
    return Draft(lines, cycle or (min(c.service_start for c in served), max(c.service_end for c in served)))


def _place(line: DraftLine) -> tuple[object, ...]:
    charge = line.charge
    dealer = charge.dealer_id.int if charge.dealer_id else 0  # Two dealers may share a name.
    return line.dealer_name.casefold(), dealer, charge.service_start, _RANK[charge.type], line.source_name.casefold()
