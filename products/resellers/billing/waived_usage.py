"""Which usage rows a waived charge covers.

A usage charge stores only how many records it counted. That is enough until rows of its month are withdrawn, or its
price or a dealer is corrected. Just before that happens, its rows are recorded as `WaivedRow`s.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from django.db import connection
from django.db.models import Exists, OuterRef, QuerySet

from accounts.models import Dealer
from core.calendar import ONE_DAY, Month, day_of, start_of
from core.db.bulk import copy_rows
from invoicing.models import WAIVED, Charge
from invoicing.values import ChargeType
from pricing.kinds import PriceType
from pricing.loading import load_prices
from pricing.timeline import Timeline
from products.resellers.billing.charged import WaivedRecords
from products.resellers.billing.pooling import read_shares
from products.resellers.models import WaivedRow
from usage.models import BILLED_OPERATIONS, UsageRow

# A row of the charge's own days came before it if it arrived earlier, and any other row if an earlier part counted it.
_BY_DAY = """
    WITH latest AS (
        SELECT charge_id, max(received_at) AS received_at
        FROM resellers_waivedrow JOIN usage_usagerow sent ON sent.id = row_id
        WHERE charge_id = ANY (%s::uuid[]) GROUP BY 1
    )
    SELECT latest.charge_id, dealer.id, extract(day FROM occurred_at AT TIME ZONE 'UTC')::int,
        coalesce(sum(records) FILTER (WHERE own.id IS NOT NULL), 0),
        coalesce(sum(records) FILTER (WHERE own.id IS NULL AND CASE
            WHEN (occurred_at AT TIME ZONE 'UTC')::date BETWEEN charge.service_start AND charge.service_end
            THEN sent.received_at < latest.received_at
            ELSE sent.received_at <= charge.created_at AND EXISTS (
                SELECT FROM invoicing_charge part
                WHERE (part.account_id, part.period, part.type) = (charge.account_id, charge.period, charge.type)
                    AND (part.dealer_id = charge.dealer_id OR num_nulls(part.dealer_id, charge.dealer_id) = 2)
                    AND (occurred_at AT TIME ZONE 'UTC')::date BETWEEN part.service_start AND part.service_end
                    AND part.created_at <= charge.created_at
                    AND coalesce(part.cancelled_at, 'infinity') > charge.created_at
            )
        END), 0)
    FROM latest JOIN invoicing_charge charge ON charge.id = latest.charge_id
    JOIN accounts_dealer dealer ON dealer.account_id = charge.account_id
        AND (dealer.id = charge.dealer_id OR charge.dealer_id IS NULL)
    LEFT JOIN usage_usagerow sent ON sent.dealer_id = dealer.id AND withdrawn_at IS NULL
        AND dealer.cancelled_at IS NULL AND period > coalesce(dealer.usage_billed_through, '-infinity')
        AND (occurred_at AT TIME ZONE 'UTC')::date > coalesce(dealer.trial_ends_on, '-infinity')
        AND operation = ANY (%s) AND occurred_at >= period::timestamp AT TIME ZONE 'UTC'
        AND occurred_at < (period + interval '1 month') AT TIME ZONE 'UTC'
    LEFT JOIN resellers_waivedrow own ON own.charge_id = charge.id AND own.row_id = sent.id
    GROUP BY 1, 2, 3
"""


def load_waived_records(charge_ids: Collection[UUID]) -> dict[UUID, WaivedRecords]:
    """Return the records of each charge's `WaivedRow`s, if still billable. A charge with none is left out."""
    if not charge_ids:
        return {}
    records: defaultdict[UUID, defaultdict[UUID, dict[int, int]]] = defaultdict(lambda: defaultdict(dict))
    before: defaultdict[UUID, defaultdict[UUID, dict[int, int]]] = defaultdict(lambda: defaultdict(dict))
    with connection.cursor() as cursor:
        cursor.execute(_BY_DAY, [list(charge_ids), list(map(str, BILLED_OPERATIONS))])
        for charge_id, dealer_id, day, own, earlier in cursor.fetchall():
            records[charge_id][dealer_id][day], before[charge_id][dealer_id][day] = own, earlier
    return {id: WaivedRecords(records[id], before[id]) for id in records}


class _Counted(NamedTuple):
    """What a charge counted of one dealer's records."""

    charge: Charge
    counted_from: int
    quantity: int


def record_waived_rows(account_id: UUID, charges: QuerySet[Charge]) -> None:
    """Record the rows of the waived usage charges among `charges`, which must cover whole months of each dealer."""
    has_rows = Exists(WaivedRow.objects.filter(charge=OuterRef("pk")))
    usage = charges.filter(type=ChargeType.USAGE, cancelled_at=None).annotate(has_rows=has_rows)
    months = set(usage.filter(WAIVED, has_rows=False).values_list("period", flat=True))
    if not months:
        return
    counts: defaultdict[tuple[UUID, Month], list[_Counted]] = defaultdict(list)
    for charge in usage.filter(period__in=months).select_related("price").order_by("created_at", "id"):
        if charge.dealer_id:
            counts[charge.dealer_id, charge.period].append(_Counted(charge, charge.counted_from, charge.quantity))
        for dealer_id, share in read_shares(charge.shares).items():  # It took the first rows that were left.
            counts[dealer_id, charge.period].append(_Counted(charge, 0, share))
    prices, dealers, found = load_prices(account_id), Dealer.objects.in_bulk({id for id, _ in counts}), []
    for (id, _), its in counts.items():
        if any(each.charge.waived_at and not each.charge.has_rows for each in its):  # type: ignore[attr-defined]
            found += _rows_of(dealers[id], its, prices.timeline(PriceType.PER_RECORD, None, id))
    copy_rows(WaivedRow, ["charge_id", "row_id"], found)


def _rows_of(dealer: Dealer, counts: Sequence[_Counted], timeline: Timeline) -> list[tuple[UUID, str]]:
    """Match rows to the waived charges. In order of arrival, each counted `quantity` records after `counted_from`."""
    month = counts[0].charge.period
    first_day = max(month.first_day, dealer.trial_ends_on + ONE_DAY) if dealer.trial_ends_on else month.first_day
    sent = UsageRow.objects.filter(
        dealer=dealer,
        occurred_at__gte=start_of(first_day),
        occurred_at__lt=start_of(month.next.first_day),
        operation__in=BILLED_OPERATIONS,
        records__gt=0,
    )
    columns = ("id", "records", "occurred_at", "received_at", "withdrawn_at")
    rows = sent.order_by("received_at", "id").values_list(*columns, named=True)
    recorded = WaivedRow.objects.filter(charge__in=[each.charge for each in counts], row__dealer=dealer)
    owners = dict(recorded.values_list("row_id", "charge_id"))
    found, earlier = [], set()
    for charge, counted_from, quantity in counts:
        if not charge.has_rows:  # type: ignore[attr-defined]
            there = [row for row in rows if _was_counted(row.occurred_at, row.withdrawn_at, charge, timeline)]
            free = [row for row in there if row.id not in owners]
            skip = counted_from - sum(row.records for row in there if owners.get(row.id) in earlier)
            # For a part of a month, `counted_from` includes other days. Only what it left out of its own is skipped.
            is_part = (charge.service_start, charge.service_end) != (month.first_day, month.last_day)
            seen = sum(row.records for row in free if not is_part or row.received_at <= charge.created_at)
            skip, wanted = min(skip, seen - quantity), quantity
            for row in free:
                if row.records <= skip:
                    skip -= row.records
                elif row.records <= wanted:
                    wanted -= row.records
                    owners[row.id] = charge.id
                    found += [(charge.id, row.id)] if charge.waived_at else []
        earlier.add(charge.id)
    return found


def _was_counted(occurred_at: datetime, withdrawn_at: datetime | None, charge: Charge, timeline: Timeline) -> bool:
    """Say whether a row counted towards this charge's days and price when the charge was made."""
    version, price = timeline.on(day_of(occurred_at)), charge.price
    if not version or not price or (withdrawn_at and withdrawn_at <= charge.created_at):
        return False
    if not charge.service_start <= day_of(occurred_at) <= charge.service_end:
        return False
    return (version.original_id or version.id) == (price.original_id or price.id)
