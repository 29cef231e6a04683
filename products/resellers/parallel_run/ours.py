"""A reseller's months worked out afresh, as if nobody had ever billed them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from accounts.models import Account, Dealer
from core.calendar import Month
from invoicing.values import ChargeType
from pricing.kinds import name_of_price
from products.resellers.billing.contract_loading import (
    load_commitment,
    load_contract,
    load_dealers,
    load_tier_counts,
    with_first_paid_day,
)
from products.resellers.billing.facts import Facts, Setup
from products.resellers.billing.loading import load_services
from products.resellers.billing.owed import calculate_owed, month_afresh
from products.resellers.billing.scope import CHARGE_TYPES, Scope
from usage.sums import read_months


class OurLine(NamedTuple):
    dealer_id: UUID | None  # None for pooled usage and a top-up.
    dealer: str
    type: str
    month: Month
    description: str
    amount: Decimal | None  # None if it has no price.


def work_out(account: Account, dealers: Sequence[Dealer], months: Sequence[Month], *, today: date) -> Iterator[OurLine]:
    """Yield the lines of these months, given in order. A running month has what is due so far, and so no usage."""
    facts = _never_billed(account, months[0], months[-1])
    names: dict[UUID | None, str] = {None: "All dealers", **{each.id: each.name for each in dealers}}
    sources = {each.source_id: each.source_name for each in facts.services}
    for month in months:
        setups = [each for each in facts.setups if Month.of(each.day) == month]
        whole = replace(
            month_afresh(facts, month), setups=setups, top_ups={month: None} if month.last_day < today else {}
        )
        owed = calculate_owed(whole, on=max(today, month.first_day))
        for charge in owed.charges:
            id = charge.dealer_id
            yield OurLine(id, names[id], charge.type, month, charge.description, charge.amount)
        for id, _, records, amount in owed.too_large:
            description = f"{month.name} usage - {records:,} records, too large to charge"
            yield OurLine(id, names[id], ChargeType.USAGE, month, description, amount)
        for gap in owed.unpriced:
            description = f"{name_of_price(gap.type, sources.get(gap.source_id))} - No price on {gap.day}"
            yield OurLine(gap.dealer_id, names[gap.dealer_id], CHARGE_TYPES[gap.type], month, description, None)


def _never_billed(account: Account, first: Month, last: Month) -> Facts:
    """Return the facts without what the earlier system has billed, since that is what is compared."""
    scope, contract = Scope(account=account, since=first, through=last), load_contract(account)
    liable = with_first_paid_day(Dealer.objects.filter(account=account, cancelled_at=None, is_setup_exempt=False))
    facts = Facts(
        contract=contract,
        dealers={id: each._replace(usage_billed_through=None) for id, each in load_dealers(scope, contract).items()},
        setups=[Setup(id, day) for id, day in liable.values_list("id", "first_paid_on") if day],
        services=[each._replace(billed_through=None) for each in load_services(scope)],
        tier_counts=load_tier_counts(scope, contract),
        usage=read_months(account.id, first, last, None),
    )
    if not contract.first_minimum:
        return facts
    return replace(facts, commitment=load_commitment(account)._replace(billed_elsewhere=None))
