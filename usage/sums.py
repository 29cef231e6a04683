"""Reading and writing the monthly sums of usage. Every writer locks them by month, then by dealer."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import Any
from uuid import UUID

import msgspec
from django.db import connection
from django.db.models import Q, QuerySet, TextField
from django.db.models.functions import Cast

from core import exact_json
from core.calendar import Month, day_of
from core.db.bulk import as_array
from core.db.compiled import compiled
from core.errors import Conflict
from usage.models import BILLED_OPERATIONS, MonthlyUsage, UsageRow
from usage.values import MonthOfUsage

_by_day = msgspec.json.Decoder(dict[int, int]).decode

# For `core.db.intake.store_once`: add the rows that it stored to their days.
ADD_STORED = f"""
    days AS (
        SELECT (occurred_at AT TIME ZONE 'UTC')::date AS day, dealer_id, account_id, sum(records) AS quantity
        FROM stored WHERE operation IN ({", ".join(f"'{each}'" for each in BILLED_OPERATIONS)}) GROUP BY 1, 2, 3
    ), months AS (
        INSERT INTO usage_monthlyusage AS sums (month, dealer_id, account_id, records, empty_days)
        SELECT date_trunc('month', day::timestamp)::date, dealer_id, account_id,
            coalesce(jsonb_object_agg(extract(day FROM day), quantity) FILTER (WHERE quantity > 0), '{{}}'),
            coalesce(jsonb_object_agg(extract(day FROM day), 0) FILTER (WHERE quantity = 0), '{{}}')
        FROM days GROUP BY 1, 2, 3 ORDER BY 1, 2
        ON CONFLICT (month, dealer_id) DO UPDATE SET
            empty_days = sums.empty_days || excluded.empty_days,
            records = sums.records || (
                SELECT coalesce(jsonb_object_agg(day, added::bigint + coalesce(before::bigint, 0)), '{{}}')
                FROM jsonb_each(excluded.records) each (day, added), LATERAL (SELECT sums.records -> day) old (before)
            )
    )
"""


def read_changed_months(account_id: UUID, *, before: date) -> list[MonthOfUsage]:
    """Return each dealer's month in which some day differs from what was charged, oldest first."""
    with connection.cursor() as cursor:
        cursor.execute(
            """
            SELECT id, dealer_id, month, records FROM usage_monthlyusage
            WHERE account_id = %s AND month < %s AND NOT is_charged ORDER BY month, dealer_id
            """,
            [account_id, before],
        )
        return [MonthOfUsage(id, dealer, Month.of(day), _by_day(days)) for id, dealer, day, days in cursor.fetchall()]


def read_months(account_id: UUID, first: Month, last: Month, dealer_ids: Collection[UUID] | None) -> list[MonthOfUsage]:
    """Return the sums of these dealers, or of all dealers, whether charged or not."""
    months = MonthlyUsage.objects.filter(account=account_id, month__gte=first, month__lte=last)
    if dealer_ids is not None:
        months = months.filter(dealer__in=dealer_ids)
    return _read(_columns(months))


def read_whole_months(account_id: UUID, months: Collection[Month]) -> list[MonthOfUsage]:
    return _read(_whole_months(account_id, months))


@compiled
def _whole_months(account_id: UUID, months: Collection[Month]) -> QuerySet[Any, Any]:
    return _columns(MonthlyUsage.objects.filter(account=account_id, month__in=months).order_by("month", "dealer_id"))


def _columns(months: QuerySet[MonthlyUsage]) -> QuerySet[Any, Any]:
    return months.values_list("id", "dealer_id", "month", Cast("records", TextField()))


def _read(rows: Iterable[Sequence[Any]]) -> list[MonthOfUsage]:
    return [MonthOfUsage(id, dealer, month, _by_day(days)) for id, dealer, month, days in rows]


def mark_charged(usage: Sequence[MonthOfUsage]) -> None:
    """Store exactly the records that were read and priced, so that any which arrived since stay uncharged."""
    if not usage:
        return
    with connection.cursor() as cursor:
        cursor.execute(
            """
            WITH locked AS (
                SELECT id FROM usage_monthlyusage WHERE id = ANY (%(ids)s::bigint[])
                ORDER BY month, dealer_id FOR NO KEY UPDATE
            )
            UPDATE usage_monthlyusage SET charged = %(read)s::jsonb -> id::text WHERE id = ANY (ARRAY (TABLE locked))
            """,
            {
                "ids": as_array([used.id for used in usage]),
                "read": exact_json.dumps({used.id: used.records for used in usage}).decode(),
            },
        )


def lock_sums(which: Q) -> list[MonthlyUsage]:
    return list(MonthlyUsage.objects.filter(which).order_by("month", "dealer_id").select_for_update(no_key=True))


def mark_uncharged(months: Collection[MonthlyUsage]) -> None:
    """Make the next run recalculate these months. Lock them first."""
    MonthlyUsage.objects.filter(id__in=[each.id for each in months]).update(charged={})


def subtract_rows(rows: Iterable[UsageRow], locked: Iterable[MonthlyUsage]) -> set[MonthlyUsage]:
    """Subtract billable rows from their months, which are among `locked`. Return the months that they were in."""
    months, changed = {(each.dealer_id, each.month): each for each in locked}, set()
    for row in rows:
        day = day_of(row.occurred_at)
        month, key = months[row.dealer_id, Month.of(day)], str(day.day)
        left = month.records.pop(key, 0) - row.records
        if left < 0:
            raise Conflict(
                f"The usage of {row.dealer} on {day} sums to less than its rows. Run `duebook verify_books`."
            )
        (month.records if left else month.empty_days)[key] = left
        changed.add(month)
    MonthlyUsage.objects.bulk_update(changed, ["records", "empty_days"])
    return changed
