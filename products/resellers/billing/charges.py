"""The three charges that a dealer can owe: their amounts, dates and wording."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple
from uuid import UUID

from core.calendar import ONE_DAY, Month
from core.ids import new_id
from core.money import ZERO, Currency
from invoicing.runs.billing_days import billing_day_after
from invoicing.values import ChargeFacts, ChargeType, flat_charge
from pricing.proration import prorate
from pricing.timeline import Version
from products.resellers.billing import wording_keys
from products.resellers.billing.charged import Rate, UsageCharged
from products.resellers.billing.discounts import Reduction
from products.resellers.billing.facts import Facts, Service, Setup
from products.resellers.billing.paying_ahead import ServedMonth


def setup_charge(facts: Facts, setup: Setup, price: Version) -> ChargeFacts:
    listed = facts.currency.round(price.amount)
    discount = facts.discount(ChargeType.SETUP, Month.of(setup.day), setup.dealer_id)
    off = discount.off(listed, facts.currency)
    return flat_charge(ChargeType.SETUP, "", listed - off, on=setup.day)._replace(
        wording=wording_keys.SETUP,
        unit_price=price.amount,
        discount_amount=off,
        discount_percent=discount.percent,
        discount_name=discount.name,
        billing_day=billing_day_after(setup.day),
        dealer_id=setup.dealer_id,
        price_id=price.id,
    )


def month_charge(facts: Facts, service: Service, served: ServedMonth, price: Version) -> ChargeFacts:
    """A first month is billed on the billing day after its start, and each later term in advance."""
    (month, start, due_on), (dealer_id, source_id, source_name, *_) = served, service
    count, monthly = None, price.amount
    if price.tiers:
        count = facts.tier_counts.count(dealer_id, source_id, due_on)
        monthly = price.tiers.price_at(count)
    discount = facts.discount(ChargeType.SUBSCRIPTION, month, dealer_id, source_id)
    quantity, amount, off = _part_of_month(start, monthly, discount, facts.currency)
    return ChargeFacts(
        id=new_id(),
        type=ChargeType.SUBSCRIPTION,
        wording=wording_keys.SUBSCRIPTION,
        text=source_name or "",
        quantity=quantity,
        unit_price=monthly,
        amount=amount,
        discount_amount=off,
        discount_percent=discount.percent,
        discount_name=discount.name,
        tier_count=count,
        period=month,
        service_start=start,
        service_end=month.last_day,
        due_on=due_on if due_on < start else None,
        billing_day=billing_day_after(due_on) if due_on == service.starts_on else due_on,
        dealer_id=dealer_id,
        source_id=source_id,
        price_id=price.id,
    )


@lru_cache(maxsize=1024)  # Most of a reseller's dealers owe the same.
def _part_of_month(
    start: date, price: Decimal, discount: Reduction, currency: Currency
) -> tuple[int, Decimal, Decimal]:
    """Return the quantity, amount and discount of the days from `start` to the month's end."""
    listed = prorate(price, start=start, currency=currency)
    off = discount.off(listed, currency)
    return Month.of(start).days_from(start) if start.day > 1 else 1, listed - off, off


class UsageDates(NamedTuple):
    start: date
    end: date
    billing_day: date

    @staticmethod
    @lru_cache(maxsize=1024)
    def of(month: Month, days: range, *, is_early: bool) -> "UsageDates":
        """Usage is billed on the next 1st or, if a range bills it early, on the day after its last."""
        start, end = month.first_day.replace(day=days[0]), month.first_day.replace(day=days[-1])
        return UsageDates(start, end, end + ONE_DAY if is_early else month.next.first_day)


def usage_charge(
    dealer_id: UUID | None,
    dates: UsageDates,
    rate: Rate,
    days: Sequence[int],
    *,
    total: int,
    charged: UsageCharged,
    amount: Decimal,
) -> ChargeFacts:
    """Build the charge for the `total` records of one price's `days`, less those that are already `charged`."""
    month, counted, (price, currency, discount) = Month.of(dates.start), charged.records, rate
    off = max(rate.discount_amount(total) - charged.discount_amount(rate), ZERO) if discount.percent else ZERO
    parts = price.tiers.breakdown(total) if price.tiers else []
    arguments: dict[str, Any] = {}
    if parts and counted:
        arguments["before"] = currency.exact(rate.list_amount(total) - amount - off)
    if min(len(days), dates.end.day - dates.start.day + 1) < month.length:
        arguments["days"] = _spans([day for day in days if dates.start.day <= day <= dates.end.day])
    return ChargeFacts(
        id=new_id(),
        type=ChargeType.USAGE,
        wording=wording_keys.USAGE,
        arguments=arguments or None,
        quantity=total - counted,
        counted_from=counted,
        unit_price=None if parts else price.amount,
        breakdown=[
            {"quantity": quantity, "price": currency.exact(each), "amount": currency.exact(quantity * each)}
            for quantity, each in parts
        ]
        or None,
        amount=amount,
        discount_amount=off,
        discount_percent=discount.percent,
        discount_name=discount.name,
        period=month,
        service_start=dates.start,
        service_end=dates.end,
        billing_day=dates.billing_day,
        dealer_id=dealer_id,
        price_id=price.id,
    )


def _spans(days: Sequence[int]) -> list[list[int]]:
    """Return the first and last of each unbroken run of days: 1, 2, 3 and 9 are [[1, 3], [9, 9]]."""
    firsts, lasts = ([day for day in days if day + step not in days] for step in (-1, 1))
    return [[first, last] for first, last in zip(firsts, lasts, strict=True)]
