"""Recalculating months from dates, prices and usage, and comparing the result with what was charged."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple
from uuid import UUID

from core.calendar import Month
from core.money import ZERO
from invoicing.values import ChargeFacts, ChargeType
from pricing.kinds import PriceType
from products.resellers.billing.charged import Charged, Records, records_on, usage_charged
from products.resellers.billing.facts import Facts
from products.resellers.billing.owed import calculate_owed
from products.resellers.billing.pooling import new_shares, take_out_pool

_EVER = Month(date.min)


class Item(NamedTuple):
    """Something that can be owed for a month."""

    type: str
    dealer_id: UUID | None
    source_id: UUID | None
    month: Month

    @classmethod
    def of(cls, charge: Charged | ChargeFacts) -> "Item":
        return cls(charge.type, charge.dealer_id, charge.source_id, charge.period)


class Mischarged(NamedTuple):
    item: Item
    charges: Sequence[Charged]
    owed: Decimal


@dataclass
class Comparison:
    mischarged: list[Mischarged] = field(default_factory=list)
    waived_mismatches: list[Charged] = field(default_factory=list)  # Waived, and unlike what is owed now.
    uncharged: dict[Item, Decimal | None] = field(default_factory=dict)  # The amount is None while it has no price.


def compare(facts: Facts, fees: Sequence[Charged], *, through: Month, charged_setups: Container[UUID]) -> Comparison:
    """Compare charges with what is owed.

    `facts` holds every setup, subscription and month of usage from `facts.since`, and `fees` holds the charges of those
    setups and subscriptions.
    """
    found, end = Comparison(), through.last_day
    recalculated = calculate_owed(replace(facts, through=through, usage=()), on=end)
    owed = {Item.of(charge): charge for charge in recalculated.charges}
    unpriced = {
        Item(ChargeType.SUBSCRIPTION, each.dealer_id, each.source_id, max(Month.of(each.day), facts.since or _EVER))
        for each in recalculated.unpriced
    }
    for charge in fees:
        right = owed.pop(item := Item.of(charge), None)
        unpriced.discard(item)
        if right and _terms(right) == _terms(charge):
            continue
        if charge.is_waived:
            found.waived_mismatches.append(charge)
        else:
            found.mischarged.append(Mischarged(item, [charge], right.amount if right else ZERO))
    found.uncharged |= dict.fromkeys(unpriced)
    for item, right in owed.items():
        if item.type != ChargeType.SETUP or item.dealer_id not in charged_setups:
            found.uncharged[item] = right.amount

    records = {(used.dealer_id, used.month): used for used in _billable(facts)}
    for (dealer_id, month), charges in facts.charged_usage.items():
        _compare_usage(found, facts, charges, records.get((dealer_id, month), Records(dealer_id, month, {})))
    late = calculate_owed(replace(facts, setups=(), services=()), on=through.next.first_day)
    for each in late.charges:
        found.uncharged[Item.of(each)] = (found.uncharged.get(Item.of(each)) or ZERO) + each.amount
    for large in late.too_large:
        found.uncharged.setdefault(Item(ChargeType.USAGE, large.dealer_id, None, large.month), large.amount)
    for gap in late.unpriced:
        found.uncharged.setdefault(Item(ChargeType.USAGE, gap.dealer_id, None, Month.of(gap.day)), None)
    return found


def compare_top_ups(facts: Facts) -> Comparison:
    """Compare the top-ups of `facts.top_ups` with what those months lack. One that waits for a price is left alone."""
    found, last = Comparison(), max(facts.top_ups)
    owed = calculate_owed(replace(facts, since=last.next, through=last), on=last.next.first_day)
    right = {each.period: each.amount for each in owed.charges if each.type == ChargeType.TOP_UP}
    for charge in (each for each in owed.repriced if each.type == ChargeType.TOP_UP):
        found.mischarged.append(Mischarged(Item.of(charge), [charge], right.pop(charge.period, ZERO)))
    for month in [*right, *owed.waiting_top_ups]:
        found.uncharged[Item(ChargeType.TOP_UP, None, None, month)] = right.get(month)
    return found


def _terms(charge: Charged | ChargeFacts) -> object:
    discount = charge.discount_percent, charge.discount_amount
    return charge.service_start, charge.due_on, charge.price_id, discount, charge.amount


def _billable(facts: Facts) -> Iterator[Records]:
    for _, sums in groupby(sorted(facts.usage, key=attrgetter("month")), key=attrgetter("month")):
        usage = [facts.billable(each) for each in sums]
        if facts.contract.pools_usage:
            usage, pool = take_out_pool(usage, facts.contract.prices)
            yield pool
        yield from usage


def _compare_usage(found: Comparison, facts: Facts, charges: Sequence[Charged], used: Records) -> None:
    """If some records are still uncharged, check only the rate: the run that charges them corrects the amount."""
    item = Item.of(charges[0])
    served = facts.contract.prices.timeline(PriceType.PER_RECORD, None, item.dealer_id).days_of(item.month)
    unseen = {each.id: each for each in charges if not each.is_waived}
    for price, days in served.items():
        if price is None:
            continue
        rate = facts.rate(used, price)
        charged, total = usage_charged(charges, rate, days), records_on(days, used.by_day)
        owed = max(rate.amount(total) - charged.forgiven, ZERO)
        is_right = total > charged.records or (total, owed) == (charged.records, charged.amount)
        if [(each.counted_from, each.quantity) for each in charged.standing] == [(0, total)]:  # Charged in one piece.
            is_right &= charged.discount_amount(rate) == rate.discount_amount(total)
        has_lost_shares = any(share < 0 for share in new_shares(used, days, charged.standing).values())
        if charged.standing and (has_lost_shares or not is_right or not all(e.is_at(rate) for e in charged.standing)):
            found.mischarged.append(Mischarged(item, charged.standing, owed))
        for each in charged.standing:
            del unseen[each.id]
    if unseen:  # Their price no longer applies to any day of the month.
        found.mischarged.append(Mischarged(item, list(unseen.values()), ZERO))

    in_force = {price.id for price in served if price} if used.by_day else set()
    for each in charges:
        if each.is_waived and (each.price_id not in in_force or each.waived_records):
            found.waived_mismatches.append(each)
