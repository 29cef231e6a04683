"""Putting versions of prices in place: each is checked in memory, and any number are saved together."""

from collections.abc import Collection
from datetime import datetime
from uuid import UUID

from accounts.models import Dealer
from approvals.changes import Term
from approvals.gate import propose
from core.calendar import Month, day_of
from core.context import Context
from core.errors import Refused
from pricing.kinds import PriceType
from pricing.loading import load_prices_of, store_ends
from pricing.models import Price
from pricing.terms import check_tiers_span_whole_months
from pricing.timeline import Timeline
from products.resellers import approval_summaries
from products.resellers.billing import cursor
from products.resellers.billing.problems import refresh_missing_prices
from products.resellers.models import MissingPrice
from products.resellers.price_rules import (
    check_charged_days_keep_their_price,
    load_charged_days,
    load_uncharged_setups,
    newly_owing_a_setup,
)


class PriceBook:
    """What the rules need to know to `put` these prices, whose resellers are locked.

    Only a correction may change the price of charged days.
    """

    def __init__(self, prices: Collection[Price], *, is_correction: bool = False, context: Context) -> None:
        self.is_correction, self.context = is_correction, context
        loaded = load_prices_of({each.account_id for each in prices})
        self._timelines = {each.key: loaded[each.account_id].timeline(each.type, each.source_id) for each in prices}
        self._charged_days = load_charged_days([] if is_correction else prices)
        self._uncharged = load_uncharged_setups({each.account_id for each in prices if each.type == PriceType.SETUP})
        self._unsaved: list[Price] = []
        self._exempted: list[UUID] = []
        self._rewound: dict[UUID, Month] = {}

    def put(self, price: Price, *, charge_existing_dealers: bool | None = None) -> None:
        """Add, change or cancel a version, replacing any that it corrects. A refused one leaves no trace."""
        timelines, key = self._timelines, price.key
        before = timelines[key]
        replaced = price.corrects_id if self.is_correction and price.corrects_id else price.id
        others = before.without(replaced)
        _check_dates(price, taken={version.starts_at for version in others.versions})
        after = others if price.cancelled_at else others.with_version(price.version)
        check_tiers_span_whole_months(after)
        if not self.is_correction:
            charged = self._charged_days[key]
            check_charged_days_keep_their_price(price, charged=charged, before=before, after=after)
        terms = self._decide_setup_fees(price, before=before, after=after, charge=charge_existing_dealers)
        timelines[key] = after
        self._unsaved.append(price)

        first_day, today = day_of(price.starts_at), self.context.today
        old = next((version for version in before.versions if version.id == replaced), before.on(first_day))
        new = after.on(first_day) if price.cancelled_at else price.version
        propose(
            lambda: approval_summaries.of_price(price, old=old, new=new, more=terms, today=today), context=self.context
        )

    def _decide_setup_fees(self, price: Price, *, before: Timeline, after: Timeline, charge: bool | None) -> list[Term]:
        """Charge or exempt the dealers whom a setup price now reaches, and say so for an approver."""
        account_id = price.account_id
        uncharged = self._uncharged[account_id] if price.type == PriceType.SETUP else []
        reached = newly_owing_a_setup(uncharged, before=before, after=after, charge=charge)
        if not reached:
            return []
        if charge:
            month = Month.of(min(each.onboarded_on for each in reached))
            self._rewound[account_id] = min(month, self._rewound.get(account_id, month))
        else:
            for each in reached:
                each.is_setup_exempt = True
            self._exempted += [each.id for each in reached]
        words = f"{len(reached):,} {'charged' if charge else 'not charged'}"
        return [Term("existingDealers", "Existing dealers", words, str(len(reached)))]

    def save(self) -> None:
        """Store what was put since the last time."""
        prices, at = self._unsaved, self.context.at
        timelines = {each: self._timelines[each.key] for each in prices}
        ends = {id: end for timeline in set(timelines.values()) for id, end in timeline.ends().items()}
        Dealer.objects.filter(id__in=self._exempted).update(is_setup_exempt=True)
        cursor.rewind_each(self._rewound)
        if self.is_correction:
            Price.objects.filter(id__in=[each.corrects_id for each in prices]).update(cancelled_at=at, updated_at=at)
        for price in prices:
            price.ends_at, price.updated_at = ends.get(price.id, price.ends_at), at
            if not price._state.adding:
                price.save()
        Price.objects.bulk_create([each for each in prices if each._state.adding])
        store_ends(set(timelines.values()), context=self.context)
        if not self.is_correction:
            self._refresh_missing_prices(prices)
        self._unsaved, self._exempted, self._rewound = [], [], {}

    def _refresh_missing_prices(self, prices: Collection[Price]) -> None:
        missing = MissingPrice.objects.filter(account__in={each.account_id for each in prices})
        waiting = set(missing.values_list("account", "type", "source").distinct())
        for account in {each.account for each in prices if (each.account_id, each.type, each.source_id) in waiting}:
            refresh_missing_prices(account, today=self.context.today)


def store_version(
    price: Price, *, is_correction: bool = False, charge_existing_dealers: bool | None = None, context: Context
) -> Price:
    book = PriceBook([price], is_correction=is_correction, context=context)
    book.put(price, charge_existing_dealers=charge_existing_dealers)
    book.save()
    return price


def _check_dates(price: Price, *, taken: set[datetime]) -> None:
    if price.requested_end_at and price.requested_end_at <= price.starts_at:
        raise Refused("A version must end after it starts.", field="requested_end_at")
    if price.starts_at in taken:
        raise Refused(
            f"Another version of this price starts at {price.starts_at:%Y-%m-%d %H:%M:%S} UTC. Choose another start.",
            field="starts_at",
        )
