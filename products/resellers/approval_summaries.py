"""A change of price, as an approver sees it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from uuid import UUID

from django.db.models import Sum

from accounts.models import Dealer, Subscription
from approvals.arguments import register_type
from approvals.changes import Change, Term, exact_text, format_signed, percent_change
from core.calendar import ONE_DAY, Month, day_of
from core.exact_json import timestamp
from core.money import ZERO, Currency
from pricing.kinds import PriceType
from pricing.layers import Prices
from pricing.models import ListMembership, Price, PriceList
from pricing.tiers import Tiers, write_tiers
from pricing.timeline import Timeline, Version
from usage.models import DailyUsage

register_type("tiers", Tiers)
_NO_END = Term("through", "Through", "No end", None)


def of_price(
    price: Price,
    reached: Iterable[Prices],
    *,
    old: Version | None,
    new: Version | None,
    more: Sequence[Term],
    today: date,
) -> Change:
    """Describe what writing `price` does: `new` is charged in place of `old`. `reached` has its resellers' prices."""
    currency, end = price.currency, price.requested_end_at
    terms = [
        *([Term("priceList", "Price list", str(price.owner), str(price.price_list_id))] if price.price_list_id else []),
        *([Term("dealer", "Dealer", str(price.owner), str(price.dealer_id))] if price.dealer_id else []),
        Term("price", "Price of", price.name, f"{price.type} {price.source or ''}".strip()),
        Term("old", "Old price", _in_words(old, currency), _as_value(old)),
        Term("new", "New price", _in_words(new, currency), _as_value(new)),
        Term.of("from", "From", _moment(price.starts_at, day=day_of(price.starts_at))),
        Term.of("through", "Through", _moment(end, day=day_of(end) - ONE_DAY)) if end else _NO_END,
        *more,
    ]
    if old and new and (old.id == new.id or (old.id == price.corrects_id and old.starts_at != new.starts_at)):
        terms.append(Term.of("wasFrom", "Was from", _moment(old.starts_at, day=day_of(old.starts_at))))

    dealers, quantities, basis = _affected_dealers(price, reached, today=today)
    before, after = (sum(map(each.cost, quantities), ZERO) if each else ZERO for each in (old, new))
    if old and new and (old.tiers or new.tiers):
        percent = percent_change(before, after)
    else:
        percent = percent_change(old.amount if old else None, new.amount if new else None)
    notes = {
        "Change": percent,
        "Dealers affected": f"{dealers:,}",
        "Monthly effect": format_signed(after - before, currency),
        "Estimated from": basis,
    }
    return Change(table="Prices", record_id=price.id, account=price.account, terms=terms, notes=notes, is_price=True)


def of_existing_dealers(count: int, *, charge: bool | None) -> list[Term]:
    """Say what happens to the dealers whom a setup price reaches after they were onboarded."""
    words = f"{count:,} {'charged' if charge else 'not charged'}"
    return [Term("existingDealers", "Existing dealers", words, str(count))] if count else []


def of_membership(membership: ListMembership, *, replaced: Sequence[UUID | None], more: Sequence[Term]) -> Change:
    """`replaced` are the lists that the reseller would have been on from that month, in order."""
    lists = PriceList.objects.in_bulk([id for id in replaced if id])
    old = ", then ".join(lists[id].name if id else "None" for id in replaced)
    terms = [
        Term("old", "Old list", old, " ".join(map(str, replaced))),
        Term("new", "New list", str(membership.price_list or "None"), str(membership.price_list_id)),
        Term.of("from", "From", str(membership.from_month)),
        *more,
    ]
    return Change(table="Price lists", record_id=membership.id, account=membership.account, terms=terms, is_price=True)


def _affected_dealers(price: Price, reached: Iterable[Prices], *, today: date) -> tuple[int, list[int], str]:
    """Return the number of dealers who pay this price, the monthly quantities that it prices, and their basis."""
    day, month = max(today, day_of(price.starts_at)), Month.of(today).previous
    days, list_id = (month.first_day, month.last_day), price.price_list_id
    contracts = {each.account_id: each for each in reached if not list_id or each.list_in(Month.of(day)) == list_id}

    def pays_it(account_id: UUID, dealer_id: UUID) -> bool:
        if price.dealer_id:
            return dealer_id == price.dealer_id
        above = [dealer_id, account_id] if list_id else [dealer_id]
        own = (contracts[account_id].versions.get(price.key._replace(owner_id=id)) for id in above)
        return not any(versions and Timeline(versions).on(day) for versions in own)

    if price.type == PriceType.SETUP:
        onboarded = Dealer.objects.filter(account__in=contracts, cancelled_at=None, onboarded_on__range=days)
        new = sum(pays_it(*each) for each in onboarded.values_list("account", "id"))
        return new, [new], f"Dealers onboarded in {month}"
    subscriptions = Subscription.objects.filter(account__in=contracts, source=price.source_id, starts_on__lte=day)
    in_service = subscriptions.exclude(ends_on__lt=day).values_list("account", "dealer").distinct()
    accounts = {dealer_id: account_id for account_id, dealer_id in in_service if pays_it(account_id, dealer_id)}
    if price.type == PriceType.MINIMUM:
        return len(accounts), [1] * len(contracts), "The minimum itself, before any charge counts towards it"
    if price.type == PriceType.SUBSCRIPTION:
        return len(accounts), list(Counter(accounts.values()).values()), "Dealers in service"
    usage, quantities = DailyUsage.objects.filter(account__in=contracts, day__range=days), Counter[UUID]()
    for dealer_id, records in usage.values_list("dealer").annotate(Sum("quantity")):
        if dealer_id in accounts:
            quantities[accounts[dealer_id] if price.version.is_pooled else dealer_id] += int(records)
    return len(accounts), list(quantities.values()), f"Their usage in {month}"


def _in_words(version: Version | None, currency: Currency) -> str:
    if version and version.tiers:
        pooled = ", pooled over all dealers" if version.is_pooled else ""
        return f"{version.tiers.mode}{pooled}, in {currency.code}\n{write_tiers(version.tiers, currency=currency)}"
    return currency.format(version.amount) if version else "None"


def _as_value(version: Version | None) -> str | None:
    if version and version.tiers:
        steps = [f"{up_to or ''}:{exact_text(price)}" for up_to, price in version.tiers.steps]
        return " ".join([version.tiers.mode, *steps, *(["pooled"] if version.is_pooled else [])])
    return exact_text(version.amount) if version else None


def _moment(instant: datetime, *, day: date) -> str:
    return str(day) if timestamp(instant) == timestamp(day_of(instant)) else timestamp(instant)
