"""The minimum commitment: a month that comes to less is topped up.

With a minimum of 500, subscriptions of 300.00 and usage of 120.00, the top-up is 80.00.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from core.calendar import Month
from core.ids import new_id
from core.money import Currency
from invoicing.values import ChargeFacts, ChargeType
from pricing.timeline import Version
from products.resellers.billing import wording_keys


class Commitment(NamedTuple):
    """The months for which a reseller can owe a minimum."""

    billed_elsewhere: Month | None = None  # The last month that an earlier system billed for any of its dealers.
    last_month: Month | None = None
    breaks: Sequence[tuple[Month, Month]] = ()

    def covers(self, month: Month) -> bool:
        if (self.billed_elsewhere and month <= self.billed_elsewhere) or (self.last_month and self.last_month < month):
            return False
        return not any(first <= month <= last for first, last in self.breaks)


class MonthTotals(NamedTuple):
    """A month's charges as the contract makes them, whether or not any is waived."""

    subscriptions: Decimal
    usage: Decimal


def top_up_charge(month: Month, minimum: Version, totals: MonthTotals, currency: Currency) -> ChargeFacts | None:
    least, (subscriptions, usage) = currency.round(minimum.amount), totals
    if (amount := least - subscriptions - usage) <= 0:
        return None
    figures = {"minimum": least, "subscriptions": subscriptions, "usage": usage}
    return ChargeFacts(
        id=new_id(),
        type=ChargeType.TOP_UP,
        wording=wording_keys.TOP_UP,
        arguments={name: currency.exact(value) for name, value in figures.items()},
        quantity=1,
        unit_price=amount,
        amount=amount,
        period=month,
        service_start=month.first_day,
        service_end=month.last_day,
        billing_day=month.next.first_day,
        price_id=minimum.id,
    )
