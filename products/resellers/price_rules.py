"""Rules for a new price version: charged days keep their price, and earlier dealers' setup fees need a decision."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date
from uuid import UUID

from django.db.models import Q

from accounts.models import Dealer
from core.calendar import ONE_DAY, Month, start_of
from core.errors import Refused
from invoicing.models import Charge
from invoicing.values import ChargeType
from pricing.models import Price
from pricing.timeline import Timeline
from products.resellers.billing.loading import owing_a_setup
from products.resellers.billing.scope import CHARGE_TYPES


def check_charged_days_keep_their_price(
    price: Price, *, charged: Sequence[date], before: Timeline, after: Timeline
) -> None:
    """Refuse a change to `price` if a charged day has different prices in `before` and `after`."""
    repriced = before.days_priced_otherwise(after, charged)
    if not repriced:
        return
    complaint = "This would change the price of a day that is already charged."
    if price.cancelled_at:
        raise Refused(f"{complaint} Add a new version instead.", code="DAY_ALREADY_CHARGED")
    while repriced:
        earliest = max(repriced) + ONE_DAY
        later = replace(price.version, starts_at=start_of(earliest), requested_end_at=None)
        repriced = before.days_priced_otherwise(before.with_version(later), [day for day in charged if day >= earliest])
    advice = "If it really held from this day, apply it to what is charged, with a reason."
    message = f"{complaint} The earliest day allowed is {earliest}. {advice}"
    raise Refused(message, field="starts_at", code="DAY_ALREADY_CHARGED")


def load_charged_days(prices: Collection[Price]) -> defaultdict[tuple[UUID, str, UUID | None], list[date]]:
    """Return the days whose price a charge used: the first day of a setup or a month, and each service day of usage.

    They are keyed by account, type of price and source.
    """
    types = {CHARGE_TYPES[each.type]: each.type for each in prices}
    sources = Q(*(Q(source=id) for id in {each.source_id for each in prices}), _connector=Q.OR)
    charges = Charge.objects.filter(sources, account__in={each.account_id for each in prices}, type__in=types)
    spans = charges.filter(cancelled_at=None).values_list("account", "type", "source", "service_start", "service_end")
    days: defaultdict[tuple[UUID, str, UUID | None], list[date]] = defaultdict(list)
    for account_id, type, source_id, start, end in spans.distinct():
        used = [day for day in Month.of(start).days() if start <= day <= end] if type == ChargeType.USAGE else [start]
        days[account_id, types[ChargeType(type)], source_id] += used
    return days


def load_uncharged_setups(account_ids: Collection[UUID]) -> defaultdict[UUID, list[Dealer]]:
    dealers = defaultdict(list)
    for each in owing_a_setup(*account_ids).filter(is_charged=False).order_by("name", "id"):  # type: ignore[misc]
        dealers[each.account_id].append(each)
    return dealers


_MOST_NAMED = 10


def newly_owing_a_setup(
    uncharged: Sequence[Dealer], *, before: Timeline, after: Timeline, charge: bool | None
) -> list[Dealer]:
    """Return the dealers whose onboarding day had no setup price and now has one. `charge` must decide for them."""
    liable = (each for each in uncharged if not each.is_setup_exempt)
    reached = [each for each in liable if after.on(each.onboarded_on) and not before.on(each.onboarded_on)]
    if reached and charge is None:
        more = len(reached) - _MOST_NAMED
        names = ", ".join(each.name for each in reached[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
        raise Refused(
            f"This covers the onboarding day of dealers who were charged no setup fee: {names}. "
            "Say whether to charge existing dealers.",
            field="charge_existing_dealers",
            code="EXISTING_DEALERS",
        )
    return reached
