"""Why a reseller's charge has its amount. It reads the charge and its price version, and works nothing out anew."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from core.calendar import Month, day_of
from core.language import write_day, write_figure, write_month, write_number
from core.money import ZERO, Currency
from invoicing.explanation import Step, StepKind, plain_steps
from invoicing.values import ChargeFacts, ChargeType
from pricing.models import Price
from pricing.tiers import TierMode, Tiers


def explain(charge: ChargeFacts, price: Price | None, currency: Currency) -> Iterator[Step]:
    """Yield the steps up to the list amount. A one-off charge or an opening balance has no price."""
    if price is None:
        yield from plain_steps(charge, currency)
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
            words = _("Charged once, at the price of %(day)s") % {"day": write_day(charge.service_start)}
            yield Step(StepKind.QUANTITY, words, charge.list_amount, charge.quantity, charge.unit_price)


def _whose_price(price: Price) -> Step:
    """A list's name is ours, and may say what we think of those who are on it."""
    words = _("%(name)s: the reseller's own price, in force from %(day)s")
    if price.price_list_id:
        words = _("%(name)s: the price list's price, in force from %(day)s")
    elif price.dealer_id:
        words = _("%(name)s: the dealer's own price, in force from %(day)s")
    words %= {"name": price.name if price.source_id else _(price.name), "day": write_day(day_of(price.starts_at))}
    note = f"Price list: {price.price_list.name}" if price.price_list else None
    return Step(StepKind.PRICE, words, unit_price=price.flat_amount, internal_note=note)


def _subscription(charge: ChargeFacts, tiers: Tiers | None, currency: Currency) -> Iterator[Step]:
    month, monthly = charge.period, charge.unit_price or ZERO
    if charge.due_on:
        yield Step(
            StepKind.PAID_AHEAD,
            _("Paid ahead: due on %(day)s, at that day's price") % {"day": write_day(charge.due_on)},
        )
    if tiers and charge.tier_count is not None:
        words = _("Subscriptions of this kind that ran on into %(month)s, which reach the tier %(tier)s")
        words %= {"month": write_month(Month.of(charge.due_from)), "tier": _tier_reached(tiers, charge.tier_count)}
        yield Step(StepKind.TIER, words, quantity=charge.tier_count, unit_price=monthly)
    days, words = month.days_from(charge.service_start), _("All of %(month)s") % {"month": write_month(month)}
    if days < month.length:
        words = _("%(days)s of %(length)s days, from %(day)s") % {
            "days": days,
            "length": month.length,
            "day": write_day(charge.service_start),
        }
        words += f": {write_figure(monthly, currency)} × {days} ÷ {month.length}"
    yield Step(StepKind.DAYS, words, charge.list_amount, charge.quantity, monthly)


def _usage(charge: ChargeFacts, tiers: Tiers | None, currency: Currency) -> Iterator[Step]:
    """A month's records are priced together, and rounded once. What earlier charges had of that then comes off."""
    for share in charge.shares or ():
        yield Step(
            StepKind.DEALER,
            _("Pooled from %(dealer)s") % {"dealer": share["dealerName"]},
            quantity=int(share["quantity"]),
        )
    records = _("Records of %(month)s at this price")
    if charge.counted_from:
        records = _("Records of %(month)s at this price, so far")
    records %= {"month": write_month(charge.period)}
    if tiers and charge.breakdown:
        parts = [(int(each["quantity"]), Decimal(each["price"])) for each in charge.breakdown]
        yield Step(StepKind.QUANTITY, records, quantity=sum(quantity for quantity, _price in parts))
        yield from _tier_steps(tiers, parts)
    else:
        total, each = charge.counted_from + charge.quantity, charge.unit_price or ZERO
        parts = [(total, each)]
        yield Step(StepKind.QUANTITY, records, total * each, total, each)
    exact = sum((quantity * each for quantity, each in parts), ZERO)
    if (rounded := currency.round(exact)) != exact:
        yield Step(
            StepKind.ROUNDING, _("Rounded to %(amount)s") % {"amount": write_figure(rounded, currency)}, rounded - exact
        )
    if charge.counted_from or rounded != charge.list_amount:
        words = _("Charged or waived before")
        if charge.discount_percent:
            words = _("Charged or waived before, without its discount")
        yield Step(StepKind.CHARGED_BEFORE, words, charge.list_amount - rounded, charge.counted_from)


def _tier_steps(tiers: Tiers, parts: list[tuple[int, Decimal]]) -> Iterator[Step]:
    reached = 0
    for quantity, price in parts:
        reached += quantity
        words = _("The total reaches the tier %(tier)s, which prices every record")
        if tiers.mode == TierMode.GRADUATED:
            words = _("In the tier %(tier)s") if price else _("Included in the tier %(tier)s")
        yield Step(StepKind.TIER, words % {"tier": _tier_reached(tiers, reached)}, quantity * price, quantity, price)


def _tier_reached(tiers: Tiers, quantity: int) -> str:
    below = 0
    for up_to, _price in tiers.steps:
        if up_to and quantity <= up_to:
            words = _("from %(first)s to %(last)s") if below else _("up to %(last)s")
            return words % {"first": write_number(below + 1), "last": write_number(up_to)}
        below = up_to or below
    return _("above %(last)s") % {"last": write_number(below)}


def _top_up(charge: ChargeFacts, minimum: Decimal) -> Iterator[Step]:
    yield Step(StepKind.MINIMUM, _("The minimum for %(month)s") % {"month": write_month(charge.period)}, minimum)
    words = _("The month's subscriptions and usage, after discounts, waived ones included")
    yield Step(StepKind.TOWARDS_MINIMUM, words, charge.list_amount - minimum)
