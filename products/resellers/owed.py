"""The heart of reseller billing: what dealers owe by a given day, less what they were already charged.

Onboarding, runs, catch-up, late usage and previews all ask `work_out`, so asking twice can never charge twice.
"""

from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from core.calendar import Month
from core.ids import new_id
from core.money import ZERO, Currency
from invoicing.billing_days import billing_day_after
from invoicing.facts import ChargeFacts, ChargeType
from pricing.kinds import PriceType, name_of_price
from pricing.proration import prorate
from pricing.timeline import Timeline, Version
from usage.sums import NewUsage


class Setup(NamedTuple):
    dealer_id: UUID
    day: date


class Service(NamedTuple):
    """A subscription's dates. `next_month` is the first that may still be uncharged."""

    id: UUID
    dealer_id: UUID
    source_id: UUID | None
    source_name: str | None
    starts_on: date
    ends_on: date | None
    next_month: Month


class Charged(NamedTuple):
    quantity: int = 0
    amount: Decimal = ZERO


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
    usage: Sequence[NewUsage]
    charged_usage: Mapping[tuple[UUID, Month, UUID], Charged]  # By dealer, month and price version.
    usage_billed_through: Mapping[UUID, Month]


@dataclass
class Owed:
    charges: list[ChargeFacts] = field(default_factory=list)
    unpriced: list[Unpriced] = field(default_factory=list)
    # What need not be looked at again once the charges are recorded:
    decided_setups: list[UUID] = field(default_factory=list)
    next_months: dict[UUID, Month] = field(default_factory=dict)
    settled_usage: list[NewUsage] = field(default_factory=list)


def work_out(facts: Facts, *, on: date) -> Owed:
    owed = Owed()
    for setup in facts.setups:
        _add_setup(owed, facts, setup, on=on)
    for service in facts.services:
        _add_months(owed, facts, service, on=on)
    _add_usage(owed, facts, on=on)
    return owed


def _add_setup(owed: Owed, facts: Facts, setup: Setup, *, on: date) -> None:
    """The fee is decided once. A reseller with no setup price on that day charges none."""
    if setup.day > on:
        return
    owed.decided_setups.append(setup.dealer_id)
    if price := facts.prices[PriceType.SETUP, None].on(setup.day):
        owed.charges.append(_setup_charge(setup, price, facts.currency))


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
                owed.charges.append(_month_charge(service, start, price, facts.currency))
            else:
                owed.unpriced.append(
                    Unpriced(service.dealer_id, PriceType.SUBSCRIPTION, service.source_id, start, start)
                )
                is_waiting = True
        if not is_waiting:
            owed.next_months[service.id] = month.next


def _add_usage(owed: Owed, facts: Facts, *, on: date) -> None:
    timeline = facts.prices[PriceType.PER_RECORD, None]
    records: defaultdict[tuple[UUID, Month, Version], int] = defaultdict(int)
    first_unpriced: dict[tuple[UUID, Month], date] = {}
    for new in sorted(facts.usage, key=lambda new: new.day):
        month = Month.of(new.day)
        billed_through = facts.usage_billed_through.get(new.dealer_id)
        if month.last_day >= on:
            break
        if billed_through and month <= billed_through:
            owed.settled_usage.append(new)
        elif price := timeline.on(new.day):
            records[new.dealer_id, month, price] += new.quantity
            owed.settled_usage.append(new)
        else:
            first_unpriced.setdefault((new.dealer_id, month), new.day)

    for (dealer_id, month, price), quantity in records.items():
        before = facts.charged_usage.get((dealer_id, month, price.id), Charged())
        owed.charges.append(_usage_charge(dealer_id, month, quantity, before, price, facts.currency))
    for (dealer_id, month), day in first_unpriced.items():
        owed.unpriced.append(Unpriced(dealer_id, PriceType.PER_RECORD, None, day, month.next.first_day))


def _setup_charge(setup: Setup, price: Version, currency: Currency) -> ChargeFacts:
    return ChargeFacts(
        id=new_id(),
        type=ChargeType.SETUP,
        description="One-time setup fee",
        quantity=1,
        unit_price=price.amount,
        amount=currency.round(price.amount),
        period=Month.of(setup.day),
        service_start=setup.day,
        service_end=setup.day,
        billing_day=billing_day_after(setup.day),
        dealer_id=setup.dealer_id,
        price_id=price.id,
    )


def _month_charge(service: Service, start: date, price: Version, currency: Currency) -> ChargeFacts:
    """A first month is billed on the billing day after its start, and each later month in advance."""
    month = Month.of(start)
    days = month.days_from(start)
    is_whole = days == month.length
    name = name_of_price(PriceType.SUBSCRIPTION, service.source_name)
    return ChargeFacts(
        id=new_id(),
        type=ChargeType.SUBSCRIPTION,
        description=f"{name} - {month.name} {start.year}"
        if is_whole
        else f"{name} - Prorated for {_count(days, 'day')}",
        quantity=1 if is_whole else days,
        unit_price=price.amount,
        amount=prorate(price.amount, start=start, currency=currency),
        period=month,
        service_start=start,
        service_end=month.last_day,
        billing_day=billing_day_after(start) if start == service.starts_on else start,
        dealer_id=service.dealer_id,
        source_id=service.source_id,
        price_id=price.id,
    )


def _usage_charge(
    dealer_id: UUID, month: Month, quantity: int, before: Charged, price: Version, currency: Currency
) -> ChargeFacts:
    """Round the month's whole usage, not the late part: 1 record and then 1 more at 0.005 cost 0.01, not 0.02."""
    return ChargeFacts(
        id=new_id(),
        type=ChargeType.USAGE,
        description=f"{month.name} usage - {_count(quantity, 'record')} processed",
        quantity=quantity,
        counted_from=before.quantity,
        unit_price=price.amount,
        amount=currency.round((before.quantity + quantity) * price.amount) - before.amount,
        period=month,
        service_start=month.first_day,
        service_end=month.last_day,
        billing_day=month.next.first_day,
        dealer_id=dealer_id,
        price_id=price.id,
    )


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
