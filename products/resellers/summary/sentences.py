"""What a deal says on a given day, and what changes after it, as plain text in the active language."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple, TypeVar

from django.utils.translation import gettext, gettext_noop, pgettext

from core.calendar import ONE_DAY, Month
from core.language import write_day, write_money, write_number, write_percent
from invoicing.values import ChargeType
from pricing.kinds import PriceType, TermLength, TierScope
from pricing.models import BillingTerm, Discount, Price, PriceList
from pricing.tiers import TierMode, Tiers
from products.resellers.billing.paying_ahead import BillingTerms
from products.resellers.summary.deal import Deal, Span

T = TypeVar("T")

DISCOUNTED: dict[str, str] = {
    ChargeType.SETUP: gettext_noop("setup fees"),
    ChargeType.SUBSCRIPTION: gettext_noop("subscriptions"),
    ChargeType.USAGE: gettext_noop("usage"),
}
_PAYING = {
    TermLength.MONTHLY: gettext_noop("Subscriptions are paid a month at a time."),
    TermLength.QUARTERLY: gettext_noop("Subscriptions are paid three months ahead."),
    TermLength.ANNUAL: gettext_noop("Subscriptions are paid a year ahead."),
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


def summarise(deal: Deal, *, today: date, for_customer: bool = False) -> Summary:
    """A customer is told its prices, but not which list they come from, nor what finance has yet to price."""
    prices = [span for lane in deal.prices for span in lane if span.covers(today)]
    minimum = next((each for each in prices if each.what.type == PriceType.MINIMUM), None)
    changes = [*([] if for_customer else _changes_for_staff(deal)), *_changes(deal)]
    return Summary(
        price_list=Sentence("") if for_customer else _listed(_on(deal.lists, today)),
        prices=[_price(each) for each in prices if each is not minimum],
        dealers_prices=[_price(span) for lane in deal.dealers_prices for span in lane if span.covers(today)],
        discounts=[_discount(each) for each in deal.discounts if each.covers(today)],
        minimum=_price(minimum) if minimum else Sentence(gettext("There is no minimum.")),
        term=_term(_on(deal.terms, today), Month.of(today)),
        changes=sorted((each for each in changes if each[0] > today), key=lambda each: each[0]),
    )


def _changes_for_staff(deal: Deal) -> Iterator[tuple[date, Sentence]]:
    yield from ((each.first, _listed(each)) for each in deal.lists)
    for day, price_list in _ends(deal.lists):
        yield day, Sentence(f"The price list {price_list} no longer applies.", price_list)
    for day, price in (end for lane in deal.prices for end in _ends(lane)):
        if price.type in (PriceType.SUBSCRIPTION, PriceType.PER_RECORD):
            yield day, Sentence(f"{_subject(price)} has no price, so it cannot be billed.", price)


def _changes(deal: Deal) -> Iterator[tuple[date, Sentence]]:
    for lane in (*deal.prices, *deal.dealers_prices):
        yield from ((each.first, _price(each)) for each in lane)
        yield from ((day, Sentence(text, price)) for day, price in _ends(lane) if (text := _price_ended(price)))
    for span in deal.discounts:
        yield span.first, _discount(span)
        for day, each in _ends([span]):
            yield day, Sentence(gettext("The discount %(name)s no longer applies.") % {"name": each}, each)
    yield from ((each.first, Sentence(gettext(_PAYING[TermLength(each.what.length)]))) for each in deal.terms)


def _on(spans: Sequence[Span[T]], day: date) -> Span[T] | None:
    return next((each for each in spans if each.covers(day)), None)


def _ends(spans: Sequence[Span[T]]) -> list[tuple[date, T]]:
    """Return the day after each span that no other follows at once."""
    ends = [(each.last + ONE_DAY, each.what) for each in spans if each.last and each.last < date.max]
    return [(day, what) for day, what in ends if not _on(spans, day)]


def _listed(span: Span[PriceList] | None) -> Sentence:
    if not span:
        return Sentence("No price list applies.")
    text = f"The price list {span.what} applies{_through(span.last)}, where no other price is agreed."
    return Sentence(text, span.what)


def _price(span: Span[Price]) -> Sentence:
    price, amount = span.what, write_money(span.what.amount, span.what.currency)
    words = {"subject": _subject(price), "through": _through(span.last), "amount": amount}
    if price.type == PriceType.MINIMUM:
        text = gettext("Subscriptions and usage are topped up to %(amount)s a month%(through)s.") % words
    elif tiers := price.tiers:
        words["tiers"] = _tiers(price, tiers)
        text = gettext("%(subject)s is priced in tiers%(through)s: %(tiers)s.") % words + f" {_counting(price, tiers)}"
    else:
        text = gettext("%(subject)s costs %(amount)s %(unit)s%(through)s.") % (words | {"unit": unit_of(price)})
    return Sentence(_for_dealer(price, text), price)


def _price_ended(price: Price) -> str | None:
    if price.dealer:
        text = gettext("%(subject)s goes back to the price that other dealers pay.") % {"subject": _subject(price)}
        return _for_dealer(price, text)
    if price.type == PriceType.SETUP:
        return gettext("There is no setup fee.")
    return gettext("There is no minimum commitment.") if price.type == PriceType.MINIMUM else None


def _for_dealer(price: Price, text: str) -> str:
    if not price.dealer:
        return text
    return gettext("For %(dealer)s, %(sentence)s") % {"dealer": price.dealer, "sentence": text[0].lower() + text[1:]}


def _subject(price: Price) -> str:
    if price.source:
        return gettext("The source %(source)s") % {"source": price.source}
    if price.type == PriceType.SUBSCRIPTION:
        return gettext("The base subscription")
    return pgettext("subject", "Setup") if price.type == PriceType.SETUP else pgettext("subject", "Usage")


def unit_of(price: Price) -> str:
    if price.type == PriceType.SETUP:
        return gettext("once") if price.dealer_id else gettext("for each new dealer")
    if price.type == PriceType.PER_RECORD:
        return gettext("a record")
    return gettext("a month") if price.dealer_id else gettext("a month for each dealer")


def _tiers(price: Price, tiers: Tiers) -> str:
    """Write "free up to 1,000 records, and 0.10 USD a record above"."""
    if price.type == PriceType.PER_RECORD:
        step, each = gettext("%(cost)s up to %(limit)s records"), gettext("a record")
    else:
        step, each = gettext("%(cost)s up to %(limit)s subscriptions"), gettext("a month")
    *lower, top = [
        f"{write_money(tier.price, price.currency)} {each}" if tier.price else gettext("free") for tier in tiers.steps
    ]
    limits = [write_number(tier.up_to) for tier in tiers.steps if tier.up_to]
    steps = ", ".join(step % {"cost": cost, "limit": limit} for cost, limit in zip(lower, limits, strict=True))
    return gettext("%(steps)s, and %(cost)s above") % {"steps": steps, "cost": top} if steps else top


def _counting(price: Price, tiers: Tiers) -> str:
    if price.type == PriceType.SUBSCRIPTION:
        return gettext("The number in service at the start of the month sets the price of all.")
    is_pooled = price.tier_scope == TierScope.RESELLER
    whose = gettext("All dealers' records count together") if is_pooled else gettext("Each dealer counts alone")
    if tiers.mode == TierMode.VOLUME:
        return gettext("%(whose)s, and the month's total sets the price of all.") % {"whose": whose}
    return gettext("%(whose)s, and each record costs its own tier's price.") % {"whose": whose}


def _discount(span: Span[Discount]) -> Sentence:
    discount = span.what
    limits = [
        gettext(" for the source %(source)s") % {"source": discount.source} if discount.source else "",
        gettext(" at %(dealer)s") % {"dealer": discount.dealer} if discount.dealer else "",
        _first_months(discount),
        _through(span.last),
    ]
    words = {
        "name": discount,
        "percent": percent_off(discount),
        "what": discounted(discount),
        "limits": "".join(limits),
    }
    return Sentence(gettext("%(name)s takes %(percent)s off %(what)s%(limits)s.") % words, discount)


def percent_off(discount: Discount) -> str:
    return write_percent(discount.percent)


def discounted(discount: Discount) -> str:
    *others, last = [gettext(words) for type, words in DISCOUNTED.items() if type in discount.charge_types]
    return gettext("%(others)s and %(last)s") % {"others": ", ".join(others), "last": last} if others else last


def _first_months(discount: Discount) -> str:
    if not (count := discount.first_months):
        return ""
    if count == 1:
        return gettext(" in its first month") if discount.dealer_id else gettext(" in each dealer's first month")
    if discount.dealer_id:
        return gettext(" in its first %(count)s months") % {"count": count}
    return gettext(" in each dealer's first %(count)s months") % {"count": count}


def _term(span: Span[BillingTerm] | None, month: Month) -> Sentence:
    length = TermLength(span.what.length) if span else TermLength.MONTHLY
    paying = gettext(_PAYING[length])
    if not span or length == TermLength.MONTHLY:
        return Sentence(paying)
    last = BillingTerms(((span.what.from_month, length.months),)).term_of(month).last.last_day
    ending = gettext("This term ends on %(day)s, and a stop takes effect then.") % {"day": write_day(last)}
    return Sentence(f"{paying} {ending}")


def _through(last: date | None) -> str:
    return gettext(" through %(day)s") % {"day": write_day(last)} if last else ""
