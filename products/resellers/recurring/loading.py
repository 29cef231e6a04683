"""Loading every reseller's subscriptions for `recurring_cost`, grouped in SQL, in a fixed number of queries."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any
from uuid import UUID

from django.db.models import Case, Count, DateField, Exists, OuterRef, Subquery, Value, When
from django.db.models.functions import Coalesce, Greatest, TruncMonth

from accounts.models import Account, Dealer, Subscription
from core.calendar import Month
from core.ids import new_id
from invoicing.models import Charge
from invoicing.values import ChargeType
from pricing.kinds import PriceType
from product_kit.recurring import Recurring
from products.resellers.billing.contract_loading import (
    load_cohorts,
    load_contracts,
    with_first_paid_day,
    with_paid_from,
)
from products.resellers.billing.facts import Contract, DealerFacts, Facts, Service
from products.resellers.billing.subscription_tiers import TierCounts
from products.resellers.recurring.cost import recurring_cost

Contracts = Mapping[UUID, Contract]


def load_recurring(*, first: Month, last: Month) -> dict[Account, Recurring]:
    subscribed = Exists(Subscription.objects.filter(account=OuterRef("pk")))
    accounts = list(Account.objects.filter(subscribed).only("name", "currency_code"))
    if not accounts:
        return {}
    contracts = load_contracts(accounts)
    since = min(each.terms.term_of(first).first for each in contracts.values())  # No earlier day sets a price.
    tier_counts = _load_tier_counts(contracts, since=since, last=last)
    special = {id for each in contracts.values() for id in _named_dealers(each)}
    special |= {dealer_id for each in tier_counts.values() for dealer_id, _, _ in each.recorded}
    groups, found = _load_groups(contracts, special, since=since, last=last), {}
    for account in accounts:
        dealers, sizes = _as_services(groups[account.id])
        counts = tier_counts.get(account.id, TierCounts())
        facts = Facts(contract=contracts[account.id], dealers=dealers, tier_counts=counts)
        found[account] = recurring_cost(facts, sizes, first=first, last=last)
    return found


def _named_dealers(contract: Contract) -> set[UUID]:
    """Return the ids of those that have a subscription price or a discount of their own."""
    priced = {key.owner_id for key in contract.prices.versions if key.type == PriceType.SUBSCRIPTION}
    return priced | {each.dealer_id for each in contract.discounts.rules if each.dealer_id}


def _load_groups(
    contracts: Contracts, special: Collection[UUID], *, since: Month, last: Month
) -> Mapping[UUID, list[Sequence[Any]]]:
    """Count each reseller's subscriptions that must cost the same. Only a `special` dealer is told from the others."""
    by_age = [id for id, each in contracts.items() if any(rule.first_months for rule in each.discounts.rules)]
    dealer = with_first_paid_day(Dealer.objects.filter(pk=OuterRef("dealer")))
    first_month = dealer.values(month=TruncMonth(Coalesce("first_month", "first_paid_on", output_field=DateField())))
    paid = with_paid_from(Subscription.objects.exclude(ends_on__lt=since.first_day))
    rows = paid.filter(paid_from__lte=last.last_day).values_list(
        "account",
        Case(When(dealer__in=special, then="dealer")),
        Case(When(account__in=by_age, then=Subquery(first_month))),
        "source",
        Greatest("paid_from", Value(since.first_day)),
        "ends_on",
        "dealer__billed_through",
    )
    groups = defaultdict[UUID, list[Sequence[Any]]](list)
    for account_id, *group in rows.annotate(size=Count("*")):
        groups[account_id].append(group)
    return groups


def _as_services(groups: Sequence[Sequence[Any]]) -> tuple[dict[UUID, DealerFacts], Counter[Service]]:
    """One made-up dealer stands for all the ordinary ones that first paid in the same month."""
    stand_ins = defaultdict[date | None, UUID](new_id)
    dealers, sizes = {}, Counter[Service]()
    for special_id, first_paid_on, source_id, starts_on, ends_on, billed_through, size in groups:
        dealer_id = special_id or stand_ins[first_paid_on]
        dealers[dealer_id] = DealerFacts(first_month=first_paid_on and Month.of(first_paid_on))
        sizes[Service(dealer_id, source_id, None, starts_on, ends_on, billed_through)] += size
    return dealers, sizes


def _load_tier_counts(contracts: Contracts, *, since: Month, last: Month) -> dict[UUID, TierCounts]:
    """Of the counts that charges recorded, read dealer by dealer only those that now lie in another tier."""
    tiered = [id for id, each in contracts.items() if each.counts_subscriptions]
    if not tiered:
        return {}
    cohorts, recorded = load_cohorts(tiered), defaultdict[UUID, dict[tuple[UUID, UUID | None, date], int]](dict)
    counts = {id: TierCounts(cohorts[id], recorded[id]) for id in tiered}
    charges: Any = Charge.objects.filter(
        account__in=tiered,
        type=ChargeType.SUBSCRIPTION,
        period__gte=since,
        period__lte=max(contracts[id].terms.term_of(last).last for id in tiered),
        tier_count__isnull=False,
        cancelled_at=None,
    ).annotate(due=Coalesce("due_on", "service_start"))
    outdated = [
        (id, due_on)
        for id, source_id, due_on, then in charges.values_list("account", "source", "due", "tier_count").distinct()
        if _changes_tier(contracts[id], then, counts[id].count_in(Month.of(due_on), source_id))
    ]
    charges = charges.filter(account__in={id for id, _ in outdated}, due__in={day for _, day in outdated})
    for id, dealer_id, source_id, due_on, then in charges.values_list(
        "account", "dealer", "source", "due", "tier_count"
    ).distinct():
        recorded[id][dealer_id, source_id, due_on] = then
    return counts


def _changes_tier(contract: Contract, then: int, now: int) -> bool:
    versions = contract.prices.of_type(PriceType.SUBSCRIPTION)
    return then != now and any(v.tiers.price_at(then) != v.tiers.price_at(now) for v in versions if v.tiers)
