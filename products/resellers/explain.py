"""Why a reseller's charge has its amount. It reads the charge and its price version, and works nothing out anew."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from core.calendar import day_of
from core.money import ZERO, Currency
from invoicing.explanation import Step, StepKind, plain_steps
from invoicing.values import ChargeFacts, ChargeType
from pricing.models import Price
from pricing.tiers import TierMode, Tiers


def explain(charge: ChargeFacts, price: Price | None, currency: Currency) -> Iterator[Step]:
    """Yield the steps up to the list amount. A one-off charge or an opening balance has no price."""
    if price is None:
        yield from plain_steps(charge)
        return
    yield _whose_price(price)
    match charge.type:
        case ChargeType.SUBSCRIPTION:
            yield from _subscription(charge, price.tiers, currency)
        case ChargeType.USAGE:
            yield from _usage(charge, price.tiers, currency)
        case ChargeType.TOP_UP:
            yield from _top_up(charge, currency.round(price.amount))
        case _:
            words = f"Charged once, at the price of {in_words(charge.service_start)}"
            yield Step(StepKind.QUANTITY, words, charge.list_amount, charge.quantity, charge.unit_price)


def in_words(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def _whose_price(price: Price) -> Step:
    """A list's name is ours, and may say what we think of those who are on it."""
    whose = "the price list's" if price.price_list_id else f"the {'dealer' if price.dealer_id else 'reseller'}'s own"
    words = f"{price.name}: {whose} price, in force from {in_words(day_of(price.starts_at))}"
    note = f"Price list: {price.price_list.name}" if price.price_list else None
    return Step(StepKind.PRICE, words, unit_price=price.flat_amount, internal_note=note)


def _subscription(charge: ChargeFacts, tiers: Tiers | None, currency: Currency) -> Iterator[Step]:
    month, monthly = charge.period, charge.unit_price or ZERO
    if charge.due_on:
        yield Step(StepKind.PAID_AHEAD, f"Paid ahead: due on {in_words(charge.due_on)}, at that day's price")
    if tiers and charge.tier_count is not None:
        counted = f"Subscriptions of this kind that ran on into {charge.due_from:%B %Y}"
        words = f"{counted}, which reach the tier {_tier_reached(tiers, charge.tier_count)}"
        yield Step(StepKind.TIER, words, quantity=charge.tier_count, unit_price=monthly)
    days, words = month.days_from(charge.service_start), f"All of {month.first_day:%B %Y}"
    if days < month.length:
        words = f"{days} of {month.length} days, from {in_words(charge.service_start)}"
        words += f": {currency.figure(monthly)} × {days} ÷ {month.length}"
    yield Step(StepKind.DAYS, words, charge.list_amount, charge.quantity, monthly)


def _usage(charge: ChargeFacts, tiers: Tiers | None, currency: Currency) -> Iterator[Step]:
    """A month's records are priced together, and rounded once. What earlier charges had of that then comes off."""
    for share in charge.shares or ():
        yield Step(StepKind.DEALER, f"Pooled from {share['dealerName']}", quantity=int(share["quantity"]))
    records = f"Records of {charge.period.first_day:%B %Y} at this price{', so far' if charge.counted_from else ''}"
    if tiers and charge.breakdown:
        parts = [(int(each["quantity"]), Decimal(each["price"])) for each in charge.breakdown]
        yield Step(StepKind.QUANTITY, records, quantity=sum(quantity for quantity, _ in parts))
        yield from _tier_steps(tiers, parts)
    else:
        total, each = charge.counted_from + charge.quantity, charge.unit_price or ZERO
        parts = [(total, each)]
        yield Step(StepKind.QUANTITY, records, total * each, total, each)
    exact = sum((quantity * each for quantity, each in parts), ZERO)
    if (rounded := currency.round(exact)) != exact:
        yield Step(StepKind.ROUNDING, f"Rounded to {currency.figure(rounded)}", rounded - exact)
    if charge.counted_from or rounded != charge.list_amount:
        words = f"Charged or waived before{', without its discount' if charge.discount_percent else ''}"
        yield Step(StepKind.CHARGED_BEFORE, words, charge.list_amount - rounded, charge.counted_from)


def _tier_steps(tiers: Tiers, parts: list[tuple[int, Decimal]]) -> Iterator[Step]:
    reached = 0
    for quantity, price in parts:
        reached += quantity
        tier = _tier_reached(tiers, reached)
        words = f"The total reaches the tier {tier}, which prices every record"
        if tiers.mode == TierMode.GRADUATED:
            words = f"{'In' if price else 'Included in'} the tier {tier}"
        yield Step(StepKind.TIER, words, quantity * price, quantity, price)


def _tier_reached(tiers: Tiers, quantity: int) -> str:
    below = 0
    for up_to, _ in tiers.steps:
        if up_to and quantity <= up_to:
            return f"from {below + 1:,} to {up_to:,}" if below else f"up to {up_to:,}"
        below = up_to or below
    return f"above {below:,}"


def _top_up(charge: ChargeFacts, minimum: Decimal) -> Iterator[Step]:
    yield Step(StepKind.MINIMUM, f"The minimum for {charge.period.first_day:%B %Y}", minimum)
    words = "The month's subscriptions and usage, after discounts, waived ones included"
    yield Step(StepKind.TOWARDS_MINIMUM, words, charge.list_amount - minimum)
