"""How a charge's amount came about, as steps whose amounts add up to it. They are in the active language."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from django.utils.translation import gettext as _

from core.language import write_figure, write_percent
from core.money import Currency
from invoicing.values import ChargeFacts
from invoicing.wording import describe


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


def plain_steps(charge: ChargeFacts, currency: Currency) -> Iterator[Step]:
    """Explain a list amount by its quantity and unit price, or as a sum if those do not make it."""
    if charge.counted_from:
        earlier = _("Counted by earlier charges, and not charged again here")
        yield Step(StepKind.CHARGED_BEFORE, earlier, quantity=charge.counted_from)
    price, words = charge.unit_price, describe(charge, currency)
    if price is None or price * charge.quantity != charge.list_amount:
        price = None
        if charge.quantity > 1:
            words = _("%(charge)s: each at its own price, added up and then rounded") % {"charge": words}
    yield Step(StepKind.QUANTITY, words, charge.list_amount, charge.quantity, price)


def discount_steps(charge: ChargeFacts, currency: Currency) -> Iterator[Step]:
    """A later part of a month's usage takes the discount on the month's total, less that of the earlier parts."""
    if charge.discount_percent:
        words = _("%(discount)s off %(amount)s")
        if charge.counted_from:
            words = _("%(discount)s off the month's total, less the discount given before")
        discount = f"{charge.discount_name}, {write_percent(charge.discount_percent)}"
        words %= {"discount": discount, "amount": write_figure(charge.list_amount, currency)}
        yield Step(StepKind.DISCOUNT, words, 0 - charge.discount_amount)
