"""The three charges that a dealer can owe: their amounts, dates and wording."""

from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple
from uuid import UUID

from core.calendar import ONE_DAY, Month
from core.ids import new_id
from core.money import ZERO, Currency
from invoicing.runs.billing_days import billing_day_after
from invoicing.values import ChargeFacts, ChargeType, flat_charge
from pricing.kinds import PriceType, name_of_price
from pricing.proration import prorate
from pricing.timeline import Version
from products.resellers.billing.charged import Rate, UsageCharged
from products.resellers.billing.discounts import Reduction
from products.resellers.billing.facts import Facts, Service, Setup
from products.resellers.billing.paying_ahead import ServedMonth


def setup_charge(facts: Facts, setup: Setup, price: Version) -> ChargeFacts:
    listed = facts.currency.round(price.amount)
    discount = facts.discount(ChargeType.SETUP, Month.of(setup.day), setup.dealer_id)
    off = discount.off(listed, facts.currency)
    return flat_charge(ChargeType.SETUP, "One-time setup fee", listed - off, on=setup.day)._replace(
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
    description, quantity, amount, off = _part_of_month(start, monthly, discount, facts.currency, source_name)
    return ChargeFacts(
        id=new_id(),
        type=ChargeType.SUBSCRIPTION,
        description=description,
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
    start: date, price: Decimal, discount: Reduction, currency: Currency, source: str | None
) -> tuple[str, int, Decimal, Decimal]:
    """Return the description, quantity, amount and discount of the days from `start` to the month's end."""
    month, name = Month.of(start), name_of_price(PriceType.SUBSCRIPTION, source)
    days, listed = month.days_from(start), prorate(price, start=start, currency=currency)
    off = discount.off(listed, currency)
    if days == month.length:
        return f"{name} - {month.name} {start.year}", 1, listed - off, off
    return f"{name} - Prorated for {_count(days, 'day')}", days, listed - off, off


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
    dealer_id: UUID | None, dates: UsageDates, rate: Rate, *, total: int, charged: UsageCharged, amount: Decimal
) -> ChargeFacts:
    """Build the charge for a month's `total` records, less those that are already `charged`."""
    month, counted, (price, currency, discount) = Month.of(dates.start), charged.records, rate
    off = max(rate.discount_amount(total) - charged.discount_amount(rate), ZERO) if discount.percent else ZERO
    description = f"{month.name} usage - {_count(total - counted, 'record')} processed"
    parts = price.tiers.breakdown(total) if price.tiers else []
    if parts:
        working = " + ".join(f"{n:,} × {currency.figure(each)}" if each else f"{n:,} included" for n, each in parts)
        before = f", less {currency.figure(rate.list_amount(total) - amount - off)} charged before"
        description += f" ({working}{before if counted else ''})"
    return ChargeFacts(
        id=new_id(),
        type=ChargeType.USAGE,
        description=description,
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


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
