"""Rules for a change of prices: what is charged stays as it is, and earlier dealers' setup fees need a decision."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple
from uuid import UUID

from django.db.models import Case, Max, Q, UUIDField, When
from django.db.models.functions import Coalesce

from accounts.models import Account
from core.calendar import ONE_DAY, Month, start_of
from core.errors import Refused
from invoicing.models import Charge
from invoicing.values import ChargeType
from pricing.kinds import PriceType
from pricing.layers import Prices
from pricing.models import Price
from pricing.timeline import Timeline
from products.resellers.billing.contract_loading import load_contract
from products.resellers.billing.loading import owing_a_setup
from products.resellers.billing.scope import CHARGE_TYPES, Scope
from products.resellers.corrections.reopen import compare_top_up_months
from products.resellers.models import Cursor

DaysByDealer = Mapping[UUID | None, Collection[date]]  # None stands for all the dealers with no price of their own.
ChargedDays = Mapping[tuple[UUID, str, UUID | None], DaysByDealer]  # By account, type of price and source.


def load_charged_days(
    prices: Collection[Price], account_ids: Collection[UUID], dealer_ids: Collection[UUID]
) -> ChargedDays:
    """Return the days whose price a charge used: the day that a fee fell due, and each service day of usage.

    Only `dealer_ids` are told apart. A pooled charge counts for each of them that has records in it.
    """
    types = {CHARGE_TYPES[each.type]: each.type for each in prices}
    sources = Q(*(Q(source=id) for id in {each.source_id for each in prices}), _connector=Q.OR)
    charges = Charge.objects.filter(sources, account__in=account_ids, type__in=types, cancelled_at=None)
    dealer = Case(When(dealer__in=dealer_ids, then="dealer"), output_field=UUIDField())
    dates = Coalesce("due_on", "service_start"), "service_end"
    spans = list(charges.values_list("account", "type", "source", *dates, dealer).distinct())
    pooled = charges.filter(type=ChargeType.USAGE, dealer=None) if dealer_ids else charges.none()
    for *span, shares in pooled.values_list("account", "type", "source", *dates, "shares"):
        spans += [(*span, id) for each in shares or () if (id := UUID(each["dealerId"])) in dealer_ids]
    days: defaultdict[tuple[UUID, str, UUID | None], defaultdict[UUID | None, set[date]]]
    days = defaultdict(lambda: defaultdict(set))
    for account_id, type, source_id, start, end, dealer_id in spans:
        used = [day for day in Month.of(start).days() if start <= day <= end] if type == ChargeType.USAGE else [start]
        days[account_id, types[ChargeType(type)], source_id][dealer_id].update(used)
    return days


def repriced_days(price: Price, versions: Timeline, *, before: Iterable[Prices], charged: ChargedDays) -> set[date]:
    """Return the charged days of any of these resellers that get another price once its owner has these `versions`."""
    found: set[date] = set()
    for prices in before:
        by_dealer = charged.get((prices.account_id, price.type, price.source_id), {})
        after = prices.with_versions(price.key, versions.versions)
        for dealer_id in [price.dealer_id] if price.dealer_id else by_dealer:
            old, new = (each.timeline(price.type, price.source_id, dealer_id) for each in (prices, after))
            found.update(old.days_priced_otherwise(new, by_dealer.get(dealer_id, ())))
    return found


def check_charged_days_keep_their_price(
    price: Price, *, old: Timeline, new: Timeline, before: Sequence[Prices], charged: ChargedDays
) -> None:
    """Refuse to turn the `old` versions of its owner into the `new` ones, if that reprices a charged day."""
    repriced = repriced_days(price, new, before=before, charged=charged)
    if not repriced:
        return
    complaint = "This would change the price of a day that is already charged."
    if price.cancelled_at:
        raise Refused(f"{complaint} Add a new version instead.", code="DAY_ALREADY_CHARGED")
    while repriced:
        earliest = Month.of(max(repriced)).next.first_day if price.tiers else max(repriced) + ONE_DAY
        later = old.with_version(replace(price.version, starts_at=start_of(earliest), requested_end_at=None))
        repriced = {day for day in repriced_days(price, later, before=before, charged=charged) if day >= earliest}
    advice = "If it really held from this day, apply it to what is charged, with a reason."
    message = f"{complaint} The earliest day allowed is {earliest}. {advice}"
    raise Refused(message, field="starts_at", code="DAY_ALREADY_CHARGED")


def load_topped_up(account_ids: Collection[UUID]) -> dict[UUID, Month]:
    """Return the last month that a run has topped up or passed, for the resellers that have one."""
    cursors = Cursor.objects.filter(account__in=account_ids).values_list("account", "next_top_up")
    last = {id: month.previous for id, month in cursors if month}
    charges = Charge.objects.filter(account__in=account_ids, type=ChargeType.TOP_UP, cancelled_at=None)
    for id, month in charges.values_list("account").annotate(Max("period")).order_by():
        last[id] = max(month, last.get(id, month))
    return last


class TopUpChanges(NamedTuple):
    altered: set[Month]
    waiting: set[Month]  # For a missing price, before the change or after it. Runs must look at these again.


def top_up_changes(account: Account, *, before: Prices, after: Prices, since: Month) -> TopUpChanges:
    """Find what other prices do to the months that runs have topped up or passed.

    A month that waited is not altered by the price that it waited for.
    """
    contract, scope, outcomes, waiting = load_contract(account), Scope(account=account, since=since), [], []
    for prices in (before, after):
        found = list(compare_top_up_months(scope, replace(contract, prices=prices)))
        uncharged = [(item.month, amount) for each in found for item, amount in each.uncharged.items()]
        mischarged = [(item.month, owed) for each in found for item, _, owed in each.mischarged]
        outcomes.append({(month, amount) for month, amount in uncharged + mischarged if amount is not None})
        waiting.append({month for month, amount in uncharged if amount is None})
    return TopUpChanges({month for month, _ in outcomes[1] - outcomes[0]} - waiting[0], waiting[0] | waiting[1])


class UnchargedSetup(NamedTuple):
    dealer_id: UUID
    name: str
    account_id: UUID
    first_paid_on: date


def load_uncharged_setups(account_ids: Collection[UUID]) -> defaultdict[UUID, list[UnchargedSetup]]:
    setups = defaultdict(list)
    dealers = owing_a_setup().filter(account__in=account_ids, is_charged=False).order_by("name", "id")
    for each in map(UnchargedSetup._make, dealers.values_list("id", "name", "account", "first_paid_on")):
        setups[each.account_id].append(each)
    return setups


def newly_owing_a_setup(uncharged: Iterable[UnchargedSetup], *, before: Prices, after: Prices) -> list[UnchargedSetup]:
    """Return the dealers whose first paid day had no setup price and now has one."""

    def is_priced(setup: UnchargedSetup, prices: Prices) -> bool:
        return bool(prices.timeline(PriceType.SETUP, None, setup.dealer_id).on(setup.first_paid_on))

    return [each for each in uncharged if is_priced(each, after) and not is_priced(each, before)]


_MOST_NAMED = 10


def check_setups_are_decided(reached: Sequence[UnchargedSetup], *, charge: bool | None) -> None:
    if reached and charge is None:
        more = len(reached) - _MOST_NAMED
        names = ", ".join(each.name for each in reached[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
        raise Refused(
            f"This covers the onboarding day of dealers who were charged no setup fee: {names}. "
            "Say whether to charge existing dealers.",
            field="charge_existing_dealers",
            code="EXISTING_DEALERS",
        )
