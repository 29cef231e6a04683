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
from products.resellers.billing.contract_loading import load_contract
from products.resellers.billing.facts import DealerFacts, Facts, Setup
from products.resellers.billing.loading import load_services
from products.resellers.billing.owed import calculate_owed
from products.resellers.billing.scope import CHARGE_TYPES, Scope
from usage.sums import read_months


class OurLine(NamedTuple):
    dealer_id: UUID
    dealer: str
    type: str
    month: Month
    description: str
    amount: Decimal | None  # None if it has no price.


def work_out(account: Account, dealers: Sequence[Dealer], months: Sequence[Month], *, today: date) -> Iterator[OurLine]:
    """Yield the lines of these months, given in order. A running month has what is due so far, and so no usage."""
    services = load_services(Scope(account=account, since=months[0], through=months[-1]))
    usage = read_months(account.id, months[0], months[-1], None)
    names, sources = {each.id: each.name for each in dealers}, {each.source_id: each.source_name for each in services}
    setups = [Setup(each.id, each.onboarded_on) for each in dealers if not (each.cancelled_at or each.is_setup_exempt)]
    services = [each._replace(billed_through=None) for each in services]
    cancelled = {each.id: DealerFacts(is_cancelled=True) for each in dealers if each.cancelled_at}
    facts = Facts(contract=load_contract(account), dealers=cancelled)
    for month in months:
        fees = replace(facts, since=month, services=services, setups=[s for s in setups if Month.of(s.day) == month])
        used = replace(facts, usage=[each for each in usage if each.month == month])
        day = min(max(today, month.first_day), month.last_day)
        for owed in calculate_owed(fees, on=day), calculate_owed(used, on=today):
            for charge in owed.charges:
                assert charge.dealer_id
                yield OurLine(
                    charge.dealer_id, names[charge.dealer_id], charge.type, month, charge.description, charge.amount
                )
            for id, _, records, amount in owed.too_large:
                description = f"{month.name} usage - {records:,} records, too large to charge"
                yield OurLine(id, names[id], ChargeType.USAGE, month, description, amount)
            for gap in owed.unpriced:
                description = f"{name_of_price(gap.type, sources.get(gap.source_id))} - No price on {gap.day}"
                yield OurLine(gap.dealer_id, names[gap.dealer_id], CHARGE_TYPES[gap.type], month, description, None)
