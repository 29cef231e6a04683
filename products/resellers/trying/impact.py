"""What the last three whole months would have cost, without a change of contract and with it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from accounts.models import Account
from core.calendar import Month
from core.db.transactions import snapshot
from core.money import ZERO, Currency
from pricing.kinds import name_of_price
from products.resellers.billing.contract_loading import load_contracts
from products.resellers.billing.facts import Contract, Facts
from products.resellers.billing.owed import Owed, calculate_owed
from products.resellers.trying.changes import Change
from products.resellers.trying.history import load_history
from products.resellers.trying.standing import standing_in

_MONTHS = 3


@dataclass(frozen=True, kw_only=True)
class Impact:
    """Amounts are after discounts and before tax. One-off charges are no part of a contract, and are left out."""

    account: Account
    before_by_month: Mapping[Month, Decimal]
    after_by_month: Mapping[Month, Decimal]
    warnings: Sequence[str]  # What the amounts leave out, such as charges that have no price.

    @property
    def currency(self) -> Currency:
        return self.account.currency

    @property
    def before(self) -> Decimal:
        return sum(self.before_by_month.values(), ZERO)

    @property
    def after(self) -> Decimal:
        return sum(self.after_by_month.values(), ZERO)


@snapshot()
def impact(accounts: Collection[Account], change: Change, *, from_month: Month, today: date) -> list[Impact]:
    """Work the months out afresh, under each reseller's contract as it would hold in `from_month`."""
    last, contracts = Month.of(today).previous, load_contracts(accounts)
    months = list(last.plus(1 - _MONTHS).through(last))
    found = []
    for account in accounts:
        contract = contracts[account.id]
        both = standing_in(from_month, contract), standing_in(from_month, change(contract))
        facts = load_history(account, months, both)
        (before, lacks_before), (after, lacks_after) = (_work_out(facts, each, months) for each in both)
        warnings = [
            f"{account}: {_when(lack in lacks_before, lack in lacks_after)} the change, the amount leaves out {lack}."
            for lack in sorted(lacks_before | lacks_after)
        ]
        found.append(Impact(account=account, before_by_month=before, after_by_month=after, warnings=warnings))
    return found


def _work_out(facts: Facts, contract: Contract, months: Sequence[Month]) -> tuple[dict[Month, Decimal], set[str]]:
    """Return each month's total, and what could not be charged."""
    owed = calculate_owed(replace(facts, contract=contract), on=months[-1].next.first_day)
    totals = dict.fromkeys(months, contract.currency.round(ZERO))
    for charge in owed.charges:
        totals[charge.period] += charge.amount
    return totals, set(_left_out(owed, facts))


def _left_out(owed: Owed, facts: Facts) -> Iterator[str]:
    sources = {each.source_id: each.source_name for each in facts.services} if owed.unpriced else {}
    for type, source_id in {(each.type, each.source_id) for each in owed.unpriced}:
        yield f"{name_of_price(type, sources.get(source_id))}, which has no price"
    for each in owed.too_large:
        yield f"{each.records:,} records of {each.month}, which cost too much to charge"
    for month in owed.waiting_top_ups:
        yield f"any top-up of {month}, since that month is incomplete"


def _when(is_before: bool, is_after: bool) -> str:
    return "with or without" if is_before and is_after else "without" if is_before else "with"
