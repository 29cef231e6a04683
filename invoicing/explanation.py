"""How a charge's amount came about, as steps whose amounts add up to it. The API and the admin show the same steps."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from core.money import Currency
from invoicing.values import ChargeFacts


class StepKind(StrEnum):
    PRICE = "Price"
    PAID_AHEAD = "PaidAhead"
    TIER = "Tier"
    DAYS = "Days"
    QUANTITY = "Quantity"
    DEALER = "Dealer"
    ROUNDING = "Rounding"
    CHARGED_BEFORE = "ChargedBefore"
    MINIMUM = "Minimum"
    TOWARDS_MINIMUM = "TowardsMinimum"
    DISCOUNT = "Discount"
    CREDITED_BEFORE = "CreditedBefore"
    COVERS = "Covers"
    STATE = "State"


class Step(NamedTuple):
    kind: StepKind
    description: str
    amount: Decimal | None = None  # What it adds or takes off. A plain fact has none.
    quantity: int | None = None
    unit_price: Decimal | None = None
    internal_note: str | None = None  # For finance. The customer never sees it.


class Explanation(NamedTuple):
    charge: ChargeFacts
    currency: Currency
    steps: Sequence[Step]


def plain_steps(charge: ChargeFacts) -> Iterator[Step]:
    """Explain a list amount by its quantity and unit price, or as a sum if those do not make it."""
    if charge.counted_from:
        earlier = "Counted by earlier charges, and not charged again here"
        yield Step(StepKind.CHARGED_BEFORE, earlier, quantity=charge.counted_from)
    price, words = charge.unit_price, charge.description
    if price is None or price * charge.quantity != charge.list_amount:
        price = None
        words += ": each at its own price, added up and then rounded" if charge.quantity > 1 else ""
    yield Step(StepKind.QUANTITY, words, charge.list_amount, charge.quantity, price)


def discount_steps(charge: ChargeFacts, currency: Currency) -> Iterator[Step]:
    """A later part of a month's usage takes the discount on the month's total, less that of the earlier parts."""
    if charge.discount_percent:
        of = "the month's total, less the discount given before" if charge.counted_from else None
        words = f"{charge.printed_discount} off {of or currency.figure(charge.list_amount)}"
        yield Step(StepKind.DISCOUNT, words, 0 - charge.discount_amount)
