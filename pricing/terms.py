"""Validating the amount or the tiers of a price version."""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import TypedDict

from core.calendar import Month, day_of, start_of
from core.errors import Refused
from core.money import decimals_of
from pricing.kinds import PriceType, TierScope
from pricing.tiers import TierMode, Tiers
from pricing.timeline import Timeline

_MAX_PRICE = 10**10


class Terms(TypedDict):
    amount: Decimal
    tiers: Tiers | None
    tier_scope: str


def terms_of(
    type: str, amount: Decimal | None, tiers: Tiers | None, tier_scope: str | None = None, *, for_dealer: bool = False
) -> Terms:
    """Check a flat amount or tiers, and return them as a version stores them."""
    if for_dealer and type == PriceType.MINIMUM:
        raise Refused("A minimum commitment belongs to a reseller or a price list, not to a dealer.", field="dealer_id")
    scope = TierScope(tier_scope or TierScope.DEALER)
    if scope == TierScope.RESELLER and (for_dealer or not tiers or type != PriceType.PER_RECORD):
        message = f"Only a reseller's or a price list's {PriceType.PER_RECORD} price with tiers can pool records."
        raise Refused(message, field="tier_scope")
    if tiers is None:
        if amount is None:
            raise Refused("Give a price.", field="amount")
        _check_amount(amount, field="amount")
        return Terms(amount=amount, tiers=None, tier_scope=scope.value)
    if amount is not None:
        raise Refused("Give either a price or tiers, not both.", field="amount")
    _check_tiers(type, tiers)
    return Terms(amount=tiers.steps[0].price, tiers=tiers, tier_scope=scope.value)


def _check_tiers(type: str, tiers: Tiers) -> None:
    if type not in (PriceType.PER_RECORD, PriceType.SUBSCRIPTION):
        message = f"Only a {PriceType.PER_RECORD} or a {PriceType.SUBSCRIPTION} price can have tiers, not {type}."
        raise Refused(message, field="tiers")
    if type == PriceType.SUBSCRIPTION and tiers.mode != TierMode.VOLUME:
        raise Refused(f"A subscription's tiers must be {TierMode.VOLUME}, not {tiers.mode}.", field="tiers")
    tiers.check()
    paid = [tier.price for tier in tiers.steps if tier.price or tier.price.is_signed()]
    if not paid:
        raise Refused("At least one tier must have a price greater than zero.", field="tiers")
    for price in paid:
        _check_amount(price, field="tiers")


def _check_amount(amount: Decimal, *, field: str) -> None:
    if not 0 < amount < _MAX_PRICE or decimals_of(amount) > 4:
        limits = f"greater than zero and less than {_MAX_PRICE:,}, with up to 4 decimals"
        raise Refused(f"A price must be {limits}, not {amount:f}.", field=field)


def check_whole_months(type: str, timeline: Timeline) -> None:
    """Tiers and a minimum go by the month, so no other version of their owner may share a month with them."""
    ends, is_minimum = timeline.ends(), type == PriceType.MINIMUM
    what = "minimum commitment" if is_minimum else "price with tiers"
    for version in (each for each in timeline.versions if is_minimum or each.tiers):
        if not _starts_month(version.starts_at):
            raise Refused(f"A {what} must start at the beginning of a month.", field="starts_at")
        if (end := ends[version.id]) and not _starts_month(end):
            if end != version.requested_end_at:
                message = f"This would cut a {what} short in mid-month. Start it on the 1st of a month."
                raise Refused(message, field="starts_at")
            if not _starts_month(end.replace(microsecond=0) + timedelta(seconds=1)):
                raise Refused(f"A {what} must end with the last day of a month.", field="requested_end_at")


def _starts_month(instant: datetime) -> bool:
    return instant == start_of(Month.of(day_of(instant)).first_day)
