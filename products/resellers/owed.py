"""The heart of reseller billing: what dealers owe by a given day, less what they were already charged.

Onboarding, runs, catch-up, late usage, previews and corrections all ask `work_out`, so none can charge twice.
"""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import repeat
from typing import NamedTuple
from uuid import UUID

from core.calendar import Month
from core.money import ZERO, Currency
from invoicing.facts import ChargeFacts
from pricing.kinds import PriceType
from pricing.timeline import Timeline, Version
from products.resellers.charges import Service, month_charge, setup_charge, usage_charge
from usage.sums import MonthOfUsage


class Setup(NamedTuple):
    dealer_id: UUID
    day: date


class UsageCharge(NamedTuple):
    id: UUID
    price_id: UUID
    quantity: int
    amount: Decimal
    is_waived: bool


class Unpriced(NamedTuple):
    dealer_id: UUID
    type: str
    source_id: UUID | None
    day: date
    due_on: date


@dataclass(frozen=True, kw_only=True)
class Facts:
    currency: Currency
    prices: Mapping[tuple[str, UUID | None], Timeline]
    setups: Sequence[Setup]
    services: Sequence[Service]
    charged_months: Container[tuple[UUID, UUID | None, Month]]  # By dealer, source and month.
    usage: Sequence[MonthOfUsage]
    charged_usage: Mapping[tuple[UUID, Month, UUID], Sequence[UsageCharge]]  # By dealer, month and original version.
    usage_billed_through: Mapping[UUID, Month]
    cancelled_dealers: Container[UUID]


@dataclass
class Owed:
    charges: list[ChargeFacts] = field(default_factory=list)
    unpriced: list[Unpriced] = field(default_factory=list)
    repriced: list[UUID] = field(default_factory=list)
    # What need not be looked at again once the charges are recorded:
    decided_setups: list[UUID] = field(default_factory=list)
    next_months: dict[UUID, Month] = field(default_factory=dict)
    settled_usage: list[MonthOfUsage] = field(default_factory=list)


def work_out(facts: Facts, *, on: date) -> Owed:
    owed = Owed()
    for setup in facts.setups:
        _add_setup(owed, facts, setup, on=on)
    for service in facts.services:
        _add_months(owed, facts, service, on=on)
    for used in facts.usage:
        _add_usage(owed, facts, used, on=on)
    return owed


def _add_setup(owed: Owed, facts: Facts, setup: Setup, *, on: date) -> None:
    """The fee is decided once. A reseller with no setup price on that day charges none."""
    if setup.day > on:
        return
    owed.decided_setups.append(setup.dealer_id)
    if price := facts.prices[PriceType.SETUP, None].on(setup.day):
        owed.charges.append(setup_charge(setup.dealer_id, setup.day, price, facts.currency))


def _add_months(owed: Owed, facts: Facts, service: Service, *, on: date) -> None:
    last_day = min(on, service.ends_on or on)
    if last_day < service.starts_on:
        return
    timeline = facts.prices[PriceType.SUBSCRIPTION, service.source_id]
    is_waiting = False
    for month in service.next_month.through(Month.of(last_day)):
        if (service.dealer_id, service.source_id, month) not in facts.charged_months:
            start = max(service.starts_on, month.first_day)
            if price := timeline.on(start):
                owed.charges.append(month_charge(service, start, price, facts.currency))
            else:
                owed.unpriced.append(
                    Unpriced(service.dealer_id, PriceType.SUBSCRIPTION, service.source_id, start, start)
                )
                is_waiting = True
        if not is_waiting:
            owed.next_months[service.id] = month.next


def _add_usage(owed: Owed, facts: Facts, used: MonthOfUsage, *, on: date) -> None:
    dealer_id, month = used.dealer_id, used.month
    if month.last_day >= on:
        return
    billed_through = facts.usage_billed_through.get(dealer_id)
    if dealer_id in facts.cancelled_dealers or (billed_through and month <= billed_through):
        owed.settled_usage.append(used)
        return
    for price, days in facts.prices[PriceType.PER_RECORD, None].days_of(month).items():
        total = sum(map(used.records.get, days, repeat(0)))
        if price:
            _add_records(owed, facts, dealer_id, month, price, total=total)
        elif total:
            first = month.first_day.replace(day=min(used.records.keys() & days))
            owed.unpriced.append(Unpriced(dealer_id, PriceType.PER_RECORD, None, first, month.next.first_day))
            used = used._replace(records={day: count for day, count in used.records.items() if day not in days})
    owed.settled_usage.append(used)


def _add_records(owed: Owed, facts: Facts, dealer_id: UUID, month: Month, price: Version, *, total: int) -> None:
    """Round the month's total, not the late part: 1 record and then 1 more at 0.005 cost 0.01, not 0.02."""

    def cost(quantity: int) -> Decimal:
        return facts.currency.round(price.cost(quantity))

    def worth(charges: Sequence[UsageCharge]) -> Decimal:
        """Records that were waived at a mistyped price count at the right one."""
        return sum((each.amount if each.price_id == price.id else cost(each.quantity) for each in charges), ZERO)

    earlier = facts.charged_usage.get((dealer_id, month, price.original_id or price.id), ())
    if total <= sum(each.quantity for each in earlier):
        return
    if cost(total) < worth(earlier):  # By volume, more records can cost less.
        owed.repriced += [each.id for each in earlier if not each.is_waived]
        earlier = [each for each in earlier if each.is_waived]
    counted, amount = sum(each.quantity for each in earlier), max(cost(total) - worth(earlier), ZERO)
    owed.charges.append(
        usage_charge(dealer_id, month, price, facts.currency, total=total, counted=counted, amount=amount)
    )
