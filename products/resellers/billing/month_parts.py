"""Billing a month's usage in parts, such as the 1st to the 15th and then the rest.

Each part costs the month's rounded total so far, less the earlier parts, so they add up to the same cent as one charge
would. A charge counts every record of its service days that no earlier charge counted. That is how a later part, a
withdrawal and a waiver know which records are whose.
"""

from collections.abc import Sequence
from datetime import date

from core.calendar import ONE_DAY, Month
from core.money import Currency
from pricing.tiers import TierMode
from pricing.timeline import Timeline
from products.resellers.billing.charged import Charged, Rate, Records, records_on, usage_charged


def finished_days(start: date, end: date, *, on: date) -> range:
    """Return the days of the month of `on` that are in a range, and over."""
    first, last = max(start, Month.of(on).first_day), min(end, on - ONE_DAY)
    return range(first.day, last.day + 1) if first <= last else range(0)


def days_to_charge(
    asked: range, used: Records, earlier: Sequence[Charged], timeline: Timeline, currency: Currency
) -> range:
    """Return the service days of a dealer's next charge of a month: those `asked` that are not billed yet.

    They reach back over the billed days if those have late records, or if a volume price values them all anew.
    """
    if not earlier:
        return asked
    if not all(each.is_part for each in earlier):
        return range(1, used.month.length + 1)
    billed = {day for each in earlier for day in each.days}
    new = [day for day in asked if day not in billed]
    for price, days in timeline.days_of(used.month).items():
        if price is None or price.is_pooled != (used.dealer_id is None):
            continue
        charged = usage_charged(earlier, Rate(price, currency), days)
        is_late = records_on(billed.intersection(days), used.by_day) > charged.records
        if is_late or (new and price.tiers and price.tiers.mode == TierMode.VOLUME):
            return range(min(asked[0], *billed), max(asked[-1], *billed) + 1)
    return range(new[0], new[-1] + 1) if new else asked


def days_to_come(days: range, month: Month, earlier: Sequence[Charged]) -> set[int]:
    """Return the days of a running month that are neither among `days` nor billed already."""
    return set(range(1, month.length + 1)).difference(days, *(each.days for each in earlier))
