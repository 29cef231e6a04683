"""The heart of reseller billing: what a reseller owes by a given day, less what it was already charged.

Onboarding, runs, catch-up, late usage, previews, corrections, simulations and `verify_books` all call `calculate_owed`.
It is a pure function: `loading.py` reads its facts, and `due.py` records its result.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple
from uuid import UUID

from core.calendar import Month
from core.money import TOO_LARGE, ZERO
from invoicing.values import ChargeFacts, ChargeType
from pricing.kinds import PriceType
from products.resellers.billing.charged import Charged, Rate, Records, records_on, usage_charged
from products.resellers.billing.charges import UsageDates, month_charge, setup_charge, usage_charge
from products.resellers.billing.facts import Facts, Service, Setup
from products.resellers.billing.minimum import MonthTotals, top_up_charge
from products.resellers.billing.month_parts import days_to_charge, days_to_come
from products.resellers.billing.paying_ahead import served_months
from products.resellers.billing.pooling import as_stored, new_shares, take_out_pool
from usage.values import MonthOfUsage


class Unpriced(NamedTuple):
    dealer_id: UUID
    type: str
    source_id: UUID | None
    day: date
    due_on: date


class TooLarge(NamedTuple):
    dealer_id: UUID | None
    month: Month
    records: int
    amount: Decimal


@dataclass
class Owed:
    next_month: Month  # The new cursor: the first month with a setup or subscription left uncharged.
    next_top_up: Month  # The same, for the minimum.
    charges: list[ChargeFacts] = field(default_factory=list)
    unpriced: list[Unpriced] = field(default_factory=list)
    too_large: list[TooLarge] = field(default_factory=list)
    repriced: list[Charged] = field(default_factory=list)
    settled_usage: list[MonthOfUsage] = field(default_factory=list)  # The records to mark as charged.
    waiting_top_ups: list[Month] = field(default_factory=list)


def calculate_owed(facts: Facts, *, on: date, early_days: range = range(0)) -> Owed:
    """Usage is owed once its month is over. Only the `early_days` of the month of `on` are billed before that."""
    current = Month.of(on)
    last = facts.contract.terms.term_of(current).last
    last = min(last, facts.through or last)
    owed = Owed(next_month=last.next, next_top_up=current)
    for setup in facts.setups:
        _add_setup(owed, facts, setup, on=on)
    for service in facts.paid_services():
        _add_months(owed, facts, service, last=last, on=on)
    for month, sums in groupby(sorted(facts.usage, key=attrgetter("month")), key=attrgetter("month")):
        if month < current:
            _add_usage(owed, facts, list(sums), range(1, month.length + 1), on=on)
        elif early_days and month == current:
            _add_usage(owed, facts, list(sums), early_days, on=on)
    for month, charged in facts.top_ups.items():
        _add_top_up(owed, facts, month, charged)
    return owed


def _add_setup(owed: Owed, facts: Facts, setup: Setup, *, on: date) -> None:
    """A reseller with no setup price on that day charges no fee."""
    if setup.day > on:
        owed.next_month = min(owed.next_month, Month.of(setup.day))
    elif price := facts.contract.prices.timeline(PriceType.SETUP, None, setup.dealer_id).on(setup.day):
        owed.charges.append(setup_charge(facts, setup, price))


def _add_months(owed: Owed, facts: Facts, service: Service, *, last: Month, on: date) -> None:
    dealer_id, source_id, start, end = service.dealer_id, service.source_id, service.billed_from, service.ends_on
    timeline = facts.contract.prices.timeline(PriceType.SUBSCRIPTION, source_id, dealer_id)
    charged = facts.charged_months.get((dealer_id, source_id), ())
    last = min(last, Month.of(end)) if end else last
    for served in served_months(facts.contract.terms, start, facts.since or Month.of(start), last):
        month, _, due_on = served
        if month in charged:
            continue
        if due_on <= on and (price := timeline.on(due_on)):
            owed.charges.append(month_charge(facts, service, served, price))
            continue
        owed.next_month = min(owed.next_month, month)
        gap = Unpriced(dealer_id, PriceType.SUBSCRIPTION, source_id, due_on, due_on)
        if due_on <= on and gap not in owed.unpriced[-1:]:  # The months of a term lack one and the same price.
            owed.unpriced.append(gap)


def _add_usage(owed: Owed, facts: Facts, sums: Sequence[MonthOfUsage], asked: range, *, on: date) -> None:
    """Charge one month's usage, and settle all but the days that are left for a later run."""
    usage, left_of_pool = [facts.billable(each) for each in sums], set[int]()
    if facts.contract.pools_usage:
        usage, pool = take_out_pool(usage, facts.contract.prices)
        left_of_pool = _add_days(owed, facts, pool, asked, on=on) if pool.by_day else left_of_pool
    for stored, used in zip(sums, usage, strict=True):
        left = _add_days(owed, facts, used, asked, on=on) | left_of_pool
        if not left:
            owed.settled_usage.append(stored)
        elif len(left) < used.month.length:
            settled = {day: count for day, count in stored.records.items() if day not in left}
            owed.settled_usage.append(stored._replace(records=settled))


def _add_days(owed: Owed, facts: Facts, used: Records, asked: range, *, on: date) -> set[int]:
    """Charge a dealer's records, or the pool's, at each price of the month. Return the days that are left."""
    dealer_id, month, left = used.dealer_id, used.month, set[int]()
    if not used.by_day and month.last_day < on:
        return left
    timeline = facts.contract.prices.timeline(PriceType.PER_RECORD, None, dealer_id)
    earlier, is_early = facts.charged_usage.get((dealer_id, month), ()), on <= month.last_day
    served = days_to_charge(asked, used, earlier, timeline, facts.currency)
    dates = UsageDates.of(month, served, is_early=is_early)
    if is_early:
        is_backdated = any(each.service_end >= on for each in earlier)  # To before a later part.
        left = set(range(1, month.length + 1)) if is_backdated else days_to_come(served, month, earlier)
        used = used.without(left)
    for price, days in timeline.days_of(month).items():
        if not used.by_day or used.by_day.keys().isdisjoint(days):
            continue
        if dealer_id and not price:
            first = month.first_day.replace(day=min(used.by_day.keys() & days))
            owed.unpriced.append(Unpriced(dealer_id, PriceType.PER_RECORD, None, first, month.next.first_day))
        if not price or not _add_records(owed, facts, used, dates, facts.rate(used, price), days):
            left.update(days)
    return left


def _add_records(owed: Owed, facts: Facts, used: Records, dates: UsageDates, rate: Rate, days: Sequence[int]) -> bool:
    """Charge the month's new records at one price. Return False if the amount is too large to charge.

    Round the month's total, not the late part: 1 record and then 1 more at 0.005 cost 0.01, not 0.02.
    """
    earlier = facts.charged_usage.get((used.dealer_id, used.month), ())
    total, charged = records_on(days, used.by_day), usage_charged(earlier, rate, days)
    if total <= charged.records:
        return True
    if (listed := rate.list_amount(total)) >= TOO_LARGE:
        owed.too_large.append(TooLarge(used.dealer_id, used.month, total, listed))
        return False
    amount = max(rate.amount(total) - charged.forgiven, ZERO)
    # By volume, more records can cost less. A discount of 100% hides that from the amount.
    if amount < charged.amount or (rate.discount.percent and listed < rate.list_amount(charged.records)):
        owed.repriced += charged.standing
        charged = charged._replace(standing=())
    charge = usage_charge(
        used.dealer_id, dates, rate, days, total=total, charged=charged, amount=amount - charged.amount
    )
    # `counted_from` is part of a unique key, so a new charge must start after every standing charge's records.
    starts_at = max([charged.records, *(each.counted_from + each.quantity for each in charged.standing)])
    if starts_at != charge.counted_from:
        charge = charge._replace(counted_from=starts_at)
    if not used.dealer_id:
        shares = new_shares(used, days, [*charged.standing, *charged.waived])
        charge = charge._replace(shares=as_stored(shares, {id: facts.dealer(id).name for id in shares}))
    owed.charges.append(charge)
    return True


def _add_top_up(owed: Owed, facts: Facts, month: Month, charged: Charged | None) -> None:
    """Top a month up to its minimum, in place of a top-up that no longer fits. A waived one stays waived."""
    if charged and charged.is_waived:
        return
    right = None
    if facts.commitment.covers(month) and (minimum := facts.contract.minimum_in(month)):
        if not (totals := _month_totals(facts, month)):
            owed.waiting_top_ups.append(month)
            owed.next_top_up = min(owed.next_top_up, month)
            return
        right = top_up_charge(month, minimum, totals, facts.currency)
    if not (right and charged and (right.price_id, right.amount) == (charged.price_id, charged.amount)):
        owed.repriced += [charged] if charged else []
        owed.charges += [right] if right else []


def _month_totals(facts: Facts, month: Month) -> MonthTotals | None:
    """Work out what a whole month comes to, unless some of it cannot be charged yet."""
    typical = facts.typical_services(month)
    afresh = replace(month_afresh(facts, month), services=[service for service, _ in typical])
    whole = calculate_owed(afresh, on=month.next.first_day)
    if whole.unpriced or whole.too_large:
        return None
    sizes: dict[object, int] = {(service.dealer_id, service.source_id): size for service, size in typical}
    fees = (c.amount * sizes[c.dealer_id, c.source_id] for c in whole.charges if c.type == ChargeType.SUBSCRIPTION)
    usage = (each.amount for each in whole.charges if each.type == ChargeType.USAGE)
    return MonthTotals(sum(fees, ZERO), sum(usage, ZERO))


def month_afresh(facts: Facts, month: Month) -> Facts:
    """Return the facts of one month's subscriptions and usage, as if none of it had been charged."""
    usage = [each for each in facts.usage if each.month == month]
    uncharged = replace(facts, charged_months={}, charged_usage={}, top_ups={})
    return replace(uncharged, since=month, through=month, setups=(), usage=usage)
