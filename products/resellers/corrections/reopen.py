"""The last step of every reseller correction: recalculate the months, and cancel the charges that differ."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from uuid import UUID

from django.db.models import Max, Min

from core.calendar import Month
from invoicing.corrections.corrector import Corrector
from invoicing.models import Charge, Correction
from pricing.kinds import PriceType
from products.resellers.billing import cursor
from products.resellers.billing.contract_loading import load_contract, load_dealers, load_tier_counts
from products.resellers.billing.facts import Contract, Facts
from products.resellers.billing.loading import (
    charged_rows,
    load_charged,
    load_charged_usage,
    load_services,
    load_setups,
    load_top_ups,
    with_top_ups,
)
from products.resellers.billing.problems import refresh_missing_prices
from products.resellers.billing.scope import Scope
from products.resellers.corrections.recalculate import Comparison, compare, compare_top_ups
from usage.models import MonthlyUsage
from usage.sums import read_months, read_whole_months

_CHARGES_AT_ONCE = 100_000  # A long history is compared a few months at a time, so that memory does not grow with it.


def reopen_months(corrector: Corrector, correction: Correction, scope: Scope, *, also: Collection[UUID] = ()) -> None:
    """Call it after correcting the dates, prices or usage. The charges in `also` are cancelled even if they match."""
    ids = set(also)
    for found in compare_months(scope, until=Month.of(corrector.context.today)):
        ids |= {charge.id for each in found.mischarged for charge in each.charges}
        ids |= {charge.id for charge in found.waived_mismatches}
        cursor.mark_for_recalculation(scope.account.id, found.uncharged)
    corrector.reopen(correction, ids)
    refresh_missing_prices(scope.account, today=corrector.context.today)


def compare_months(scope: Scope, *, until: Month | None) -> Iterator[Comparison]:
    """Compare the scope's months up to `until`, and any later ones that have charges or usage."""
    account, contract = scope.account, load_contract(scope.account)
    first, last = _span(scope, until)
    months = list(first.through(last)) if first and last else []
    step = max(1, _CHARGES_AT_ONCE // (scope.subscriptions().count() + 1))
    for some in (months[start : start + step] for start in range(0, len(months), step)):
        part = replace(scope, since=some[0], through=some[-1])
        # One dealer's records change what the pool costs.
        metered = replace(part, dealer_ids=None) if contract.pools_usage else part
        has_usage, setups = part.covers(PriceType.PER_RECORD), load_setups(part)
        facts = Facts(
            contract=contract,
            since=some[0],
            dealers=load_dealers(metered, contract),
            setups=list(setups),
            services=load_services(part),
            tier_counts=load_tier_counts(part, contract),
            usage=read_months(account.id, some[0], some[-1], metered.dealer_ids) if has_usage else [],
            charged_usage=load_charged_usage(account, charged_rows(metered.usage_charges())),
        )
        fees = load_charged(account, charged_rows(part.charges(PriceType.SETUP) | part.charges(PriceType.SUBSCRIPTION)))
        charged_setups = {setup.dealer_id for setup, is_charged in setups.items() if is_charged}
        yield compare(facts, fees, through=some[-1], charged_setups=charged_setups)
    yield from compare_top_up_months(scope, contract)


def compare_top_up_months(scope: Scope, contract: Contract) -> Iterator[Comparison]:
    """Compare the scope's months that runs have topped up or passed. Any dealer or price can change such a month."""
    account, passed = scope.account, cursor.position(scope.account.id).next_top_up
    months = replace(scope, dealer_ids=None, price=None).charges(PriceType.MINIMUM).values_list("period", flat=True)
    charged = set(months)
    if not (before := passed or max(charged, default=None)) or not (charged or contract.first_minimum):
        return
    before = min(before, scope.through.next) if scope.through else before
    dealers = load_dealers(Scope(account=account), contract)
    for month, top_up in load_top_ups(account, contract, since=scope.since, before=before, also=charged).items():
        usage = read_whole_months(account.id, [month])
        facts = Facts(contract=contract, since=month, through=month, dealers=dealers, usage=usage)
        yield compare_top_ups(with_top_ups(facts, account, {month: top_up}))


def _span(scope: Scope, until: Month | None) -> tuple[Month | None, Month | None]:
    charges = Charge.objects.filter(scope.of_dealers(), account=scope.account)
    usage = MonthlyUsage.objects.filter(scope.of_dealers(), account=scope.account)
    starts_on = scope.subscriptions().aggregate(first=Min("starts_on"))["first"]
    known = [
        *charges.aggregate(Min("period"), Max("period")).values(),
        *usage.aggregate(Min("month"), Max("month")).values(),
        starts_on and Month.of(starts_on),
        until,
    ]
    if not (months := [month for month in known if month]):
        return None, None
    first, last = min(months), max(months)
    return max(first, scope.since or first), min(last, scope.through or last)
