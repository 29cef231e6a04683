"""What a deal says on a given day, and what changes after it. The sentences are plain text, and name nobody else."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple, TypeVar

from core.calendar import ONE_DAY, Month
from invoicing.values import ChargeType
from pricing.kinds import PriceType, TermLength, TierScope
from pricing.models import BillingTerm, Discount, Price, PriceList
from pricing.tiers import TierMode, Tiers
from products.resellers.billing.paying_ahead import BillingTerms
from products.resellers.summary.deal import Deal, Span

T = TypeVar("T")

DISCOUNTED: dict[str, str] = {
    ChargeType.SETUP: "setup fees",
    ChargeType.SUBSCRIPTION: "subscriptions",
    ChargeType.USAGE: "usage",
}
_PAYING = {
    TermLength.MONTHLY: "Subscriptions are paid a month at a time.",
    TermLength.QUARTERLY: "Subscriptions are paid three months ahead.",
    TermLength.ANNUAL: "Subscriptions are paid a year ahead.",
}


class Sentence(NamedTuple):
    text: str
    about: Price | PriceList | Discount | None = None


class Summary(NamedTuple):
    price_list: Sentence
    prices: list[Sentence]
    dealers_prices: list[Sentence]
    discounts: list[Sentence]
    minimum: Sentence
    term: Sentence
    changes: list[tuple[date, Sentence]]  # Soonest first.


def summarise(deal: Deal, *, today: date) -> Summary:
    prices = [span for lane in deal.prices for span in lane if span.covers(today)]
    minimum = next((each for each in prices if each.what.type == PriceType.MINIMUM), None)
    listed = _on(deal.lists, today)
    return Summary(
        price_list=_listed(listed.what, listed.last) if listed else Sentence("No price list applies."),
        prices=[_price(each) for each in prices if each is not minimum],
        dealers_prices=[_price(span) for lane in deal.dealers_prices for span in lane if span.covers(today)],
        discounts=[_discount(each) for each in deal.discounts if each.covers(today)],
        minimum=_price(minimum) if minimum else Sentence("There is no minimum."),
        term=_term(_on(deal.terms, today), Month.of(today)),
        changes=sorted((each for each in _changes(deal) if each[0] > today), key=lambda each: each[0]),
    )


def _changes(deal: Deal) -> Iterator[tuple[date, Sentence]]:
    yield from ((each.first, _listed(each.what, each.last)) for each in deal.lists)
    for day, price_list in _ends(deal.lists):
        yield day, Sentence(f"The price list {price_list} no longer applies.", price_list)
    for lane in (*deal.prices, *deal.dealers_prices):
        yield from ((each.first, _price(each)) for each in lane)
        yield from ((day, _price_ended(price)) for day, price in _ends(lane))
    for span in deal.discounts:
        yield span.first, _discount(span)
        yield from ((day, Sentence(f"The discount {each} no longer applies.", each)) for day, each in _ends([span]))
    yield from ((each.first, Sentence(_PAYING[TermLength(each.what.length)])) for each in deal.terms)


def _on(spans: Sequence[Span[T]], day: date) -> Span[T] | None:
    return next((each for each in spans if each.covers(day)), None)


def _ends(spans: Sequence[Span[T]]) -> list[tuple[date, T]]:
    """Return the day after each span that no other follows at once."""
    ends = [(each.last + ONE_DAY, each.what) for each in spans if each.last and each.last < date.max]
    return [(day, what) for day, what in ends if not _on(spans, day)]


def _listed(price_list: PriceList, last: date | None) -> Sentence:
    return Sentence(f"The price list {price_list} applies{_through(last)}, where no other price is agreed.", price_list)


def _price(span: Span[Price]) -> Sentence:
    price, through = span.what, _through(span.last)
    if price.type == PriceType.MINIMUM:
        text = f"Subscriptions and usage are topped up to {price.currency.format(price.amount)} a month{through}."
    elif tiers := price.tiers:
        text = f"{_subject(price)} is priced in tiers{through}: {_tiers(price, tiers)}. {_counting(price, tiers)}"
    else:
        text = f"{_subject(price)} costs {price.currency.format(price.amount)} {_unit(price)}{through}."
    return Sentence(_for_dealer(price, text), price)


def _price_ended(price: Price) -> Sentence:
    if price.dealer:
        text = f"{_subject(price)} goes back to the price that other dealers pay."
    elif price.type in (PriceType.SETUP, PriceType.MINIMUM):
        text = f"There is no {price.name.lower()}."
    else:
        text = f"{_subject(price)} has no price, so it cannot be billed."
    return Sentence(_for_dealer(price, text), price)


def _for_dealer(price: Price, text: str) -> str:
    return f"For {price.dealer}, {text[0].lower()}{text[1:]}" if price.dealer else text


def _subject(price: Price) -> str:
    if price.type == PriceType.SUBSCRIPTION:
        return f"The source {price.source}" if price.source else "The base subscription"
    return "Setup" if price.type == PriceType.SETUP else "Usage"


def _unit(price: Price) -> str:
    if price.type == PriceType.SETUP:
        return "once" if price.dealer_id else "for each new dealer"
    if price.type == PriceType.PER_RECORD:
        return "a record"
    return "a month" if price.dealer_id else "a month for each dealer"


def _tiers(price: Price, tiers: Tiers) -> str:
    """Write "free up to 1,000 records, and 0.10 USD a record above"."""
    counted, each = ("records", "a record") if price.type == PriceType.PER_RECORD else ("subscriptions", "a month")
    *lower, top = [f"{price.currency.format(tier.price)} {each}" if tier.price else "free" for tier in tiers.steps]
    steps = [f"{cost} up to {tier.up_to:,} {counted}" for cost, tier in zip(lower, tiers.steps, strict=False)]
    return f"{', '.join(steps)}, and {top} above" if steps else top


def _counting(price: Price, tiers: Tiers) -> str:
    if price.type == PriceType.SUBSCRIPTION:
        return "The number in service at the start of the month sets the price of all."
    whose = (
        "All dealers' records count together" if price.tier_scope == TierScope.RESELLER else "Each dealer counts alone"
    )
    how = (
        "the month's total sets the price of all"
        if tiers.mode == TierMode.VOLUME
        else "each record costs its own tier's price"
    )
    return f"{whose}, and {how}."


def _discount(span: Span[Discount]) -> Sentence:
    discount = span.what
    limits = [
        f" for the source {discount.source}" if discount.source else "",
        f" at {discount.dealer}" if discount.dealer else "",
        _first_months(discount),
        _through(span.last),
    ]
    return Sentence(f"{discount} takes {percent_off(discount)} off {discounted(discount)}{''.join(limits)}.", discount)


def percent_off(discount: Discount) -> str:
    return f"{discount.percent.normalize():f}%"


def discounted(discount: Discount) -> str:
    *others, last = [words for type, words in DISCOUNTED.items() if type in discount.charge_types]
    return f"{', '.join(others)} and {last}" if others else last


def _first_months(discount: Discount) -> str:
    if not discount.first_months:
        return ""
    months = "month" if discount.first_months == 1 else f"{discount.first_months} months"
    return f" in its first {months}" if discount.dealer_id else f" in each dealer's first {months}"


def _term(span: Span[BillingTerm] | None, month: Month) -> Sentence:
    length = TermLength(span.what.length) if span else TermLength.MONTHLY
    if not span or length == TermLength.MONTHLY:
        return Sentence(_PAYING[length])
    last = BillingTerms(((span.what.from_month, length.months),)).term_of(month).last.last_day
    return Sentence(f"{_PAYING[length]} This term ends on {in_words(last)}, and a stop takes effect then.")


def _through(last: date | None) -> str:
    return f" through {in_words(last)}" if last else ""


def in_words(day: date) -> str:
    return f"{day.day} {Month.of(day).name} {day.year}"
