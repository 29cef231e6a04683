"""Putting versions of prices in place: each is checked in memory, and any number are saved together."""

from collections.abc import Collection, Mapping
from datetime import datetime
from functools import cached_property
from uuid import UUID

from accounts.models import Dealer
from approvals.changes import Term
from approvals.gate import propose
from core.calendar import Month, day_of
from core.context import Context
from core.errors import Refused
from pricing.kinds import PriceType
from pricing.layers import Prices
from pricing.loading import load_prices_of, store_ends
from pricing.models import Price
from pricing.terms import check_whole_months
from pricing.timeline import Timeline
from products.resellers import approval_summaries, price_rules
from products.resellers.billing import cursor
from products.resellers.billing.problems import refresh_missing_prices
from products.resellers.corrections.contract_change import AlreadyCharged
from products.resellers.models import MissingPrice
from products.resellers.price_owners import Owners


class PriceBook:
    """What the rules need to know to `put` these prices, whose `owners` are locked.

    Only a correction may change what is charged.
    """

    def __init__(
        self, prices: Collection[Price], owners: Owners, *, is_correction: bool = False, context: Context
    ) -> None:
        self.owners, self.is_correction, self.context = owners, is_correction, context
        self._prices = load_prices_of({*owners.resellers, *owners.lists})
        priced = {key.owner_id for each in self._prices.values() for key in each.versions}
        dealer_ids = (priced | {each.key.owner_id for each in prices}) - self._prices.keys()
        dealer_ids -= {id for each in self._prices.values() for _, id in each.lists}
        self._charged_days = price_rules.load_charged_days(
            [] if is_correction else prices, owners.resellers, dealer_ids
        )
        setups = {each.holder_id: each for each in prices if each.type == PriceType.SETUP}.values()
        self._uncharged = price_rules.load_uncharged_setups({r.id for each in setups for r in owners.reached_by(each)})
        self._unsaved: list[Price] = []
        self._exempted: list[UUID] = []
        self._rewound: dict[UUID, Month] = {}
        self._waiting_top_ups: dict[UUID, Month] = {}

    def put(self, price: Price, *, charge_existing_dealers: bool | None = None) -> None:
        """Add, change or cancel a version, replacing any that it corrects. A refused one leaves no trace."""
        before = self._timeline(price)
        replaced = price.corrects_id if self.is_correction and price.corrects_id else price.id
        others = before.without(replaced)
        _check_dates(price, taken={version.starts_at for version in others.versions})
        after = others if price.cancelled_at else others.with_version(price.version)
        check_whole_months(price.type, after)
        reached = [each.id for each in self.owners.reached_by(price)]
        changed = {id: self._prices[id].with_versions(price.key, after.versions) for id in reached}
        waiting = {} if self.is_correction else self._check_charged(price, changed, old=before, new=after)
        terms = self._decide_setup_fees(price, changed, charge=charge_existing_dealers)
        self._prices |= {price.holder_id: self._prices[price.holder_id].with_versions(price.key, after.versions)}
        self._prices |= changed
        self._unsaved.append(price)
        for id, month in waiting.items():
            _keep_earliest(self._waiting_top_ups, id, month)

        first_day, today = day_of(price.starts_at), self.context.today
        old = next((version for version in before.versions if version.id == replaced), before.on(first_day))
        new = after.on(first_day) if price.cancelled_at else price.version
        propose(
            lambda: approval_summaries.of_price(price, changed.values(), old=old, new=new, more=terms, today=today),
            context=self.context,
        )

    def _timeline(self, price: Price) -> Timeline:
        return self._prices[price.holder_id].of_owner(price.key)

    @cached_property
    def _topped_up(self) -> dict[UUID, Month]:
        return price_rules.load_topped_up(self.owners.resellers)

    def _check_charged(
        self, price: Price, changed: Mapping[UUID, Prices], *, old: Timeline, new: Timeline
    ) -> dict[UUID, Month]:
        """Refuse a change to what is charged. Return each reseller's first month whose top-up waits for a price."""
        before, charged = [self._prices[id] for id in changed], self._charged_days
        altered, waiting, since = set[Month](), dict[UUID, Month](), Month.of(day_of(price.starts_at))
        if price.type == PriceType.MINIMUM:
            altered.update(map(Month.of, price_rules.repriced_days(price, new, before=before, charged=charged)))
        else:
            price_rules.check_charged_days_keep_their_price(price, old=old, new=new, before=before, charged=charged)
        for id, after in changed.items() if price.type != PriceType.SETUP else ():
            if any(after.of_type(PriceType.MINIMUM)) and since <= self._topped_up.get(id, since.previous):
                reseller = self.owners.resellers[id]
                found = price_rules.top_up_changes(reseller, before=self._prices[id], after=after, since=since)
                altered |= found.altered
                waiting |= {id: min(found.waiting)} if found.waiting else {}
        if altered:
            raise AlreadyCharged(max(altered), field="starts_at")
        return waiting

    def _decide_setup_fees(self, price: Price, changed: Mapping[UUID, Prices], *, charge: bool | None) -> list[Term]:
        """Charge or exempt the dealers whom a setup price now reaches, and say so for an approver."""
        if price.type != PriceType.SETUP:
            return []
        reached = [
            setup
            for id, after in changed.items()
            for setup in price_rules.newly_owing_a_setup(self._uncharged[id], before=self._prices[id], after=after)
        ]
        price_rules.check_setups_are_decided(reached, charge=charge)
        if charge:
            for each in reached:
                _keep_earliest(self._rewound, each.account_id, Month.of(each.first_paid_on))
        elif exempted := {each.dealer_id for each in reached}:
            self._exempted += exempted
            for id in changed:
                self._uncharged[id] = [each for each in self._uncharged[id] if each.dealer_id not in exempted]
        return approval_summaries.of_existing_dealers(len(reached), charge=charge)

    def save(self) -> None:
        """Store what was put since the last time."""
        prices, at = self._unsaved, self.context.at
        timelines = {self._timeline(each) for each in prices}
        ends = {id: end for timeline in timelines for id, end in timeline.ends().items()}
        Dealer.objects.filter(id__in=self._exempted).update(is_setup_exempt=True)
        cursor.rewind_each(self._rewound, with_top_ups=False)
        for id, month in self._waiting_top_ups.items():
            cursor.rewind_top_ups([id], month)
        if self.is_correction:
            Price.objects.filter(id__in=[each.corrects_id for each in prices]).update(cancelled_at=at, updated_at=at)
        for price in prices:
            price.ends_at, price.updated_at = ends.get(price.id, price.ends_at), at
            if not price._state.adding:
                price.save()
        Price.objects.bulk_create([each for each in prices if each._state.adding])
        store_ends(timelines, context=self.context)
        if not self.is_correction:
            self._refresh_missing_prices(prices)
        self._unsaved, self._exempted, self._rewound, self._waiting_top_ups = [], [], {}, {}

    def _refresh_missing_prices(self, prices: Collection[Price]) -> None:
        changed = {(r.id, each.type, each.source_id) for each in prices for r in self.owners.reached_by(each)}
        missing = MissingPrice.objects.filter(account__in={id for id, *_ in changed})
        for id in {id for id, *_ in changed.intersection(missing.values_list("account", "type", "source").distinct())}:
            refresh_missing_prices(self.owners.resellers[id], today=self.context.today)


def store_version(
    price: Price,
    owners: Owners,
    *,
    is_correction: bool = False,
    charge_existing_dealers: bool | None = None,
    context: Context,
) -> Price:
    book = PriceBook([price], owners, is_correction=is_correction, context=context)
    book.put(price, charge_existing_dealers=charge_existing_dealers)
    book.save()
    return price


def _keep_earliest(months: dict[UUID, Month], id: UUID, month: Month) -> None:
    months[id] = min(month, months.get(id, month))


def _check_dates(price: Price, *, taken: set[datetime]) -> None:
    if price.requested_end_at and price.requested_end_at <= price.starts_at:
        raise Refused("A version must end after it starts.", field="requested_end_at")
    if price.starts_at in taken:
        raise Refused(
            f"Another version of this price starts at {price.starts_at:%Y-%m-%d %H:%M:%S} UTC. Choose another start.",
            field="starts_at",
        )
