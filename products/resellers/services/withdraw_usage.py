from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby
from typing import Unpack
from uuid import UUID

from django.db.models import Q

from accounts.locking import lock_accounts
from accounts.models import Account
from approvals.gate import approvable
from core.calendar import Month, day_of
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from invoicing.corrections.corrector import Options, correcting
from invoicing.corrections.effect import Effect
from invoicing.models import Charge, Mistake
from pricing.kinds import PriceType
from products.resellers.billing.pooling import read_shares
from products.resellers.billing.scope import Scope
from products.resellers.billing.waived_usage import record_waived_rows
from products.resellers.corrections.reopen import reopen_months
from usage.models import BILLED_OPERATIONS, UsageRow
from usage.sums import lock_sums, mark_uncharged, subtract_rows


@service
@approvable("usage.withdraw", "Withdraw usage")
def withdraw_usage(*, row_ids: Collection[str], context: Context, **options: Unpack[Options]) -> Effect:
    """Stop counting wrong rows, without deleting them. A month that had charged them is cancelled and recalculated."""
    found = dict(UsageRow.objects.filter(id__in=row_ids).values_list("id", "account_id"))
    if not row_ids:
        raise Refused("Name at least one transaction.", field="row_ids")
    if unknown := set(row_ids) - set(found):
        raise Refused(f"No usage was sent with the id {min(unknown)!r}.", field="row_ids")
    accounts = lock_accounts(set(found.values()))
    rows = list(UsageRow.objects.filter(id__in=row_ids, withdrawn_at=None).order_by("account_id"))
    if any(row.account_id not in accounts for row in rows):  # Their dealer moved while this waited for the lock.
        return withdraw_usage(row_ids=row_ids, context=context, **options)

    with correcting(Mistake.USAGE, context=context, **options) as corrector:
        begun = []
        for account_id, group in groupby(rows, key=lambda row: row.account_id):
            its, account = list(group), accounts[account_id]
            correction = corrector.begin(account, subject=f"{len(its)} usage row{'' if len(its) == 1 else 's'}")
            scope = _scope_of(account, its)
            record_waived_rows(account_id, scope.usage_charges())
            withdrawn = UsageRow.objects.filter(id__in=[row.id for row in its])
            withdrawn.update(withdrawn_at=context.at, correction_id=correction.id)
            begun.append((correction, scope))

        billable = [row for row in rows if row.operation in BILLED_OPERATIONS]
        overcharged = _subtract(billable, [scope for _, scope in begun])
        for correction, scope in begun:
            reopen_months(corrector, correction, scope, also=_charges_of(overcharged, scope))
    return corrector.effect


def _scope_of(account: Account, rows: Sequence[UsageRow]) -> Scope:
    months, dealers = {Month.of(day_of(row.occurred_at)) for row in rows}, {row.dealer_id for row in rows}
    price = PriceType.PER_RECORD, None
    return Scope(account=account, since=min(months), through=max(months), dealer_ids=dealers, price=price)


def _holders(scope: Scope) -> Iterator[tuple[UUID, Charge]]:
    """Yield each usage charge with each dealer whose records it holds."""
    for charge in scope.usage_charges():
        for dealer_id in [charge.dealer_id] if charge.dealer_id else read_shares(charge.shares):
            yield dealer_id, charge


def _charges_of(months: Collection[tuple[UUID, Month]], scope: Scope) -> list[UUID]:
    """Return the charges of these dealers' months. A pool's month is redone whole, as its parts build on each other."""
    held = list(_holders(scope))
    redone = {(each.dealer_id, each.period) for dealer_id, each in held if (dealer_id, each.period) in months}
    return [each.id for _, each in held if (each.dealer_id, each.period) in redone]


def _subtract(rows: Sequence[UsageRow], scopes: Sequence[Scope]) -> set[tuple[UUID, Month]]:
    """Subtract rows from their sums, and return the dealers' months in which any of them was charged.

    Every sum in the scopes is locked now, because the first account's credit note takes a number counter.
    """
    widened = [replace(s, dealer_ids=None) if s.usage_charges().filter(dealer=None).exists() else s for s in scopes]
    in_scope = Q(
        *(Q(each.of_dealers(), each.of_months("month"), account=each.account) for each in widened), _connector=Q.OR
    )
    months = subtract_rows(rows, lock_sums(in_scope) if scopes else [])
    overcharged = {(each.dealer_id, each.month) for each in months if each.is_overcharged}
    overcharged |= _charged_since_arrival(rows, scopes)
    mark_uncharged([each for each in months if (each.dealer_id, each.month) in overcharged])
    return overcharged


def _charged_since_arrival(rows: Sequence[UsageRow], scopes: Sequence[Scope]) -> set[tuple[UUID, Month]]:
    """Return the months that were charged for the day of one of these rows, after it arrived.

    The sums alone miss such a row if later rows make up for it, or if a correction has just marked the month uncharged.
    """
    made = defaultdict(list)
    for dealer_id, charge in chain.from_iterable(map(_holders, scopes)):
        made[dealer_id, charge.period].append((charge.service_start, charge.service_end, charge.created_at))
    found = set()
    for row in rows:
        day = day_of(row.occurred_at)
        key = row.dealer_id, Month.of(day)
        if row.records and any(start <= day <= end and row.received_at < at for start, end, at in made[key]):
            found.add(key)
    return found
