"""The usage that no charge covers yet."""

from collections.abc import Collection, Sequence
from datetime import date
from uuid import UUID

from django.db import connection
from django.db.models import Q

from core.bulk import as_columns
from core.calendar import Month
from usage.models import DailyUsage
from usage.sums import DailySum


def read_changed_months(account_id: UUID, *, before: date) -> list[DailySum]:
    """Return every day of each dealer's month in which some day differs from what was charged."""
    with connection.cursor() as cursor:
        cursor.execute(
            """
            SELECT id, sums.dealer_id, day, quantity, charged_quantity FROM (
                SELECT DISTINCT dealer_id, date_trunc('month', day::timestamp)::date AS month FROM usage_dailyusage
                WHERE account_id = %s AND day < %s AND NOT (quantity = charged_quantity)
            ) changed, LATERAL (
                SELECT * FROM usage_dailyusage
                WHERE dealer_id = changed.dealer_id AND day >= month AND day < (month + interval '1 month')::date
                OFFSET 0 -- Keeps this a look-up for each month, never a scan of all history.
            ) sums
            """,
            [account_id, before],
        )
        return [DailySum(*values) for values in cursor.fetchall()]


def mark_charged(usage: Sequence[DailySum]) -> None:
    """Note exactly what was read, so that records which arrived since stay uncharged."""
    usage = [day for day in usage if day.quantity != day.charged_quantity]
    if not usage:
        return
    with connection.cursor() as cursor:
        # The sums are locked in the order in which arriving usage locks them.
        cursor.execute(
            """
            WITH locked AS (
                SELECT id, read.quantity FROM usage_dailyusage
                JOIN unnest(%s::bigint[], %s::bigint[]) AS read (id, quantity) USING (id)
                ORDER BY day, dealer_id FOR NO KEY UPDATE OF usage_dailyusage
            )
            UPDATE usage_dailyusage SET charged_quantity = locked.quantity
            FROM locked WHERE usage_dailyusage.id = locked.id
            """,
            as_columns([(day.id, day.quantity) for day in usage]),
        )


def lock_months(months: Collection[tuple[UUID, Month]]) -> list[DailyUsage]:
    """Lock and return the sums of these dealers' months, in the order in which arriving usage locks them."""
    spans = [
        Q(dealer__in=[dealer for dealer, its in months if its == month], day__range=(month.first_day, month.last_day))
        for month in {month for _, month in months}
    ]
    sums = DailyUsage.objects.filter(Q(*spans, _connector=Q.OR)).order_by("account_id", "day", "dealer_id")
    return list(sums.select_for_update(no_key=True)) if spans else []


def mark_uncharged(sums: Collection[DailyUsage]) -> None:
    """Make the next run look at locked sums again."""
    DailyUsage.objects.filter(id__in=[each.id for each in sums]).update(charged_quantity=0)
