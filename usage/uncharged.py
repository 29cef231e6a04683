"""The usage that no charge covers yet."""

from collections.abc import Sequence
from datetime import date
from uuid import UUID

from django.db import connection
from django.db.models import F

from core.bulk import as_columns
from usage.models import DailyUsage
from usage.sums import NewUsage


def read_uncharged(account_id: UUID, *, before: date) -> list[NewUsage]:
    sums = DailyUsage.objects.filter(account_id=account_id, day__lt=before).exclude(quantity=F("charged_quantity"))
    columns = sums.order_by("day").values_list("id", "dealer_id", "day", F("quantity") - F("charged_quantity"))
    return [NewUsage(*values) for values in columns]


def mark_charged(usage: Sequence[NewUsage]) -> None:
    """Add exactly what was read, so that records which arrived since stay uncharged."""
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
            UPDATE usage_dailyusage SET charged_quantity = charged_quantity + locked.quantity
            FROM locked WHERE usage_dailyusage.id = locked.id
            """,
            as_columns([(new.sum_id, new.quantity) for new in usage]),
        )
