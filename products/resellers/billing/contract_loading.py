"""Loading contracts, and the facts that only some contracts need. Each function takes a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any
from uuid import UUID

from django.db.models import Case, Count, DateField, F, Max, OuterRef, Q, QuerySet, Subquery, When
from django.db.models.functions import Cast, Coalesce, Greatest

from accounts.models import Account, Dealer, Subscription
from core.calendar import ONE_DAY, Month
from core.db.compiled import compiled
from pricing.kinds import PriceType, TermLength
from pricing.loading import load_prices_of
from pricing.models import BillingTerm, Discount
from products.resellers.billing.discounts import DiscountRule, Discounts
from products.resellers.billing.facts import Contract, DealerFacts
from products.resellers.billing.minimum import Commitment
from products.resellers.billing.paying_ahead import BillingTerms
from products.resellers.billing.scope import Scope
from products.resellers.billing.subscription_tiers import Cohort, TierCounts
from products.resellers.models import Break, Reseller


def load_contract(account: Account) -> Contract:
    return load_contracts([account])[account.id]


def load_contracts(accounts: Collection[Account]) -> dict[UUID, Contract]:
    ids = [each.id for each in accounts]
    prices, terms, rules = load_prices_of(ids), load_terms_of(ids), defaultdict(list)
    for account_id, *values in _discounts(ids):
        rules[account_id].append(DiscountRule(*values))
    return {
        each.id: Contract(
            currency=each.currency, prices=prices[each.id], discounts=Discounts(rules[each.id]), terms=terms[each.id]
        )
        for each in accounts
    }


@compiled
def _discounts(account_ids: Collection[UUID]) -> QuerySet[Any, Any]:
    discounts = Discount.objects.filter(account__in=account_ids).order_by("created_at", "id")
    return discounts.values_list("account", *DiscountRule._fields)


def load_terms_of(account_ids: Collection[UUID]) -> dict[UUID, BillingTerms]:
    changes = defaultdict(list)
    for account_id, month, length in _terms(account_ids):
        changes[account_id].append((month, TermLength(length).months))
    return {id: BillingTerms(tuple(changes[id])) for id in account_ids}


@compiled
def _terms(account_ids: Collection[UUID]) -> QuerySet[Any, Any]:
    terms = BillingTerm.objects.filter(account__in=account_ids, cancelled_at=None).order_by("from_month")
    return terms.values_list("account", "from_month", "length")


def with_paid_from(subscriptions: QuerySet[Subscription]) -> QuerySet[Any]:
    """Annotate `paid_from`, and leave out those with no paid day. This is `trials.first_paid_day` in SQL."""
    paid_from = Greatest("starts_on", Cast(F("dealer__trial_ends_on") + ONE_DAY, DateField()))
    return subscriptions.annotate(paid_from=paid_from).filter(Q(ends_on=None) | Q(ends_on__gte=F("paid_from")))


def with_first_paid_day(dealers: QuerySet[Dealer]) -> QuerySet[Any]:
    """Annotate `first_paid_on`, which is null for a dealer that left during its trial."""
    bases = with_paid_from(Subscription.objects.filter(dealer=OuterRef("pk"), source=None)).order_by("paid_from")
    after_trial = Subquery(bases.values("paid_from")[:1])
    return dealers.annotate(first_paid_on=Case(When(trial_ends_on=None, then="onboarded_on"), default=after_trial))


def load_dealers(scope: Scope, contract: Contract) -> dict[UUID, DealerFacts]:
    """Most contracts need nothing of an ordinary dealer, which is then left out."""
    needs_all = contract.pools_usage or any(each.first_months for each in contract.discounts.rules)
    return {
        id: DealerFacts(name, inherited or (paid_on and Month.of(paid_on)), trial_ends_on, billed, bool(cancelled_at))
        for id, name, inherited, paid_on, trial_ends_on, billed, cancelled_at in _dealers(scope, needs_all)
    }


@compiled
def _dealers(scope: Scope, needs_all: bool) -> QuerySet[Any, Any]:
    dealers = Dealer.objects.filter(scope.of_dealers("id"), account=scope.account)
    if not needs_all:
        dealers = dealers.exclude(trial_ends_on=None, usage_billed_through=None, cancelled_at=None)
    columns = ("id", "name", "first_month", "first_paid_on", "trial_ends_on", "usage_billed_through", "cancelled_at")
    return with_first_paid_day(dealers).values_list(*columns)


def load_cohorts(account_ids: Collection[UUID]) -> Mapping[UUID, list[Cohort]]:
    cohorts = defaultdict(list)
    paid = with_paid_from(Subscription.objects.filter(account__in=account_ids, dealer__account__in=account_ids))
    for account_id, *cohort in paid.values_list("account", "source", "paid_from", "ends_on").annotate(Count("id")):
        cohorts[account_id].append(Cohort(*cohort))
    return cohorts


def load_tier_counts(scope: Scope, contract: Contract) -> TierCounts:
    if not contract.counts_subscriptions:
        return TierCounts()
    since = scope.since and contract.terms.term_of(scope.since).first
    through = scope.through and contract.terms.term_of(scope.through).last
    whole_terms = Scope(account=scope.account, since=since, through=through, dealer_ids=scope.dealer_ids)
    charges = whole_terms.charges(PriceType.SUBSCRIPTION).exclude(tier_count=None)
    rows: Any = charges.values_list("dealer", "source", Coalesce("due_on", "service_start"), "tier_count").distinct()
    recorded: dict[tuple[UUID, UUID | None, date], int] = {(*key,): count for *key, count in rows}
    return TierCounts(load_cohorts([scope.account.id])[scope.account.id], recorded)


def load_commitment(account: Account) -> Commitment:
    ((ends_on, *billed),) = _reseller_ends(account)
    return Commitment(max(filter(None, billed), default=None), Month.of(ends_on) if ends_on else None, _breaks(account))


@compiled
def _reseller_ends(account: Account) -> QuerySet[Any, Any]:
    """Return the reseller's last day, and the last months that an earlier system billed."""
    live = Q(dealers__cancelled_at=None)
    reseller = Reseller.objects.filter(account_ptr=account).values_list("ends_on")
    return reseller.annotate(
        fees=Max("dealers__billed_through", filter=live), usage=Max("dealers__usage_billed_through", filter=live)
    )


@compiled
def _breaks(account: Account) -> QuerySet[Any, Any]:
    return Break.objects.filter(account=account).values_list("from_month", "through_month")
