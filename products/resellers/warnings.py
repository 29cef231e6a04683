"""Warnings about input that is allowed but may surprise, shared by the API, the admin and imports.

These functions only read. Those about a dealer read only its own reseller's rows, because a credential that is bound to
one account sees the warnings.
"""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from uuid import UUID

from django.db.models import Model, QuerySet

from accounts.models import Dealer, Source
from core.calendar import ONE_DAY, Month, day_of
from core.ids import new_id
from invoicing.models import STANDING, Charge
from invoicing.values import ChargeType
from pricing.kinds import PriceType, name_of_price
from pricing.layers import PriceKey, Prices
from pricing.loading import load_prices
from pricing.models import Price
from pricing.timeline import Timeline, Version
from products.resellers.models import Reseller

_YEAR = timedelta(days=365)
_NO_FEE = "Dealers onboarded on the days without a price pay no setup fee."
_WAITING = "Charges for the days without a price wait until they have one."


def reseller_name_warnings(name: str, *, id: UUID | None) -> list[str]:
    return [reseller_namesake(name)] if _is_taken(name, Reseller.objects.all(), id=id) else []


def reseller_namesake(name: str) -> str:
    return f"Another reseller is already named {name}. Files must then give its id in place of the name."


def source_name_warnings(name: str, *, id: UUID | None) -> list[str]:
    if not _is_taken(name, Source.objects.all(), id=id):
        return []
    return [f"Another source is already named {name}. Each needs its own prices, and invoices show them alike."]


def dealer_name_warnings(name: str, *, id: UUID | None, account_id: UUID) -> list[str]:
    if not _is_taken(name, Dealer.objects.filter(account=account_id, cancelled_at=None), id=id):
        return []
    return [namesake_warning(name)]


def namesake_warning(name: str) -> str:
    return f"This reseller already has a dealer named {name}. Each is billed separately."


def _is_taken(name: str, records: QuerySet[Model], *, id: UUID | None) -> bool:
    """Say whether other records have this name. A record that already has it is not warned about again."""
    namesakes = set(records.filter(name__iexact=name).values_list("pk", flat=True))
    return bool(namesakes) and id not in namesakes


def onboarding_warnings(
    *,
    id: UUID | None = None,
    account_id: UUID,
    name: str,
    on: date | None = None,
    ended_on: date | None = None,
    billed_through: Month | None = None,
    usage_billed_through: Month | None = None,
    today: date,
    **_details: object,
) -> list[str]:
    prices = load_prices(account_id)
    return [
        *dealer_name_warnings(name, id=id, account_id=account_id),
        *start_warnings(on, prices=prices, billed_through=billed_through, ended_on=ended_on, today=today),
        *top_up_warnings(prices, billed_through, usage_billed_through),
    ]


def top_up_warnings(prices: Prices, *billed_through: Month | None) -> list[str]:
    """Warn if a new dealer's months that an earlier system billed take away top-ups which are charged."""
    through = max(filter(None, billed_through), default=None)
    if not through or not any(prices.of_type(PriceType.MINIMUM)):
        return []
    top_ups = Charge.objects.filter(STANDING, account=prices.account_id, type=ChargeType.TOP_UP, period__lte=through)
    if not (months := sorted(top_ups.values_list("period", flat=True))):
        return []
    return [
        "A month that an earlier system billed for any dealer has no minimum, so the next run cancels and credits "
        f"the top-up of {', '.join(map(str, months))}."
    ]


def dealer_start_warnings(dealer: Dealer, on: date | None, *, today: date) -> list[str]:
    """Return `start_warnings` for an existing dealer, or for one of its sources."""
    return start_warnings(on, prices=load_prices(dealer.account_id), billed_through=dealer.billed_through, today=today)


def start_warnings(
    on: date | None,
    *,
    prices: Prices,
    billed_through: Month | None,
    ended_on: date | None = None,
    today: date,
) -> list[str]:
    """Warn if billing would start a year or more before the first price. The year is probably a typo."""
    charged_from = max(on or today, billed_through.next.first_day if billed_through else date.min)
    if today - charged_from < _YEAR or (ended_on and ended_on < charged_from):
        return []
    first = min((version.starts_at for each in prices.versions.values() for version in each), default=None)
    if first and day_of(first) - charged_from < _YEAR:
        return []
    cause = f"this reseller's first price starts on {day_of(first)}" if first else "this reseller has no prices"
    return [
        f"Billing would start on {charged_from}, but {cause}. Each month without a price is listed under Missing "
        "prices. Check the year, or say through which month an earlier system billed the dealer."
    ]


def source_removal_warnings(dealer: Dealer, source_id: UUID) -> list[str]:
    staying = [each.source_id for each in dealer.sources if not each.own_end]
    if dealer.base.ends_on or staying != [source_id]:
        return []
    return [
        f"This is the last source of {dealer}, whose base subscription is still billed without one. "
        "To end that too, disable the dealer."
    ]


def billed_elsewhere_warnings(dealers: Iterable[Dealer], *, stop_on: date) -> list[str]:
    """Warn of a stop before months that an earlier system billed. Duebook has no charges of those to credit."""
    first = Month.of(stop_on).next
    return [
        f"An earlier system billed {dealer} through {dealer.billed_through}, so nothing was credited for the months "
        f"from {first} through then. If they are not owed, issue a credit note on its invoices."
        for dealer in dealers
        if dealer.billed_through and first <= dealer.billed_through
    ]


def new_price_warnings(
    *,
    account_id: UUID | None = None,
    price_list_id: UUID | None = None,
    dealer_id: UUID | None = None,
    type: str,
    source_id: UUID | None = None,
    starts_at: datetime,
    requested_end_at: datetime | None = None,
    replaces: UUID | None = None,
    today: date,
    **_terms: object,
) -> list[str]:
    """Warn of the days that would have no price once a version is added, or has replaced another."""
    if not (holder_id := account_id or price_list_id):
        return []
    new = Version(id=new_id(), amount=Decimal(0), starts_at=starts_at, requested_end_at=requested_end_at)
    timeline = load_prices(holder_id).of_owner(PriceKey(dealer_id or holder_id, type, source_id))
    after = (timeline.without(replaces) if replaces else timeline).with_version(new)
    source = Source.objects.filter(id=source_id).first() if source_id else None
    return list(_gaps(after, type, source, since=min(today, day_of(starts_at))))


def stored_price_warnings(price: Price, *, today: date) -> list[str]:
    return gaps_after(price, load_prices(price.holder_id), today=today)


def gaps_after(price: Price, prices: Prices, *, today: date) -> list[str]:
    timeline = prices.of_owner(price.key)
    return list(_gaps(timeline, price.type, price.source, since=min(today, day_of(price.starts_at))))


def cancelled_price_warnings(price: Price, *, today: date) -> list[str]:
    after = load_prices(price.holder_id).of_owner(price.key).without(price.id)
    return list(_gaps(after, price.type, price.source, since=today))


def own_price_warnings(prices: Prices, month: Month) -> list[str]:
    """Warn if a reseller that joins a list has prices of its own, which hide the list's."""
    list_id, day = prices.list_in(month), month.first_day
    listed = [key._replace(owner_id=prices.account_id) for key in prices.versions if key.owner_id == list_id]
    hidden = [key for key in listed if Timeline(prices.versions.get(key, ())).on(day)]
    sources = Source.objects.in_bulk([key.source_id for key in hidden if key.source_id])
    names = sorted(name_of_price(type, sources[id].name if id else None) for _, type, id in hidden)
    return [f"The reseller's own prices come before the list's, until they end: {', '.join(names)}."] if names else []


def _gaps(timeline: Timeline, type: str, source: Source | None, *, since: date) -> Iterator[str]:
    """Describe each gap between versions, except those that ended before `since` or that a price beneath fills."""
    for version, following in zip(timeline.versions, [*timeline.versions[1:], None], strict=False):
        if not version.requested_end_at or type == PriceType.MINIMUM:
            continue
        last_day = day_of(version.requested_end_at - datetime.resolution)
        resumes_on = day_of(following.starts_at) if following else None
        if resumes_on and (resumes_on - last_day <= ONE_DAY or resumes_on < since):
            continue
        if timeline.beneath(last_day + ONE_DAY):
            continue
        name = name_of_price(type, source.name if source else None)
        gap = f"the next starts only on {resumes_on}" if resumes_on else "none follows it"
        yield f"{name}: the price ends on {last_day}, and {gap}. {_NO_FEE if type == PriceType.SETUP else _WAITING}"
