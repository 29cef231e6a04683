"""What the calculation is given: a reseller's contract, its dealers' dates and usage, and what is already charged."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple
from uuid import UUID

from core.calendar import Month
from core.money import Currency
from invoicing.values import ChargeType
from pricing.kinds import PriceType
from pricing.layers import Prices
from pricing.timeline import Version
from products.resellers.billing.charged import Charged, Rate, Records
from products.resellers.billing.discounts import Discounts, Reduction
from products.resellers.billing.minimum import Commitment
from products.resellers.billing.paying_ahead import BillingTerms
from products.resellers.billing.subscription_tiers import TierCounts
from products.resellers.billing.trials import first_paid_day, records_after_trial
from usage.values import MonthOfUsage


@dataclass(frozen=True, kw_only=True)
class Contract:
    currency: Currency
    prices: Prices
    discounts: Discounts = field(default_factory=Discounts)
    terms: BillingTerms = field(default_factory=BillingTerms)

    @cached_property
    def pools_usage(self) -> bool:
        return any(each.is_pooled for each in self.prices.of_type(PriceType.PER_RECORD))

    @cached_property
    def counts_subscriptions(self) -> bool:
        return any(each.tiers for each in self.prices.of_type(PriceType.SUBSCRIPTION))

    @cached_property
    def first_minimum(self) -> Month | None:
        return min((Month.of(each.starts_at.date()) for each in self.prices.of_type(PriceType.MINIMUM)), default=None)

    def minimum_in(self, month: Month) -> Version | None:
        return self.prices.timeline(PriceType.MINIMUM).on(month.first_day)


class DealerFacts(NamedTuple):
    name: str = ""
    first_month: Month | None = None  # That of its first paid day.
    trial_ends_on: date | None = None
    usage_billed_through: Month | None = None
    is_cancelled: bool = False


_ORDINARY = DealerFacts()


class Setup(NamedTuple):
    dealer_id: UUID
    day: date  # Its first paid day.


class Service(NamedTuple):
    """A subscription's dates."""

    dealer_id: UUID
    source_id: UUID | None
    source_name: str | None
    starts_on: date
    ends_on: date | None
    billed_through: Month | None  # By an earlier system.

    @property
    def billed_from(self) -> date:
        """Its first day that an earlier system did not bill."""
        return max(self.starts_on, self.billed_through.next.first_day) if self.billed_through else self.starts_on


@dataclass(frozen=True, kw_only=True)
class Facts:
    contract: Contract
    since: Month | None = None  # Setups and subscriptions of earlier months are ignored,
    through: Month | None = None  # and subscriptions of later ones.
    dealers: Mapping[UUID, DealerFacts] = field(default_factory=dict)  # It may leave out those that need no facts.
    setups: Sequence[Setup] = ()  # Only the uncharged ones.
    services: Sequence[Service] = ()
    tier_counts: TierCounts = field(default_factory=TierCounts)
    charged_months: Mapping[tuple[UUID, UUID | None], Container[Month]] = field(default_factory=dict)
    usage: Sequence[MonthOfUsage] = ()  # Every dealer's, of a month that is pooled or topped up.
    charged_usage: Mapping[tuple[UUID | None, Month], Sequence[Charged]] = field(default_factory=dict)
    commitment: Commitment = field(default_factory=Commitment)
    top_ups: Mapping[Month, Charged | None] = field(default_factory=dict)  # The months to top up, and their charges.

    @property
    def currency(self) -> Currency:
        return self.contract.currency

    def dealer(self, id: UUID | None) -> DealerFacts:
        return self.dealers.get(id, _ORDINARY) if id and self.dealers else _ORDINARY

    def paid_services(self) -> Iterator[Service]:
        """Yield the services as they are billed: each from the day after its dealer's trial."""
        for each in self.services:
            if not (trial_ends_on := self.dealer(each.dealer_id).trial_ends_on):
                yield each
            elif day := first_paid_day(each.starts_on, each.ends_on, trial_ends_on=trial_ends_on):
                yield each._replace(starts_on=day)

    def typical_services(self, month: Month) -> list[tuple[Service, int]]:
        """Return one of each group of a month's services that must cost the same, with the size of the group."""
        contract, groups = self.contract, defaultdict[object, list[Service]](list)
        special = {key.owner_id for key in contract.prices.versions} | {
            each.dealer_id for each in contract.discounts.rules
        }
        term_start, recorded = contract.terms.term_of(month).first.first_day, self.tier_counts.recorded
        for each in self.paid_services():
            dealer_id, source_id, _, start, end, _ = each
            if start <= month.last_day and month.first_day <= (end or date.max):
                due_on = max(each.billed_from, term_start)
                whose = dealer_id if dealer_id in special else self.dealer(dealer_id).first_month
                groups[whose, source_id, due_on, recorded.get((dealer_id, source_id, due_on))].append(each)
        return [(alike[0], len(alike)) for alike in groups.values()]

    def billable(self, used: MonthOfUsage) -> Records:
        dealer = self.dealer(used.dealer_id)
        if dealer.is_cancelled or (dealer.usage_billed_through and used.month <= dealer.usage_billed_through):
            return Records(used.dealer_id, used.month, {})
        by_day = records_after_trial(used.records, used.month, trial_ends_on=dealer.trial_ends_on)
        return Records(used.dealer_id, used.month, by_day)

    def discount(self, type: str, month: Month, dealer_id: UUID | None, source_id: UUID | None = None) -> Reduction:
        first_month = self.dealer(dealer_id).first_month
        return self.contract.discounts.best(
            type, month, dealer_id=dealer_id, source_id=source_id, first_month=first_month
        )

    def rate(self, used: Records, price: Version) -> Rate:
        return Rate(price, self.currency, self.discount(ChargeType.USAGE, used.month, used.dealer_id))
