from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import groupby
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
from invoicing.values import ChargeType
from pricing.kinds import PriceType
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

    with correcting(Mistake.USAGE, context=context, **options) as corrector:
        begun = []
        for account_id, group in groupby(rows, key=lambda row: row.account_id):
            its, account = list(group), accounts[account_id]
            correction = corrector.begin(account, subject=f"{len(its)} usage row{'' if len(its) == 1 else 's'}")
            scope = _scope_of(account, its)
            record_waived_rows(account_id, scope.charges(PriceType.PER_RECORD))
            withdrawn = UsageRow.objects.filter(id__in=[row.id for row in its])
            withdrawn.update(withdrawn_at=context.at, correction_id=correction.id)
            begun.append((correction, scope))

        billable = [row for row in rows if row.operation in BILLED_OPERATIONS]
        overcharged = _subtract(billable, [scope for _, scope in begun])
        for correction, scope in begun:
            charges = scope.charges(PriceType.PER_RECORD).values_list("id", "dealer", "period")
            charged = [id for id, dealer_id, month in charges if (dealer_id, month) in overcharged]
            reopen_months(corrector, correction, scope, also=charged)
    return corrector.effect


def _scope_of(account: Account, rows: Sequence[UsageRow]) -> Scope:
    months, dealers = {Month.of(day_of(row.occurred_at)) for row in rows}, {row.dealer_id for row in rows}
    price = PriceType.PER_RECORD, None
    return Scope(account=account, since=min(months), through=max(months), dealer_ids=dealers, price=price)


def _subtract(rows: Sequence[UsageRow], scopes: Sequence[Scope]) -> set[tuple[UUID, Month]]:
    """Subtract rows from their sums, and return the dealers' months in which any of them was charged.

    Every sum in the scopes is locked now, because the first account's credit note takes a number counter.
    """
    in_scope = Q(
        *(Q(each.of_dealers(), each.of_months("month"), account=each.account) for each in scopes), _connector=Q.OR
    )
    months = subtract_rows(rows, lock_sums(in_scope) if scopes else [])
    overcharged = {(each.dealer_id, each.month) for each in months if each.is_overcharged}
    overcharged |= _charged_since_arrival(rows)
    mark_uncharged([each for each in months if (each.dealer_id, each.month) in overcharged])
    return overcharged


def _charged_since_arrival(rows: Sequence[UsageRow]) -> set[tuple[UUID, Month]]:
    """Return the months that were charged for the day of one of these rows, after it arrived.

    The sums alone miss such a row if later rows make up for it, or if a correction has just marked the month uncharged.
    """
    charges = Charge.objects.filter(
        type=ChargeType.USAGE, dealer__in={row.dealer_id for row in rows}, cancelled_at=None
    )
    made = defaultdict(list)
    for dealer_id, month, *dates in charges.values_list(
        "dealer", "period", "service_start", "service_end", "created_at"
    ):
        made[dealer_id, month].append(dates)
    found = set()
    for row in rows:
        day = day_of(row.occurred_at)
        key = row.dealer_id, Month.of(day)
        if row.records and any(start <= day <= end and row.received_at < at for start, end, at in made[key]):
            found.add(key)
    return found
