from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date
from uuid import UUID

from django.db.models import Max, Q

from accounts.locking import lock_accounts
from approvals.gate import approvable
from core.calendar import Month, day_of, start_of
from core.errors import Refused
from core.stamp import Stamp
from core.transactions import atomic
from invoicing.corrections import Effect, begin
from invoicing.facts import ChargeType
from invoicing.models import STANDING, Charge, Mistake
from usage.models import BILLED_OPERATIONS, UsageRow
from usage.summing import subtract_records
from usage.uncharged import mark_uncharged


@atomic
@approvable("usage.withdraw", "Withdraw usage")
def withdraw_usage(*, row_ids: Collection[str], reason: str, dry_run: bool = False, stamp: Stamp) -> Effect:
    """Keep wrong rows but stop counting them. A dealer's month that had charged them is cancelled and charged anew."""
    found = dict(UsageRow.objects.filter(id__in=row_ids).values_list("id", "account_id"))
    if not row_ids:
        raise Refused("Name at least one transaction.", field="row_ids")
    if unknown := set(row_ids) - set(found):
        raise Refused(f"No usage was sent with the id {min(unknown)!r}.", field="row_ids")
    accounts = lock_accounts(set(found.values()))
    rows = list(UsageRow.objects.filter(id__in=row_ids, withdrawn_at=None))

    corrections = []
    for account_id, count in Counter(row.account_id for row in rows).items():
        subject = f"{count} usage row{'' if count == 1 else 's'}"
        correction = begin(accounts[account_id], Mistake.USAGE, subject=subject, reason=reason, stamp=stamp)
        withdrawn = UsageRow.objects.filter(id__in=[row.id for row in rows], account_id=account_id)
        withdrawn.update(withdrawn_at=stamp.at, correction_id=correction.id)
        corrections.append(correction)

    overcharged = _subtract([row for row in rows if row.operation in BILLED_OPERATIONS])
    months = Q(Q(pk__in=[]), *(Q(dealer=dealer, period=month) for dealer, month in overcharged), _connector=Q.OR)
    effect = Effect(dry_run)
    for correction in corrections:
        charges = correction.account.charges.filter(months, type=ChargeType.USAGE, cancelled_at=None)
        emptied = [waived.id for waived in charges.exclude(waived_at=None) if not _may_cover_rows(waived)]
        effect.cancel(correction, charges.filter(STANDING | Q(id__in=emptied)), stamp=stamp)
    return effect.finish()


def _may_cover_rows(charge: Charge) -> bool:
    """A waiver whose rows are all withdrawn must go too, or it would forgive the right rows sent in their place."""
    return UsageRow.objects.filter(
        dealer=charge.dealer_id,
        occurred_at__gte=start_of(charge.period.first_day),
        occurred_at__lt=start_of(charge.period.next.first_day),
        operation__in=BILLED_OPERATIONS,
        records__gt=0,
        received_at__lte=charge.created_at,
        withdrawn_at=None,
    ).exists()


def _subtract(rows: Sequence[UsageRow]) -> set[tuple[UUID, Month]]:
    """Take rows out of their sums, and return the dealers' months that had charged any of them."""
    less: Counter[tuple[UUID, date, UUID]] = Counter()
    for row in rows:
        less[row.account_id, day_of(row.occurred_at), row.dealer_id] += row.records
    months = subtract_records(less)

    overcharged = {(each.dealer_id, each.month) for each in months if each.is_overcharged}
    overcharged |= _charged_since_arrival(rows)
    mark_uncharged([each for each in months if (each.dealer_id, each.month) in overcharged])
    return overcharged


def _charged_since_arrival(rows: Sequence[UsageRow]) -> set[tuple[UUID, Month]]:
    """The sums alone miss a charged row if later ones make up for it, or a correction has just reset their marks."""
    arrivals = [((row.dealer_id, Month.of(day_of(row.occurred_at))), row.received_at) for row in rows if row.records]
    charges = Charge.objects.filter(
        type=ChargeType.USAGE, dealer__in={row.dealer_id for row in rows}, cancelled_at=None
    )
    latest = charges.values_list("dealer", "period").annotate(Max("created_at"))
    charged_at = {(dealer_id, month): at for dealer_id, month, at in latest}
    return {month for month, received_at in arrivals if received_at < charged_at.get(month, received_at)}
