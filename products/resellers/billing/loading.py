"""Loading the calculation's `Facts` from the database, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any
from uuid import UUID

from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import Exists, F, OuterRef, Q, QuerySet, UUIDField
from django.db.models.functions import Coalesce

from accounts.models import Account, Dealer
from core.calendar import Month
from core.db.compiled import compiled
from core.money import ZERO
from invoicing.corrections.deductions import deducted_from
from invoicing.models import Charge
from invoicing.values import ChargeType
from pricing.kinds import PriceType
from pricing.loading import load_prices
from products.resellers.billing.charged import Charged
from products.resellers.billing.contract_loading import (
    load_commitment,
    load_contract,
    load_dealers,
    load_tier_counts,
    with_first_paid_day,
)
from products.resellers.billing.cursor import Position
from products.resellers.billing.facts import Contract, Facts, Service, Setup
from products.resellers.billing.owed import Owed, calculate_owed
from products.resellers.billing.pooling import follow_waived_records
from products.resellers.billing.scope import Scope
from products.resellers.billing.waived_usage import load_waived_records
from usage.sums import read_changed_months, read_whole_months
from usage.values import MonthOfUsage


def owing_a_setup() -> QuerySet[Any]:
    """Return the dealers who are liable for a setup fee, annotated with `first_paid_on` and `is_charged`."""
    charged = Charge.objects.filter(dealer=OuterRef("pk"), type=ChargeType.SETUP, cancelled_at=None)
    dealers = Dealer.objects.filter(cancelled_at=None, billed_through=None)
    liable = with_first_paid_day(dealers.filter(is_setup_exempt=False)).filter(first_paid_on__isnull=False)
    return liable.annotate(is_charged=Exists(charged))


def load_setups(scope: Scope) -> dict[Setup, bool]:
    """Return each setup, and whether it is charged."""
    rows = _setups(scope) if scope.covers(PriceType.SETUP) else []
    return {Setup(id, day): is_charged for id, day, is_charged in rows}


@compiled
def _setups(scope: Scope) -> QuerySet[Any, Any]:
    dealers = owing_a_setup().filter(scope.of_dealers("id"), account=scope.account)
    if scope.since:
        dealers = dealers.filter(first_paid_on__gte=scope.since.first_day)
    if scope.through:
        dealers = dealers.filter(first_paid_on__lte=scope.through.last_day)
    return dealers.values_list("id", "first_paid_on", "is_charged")


def load_services(scope: Scope) -> list[Service]:
    return list(map(Service._make, _services(scope))) if scope.covers(PriceType.SUBSCRIPTION) else []


@compiled
def _services(scope: Scope) -> QuerySet[Any, Any]:
    subscriptions = scope.subscriptions_with_dealers().exclude(ends_on__lt=F("starts_on"))
    if scope.price:
        subscriptions = subscriptions.filter(source=scope.price[1])
    if scope.since:
        subscriptions = subscriptions.exclude(ends_on__lt=scope.since.first_day)
    if scope.through:
        subscriptions = subscriptions.filter(starts_on__lte=scope.through.last_day)
    columns = ("dealer_id", "source_id", "source__name", "starts_on", "ends_on", "dealer__billed_through")
    return subscriptions.values_list(*columns)


def load_charged_months(scope: Scope) -> dict[tuple[UUID, UUID | None], frozenset[Month]]:
    shared = cache(frozenset[Month])  # Most subscriptions are charged for the same months.
    return {(dealer, source): shared(tuple(months)) for dealer, source, months in _charged_months(scope)}


@compiled
def _charged_months(scope: Scope) -> QuerySet[Any, Any]:
    by_service = scope.charges(PriceType.SUBSCRIPTION).values_list("dealer_id", "source_id")
    return by_service.annotate(months=ArrayAgg("period"))


def charged_rows(charges: QuerySet[Charge]) -> QuerySet[Any, Any]:
    """Return the columns that `load_charged` needs, oldest charge first."""
    original = Coalesce("price__original_id", "price_id", output_field=UUIDField())
    columns = ("id", "type", "dealer_id", "source_id", "period", "service_start", "service_end", "price_id", original)
    figures = ("counted_from", "quantity", "discount_percent", "discount_amount", "due_on", "shares")
    return charges.order_by("created_at", "id").values_list(*columns, *figures, "amount", "waived_at")


def load_charged(account: Account, rows: Iterable[Sequence[Any]]) -> list[Charged]:
    """Return `charged_rows` as plain values, with what was deducted from them or waived."""
    if not rows:
        return []
    deducted = deducted_from(account.id)
    found = [
        Charged(*values, amount + deducted.get(values[0], ZERO), bool(waived_at))  # type: ignore[call-arg]
        for *values, amount, waived_at in rows
    ]
    waived = load_waived_records([each.id for each in found if each.is_waived and each.type == ChargeType.USAGE])
    return [each._replace(waived_records=waived[each.id]) if each.id in waived else each for each in found]


def load_charged_usage(
    account: Account, rows: Iterable[Sequence[Any]]
) -> dict[tuple[UUID | None, Month], list[Charged]]:
    charged, found = defaultdict(list), load_charged(account, rows)
    prices = load_prices(account.id) if any(each.waived_records for each in found) else None
    for charge in found:
        for each in follow_waived_records(charge, prices) if prices and charge.waived_records else [charge]:
            charged[each.dealer_id, each.period].append(each)
    return charged


def load_fees(scope: Scope, contract: Contract, *, with_services: bool = True) -> Facts:
    """Return the facts of the scope's setups and subscriptions. `with_top_ups` loads the services itself."""
    facts = Facts(contract=contract, since=scope.since, through=scope.through, dealers=load_dealers(scope, contract))
    if scope.since and scope.through and scope.through < scope.since:
        return facts
    return replace(
        facts,
        setups=[setup for setup, is_charged in load_setups(scope).items() if not is_charged],
        services=load_services(scope) if with_services else (),
        tier_counts=load_tier_counts(scope, contract) if with_services else facts.tier_counts,
        charged_months=load_charged_months(scope),
    )


def load_top_ups(
    account: Account, contract: Contract, *, since: Month | None, before: Month, also: Collection[Month] = ()
) -> dict[Month, Charged | None]:
    """Return the months that have a minimum or a top-up, of those in a range and those in `also`."""
    charged = {each.period: each for each in load_charged(account, _top_ups(account, since, before, also))}
    months = set(charged)
    if first := contract.first_minimum:
        months.update(filter(contract.minimum_in, [*max(first, since or first).through(before.previous), *also]))
    return {month: charged.get(month) for month in sorted(months)}


@compiled
def _top_ups(account: Account, since: Month | None, before: Month, also: Collection[Month]) -> QuerySet[Any, Any]:
    in_range = Q(period__lt=before) & (Q(period__gte=since) if since else Q())
    return charged_rows(Scope(account=account).charges(PriceType.MINIMUM).filter(in_range | Q(period__in=also)))


def with_top_ups(facts: Facts, account: Account, top_ups: Mapping[Month, Charged | None]) -> Facts:
    """Add what is needed to work out whole months. `facts` must hold all the dealers, and those months' usage."""
    if not top_ups:
        return facts
    first, last = min(top_ups), max(top_ups)
    wide = Scope(account=account, since=min(first, facts.since or first), through=max(last, facts.through or last))
    wide = wide if facts.since else replace(wide, since=None)
    return replace(
        facts,
        services=load_services(wide),
        tier_counts=load_tier_counts(wide, facts.contract),
        commitment=load_commitment(account),
        top_ups=top_ups,
    )


def load_owed(
    account: Account, position: Position, *, on: date, with_usage: bool, early_days: range = range(0)
) -> Owed:
    """Calculate what is owed from the cursor on. Top-ups go with usage."""
    contract, month = load_contract(account), Month.of(on)
    scope = Scope(account=account, since=position.next_month, through=contract.terms.term_of(month).last)
    if not with_usage:
        return calculate_owed(load_fees(scope, contract), on=on)
    usage = read_changed_months(account.id, before=(month.next if early_days else month).first_day)
    changed = {each.month for each in usage}
    top_ups = load_top_ups(account, contract, since=position.next_top_up, before=month, also=changed - {month})
    facts = replace(
        with_top_ups(load_fees(scope, contract, with_services=not top_ups), account, top_ups),
        usage=_completed(account, usage, {*top_ups, *(changed if contract.pools_usage else ())}),
        charged_usage=load_charged_usage(account, _usage_charges(account, {*changed, *top_ups})),
    )
    return calculate_owed(facts, on=on, early_days=early_days)


@compiled
def _usage_charges(account: Account, months: Collection[Month]) -> QuerySet[Any, Any]:
    return charged_rows(Scope(account=account).charges(PriceType.PER_RECORD).filter(period__in=months))


def _completed(account: Account, usage: Sequence[MonthOfUsage], months: Collection[Month]) -> list[MonthOfUsage]:
    """Replace the sums of these months by those of all dealers, read at one instant."""
    return [*(each for each in usage if each.month not in months), *read_whole_months(account.id, months)]
