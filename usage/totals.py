"""A reseller's billable records, added up by day, month, dealer or source."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any
from uuid import UUID

from django.db.models import F, QuerySet, Sum
from django.db.models.functions import Lower, TruncMonth

from accounts.models import Dealer
from core.calendar import start_of
from core.db.bulk import InArray
from core.errors import Refused
from usage.models import BILLED_OPERATIONS, DailyUsage, UsageRow


@dataclass(frozen=True, kw_only=True)
class UsageTotals:
    """Each row ends with its records. A group that has none is left out."""

    account_id: UUID
    start: date = date.min
    end: date = date.max  # Included.
    dealer_id: UUID | None = None

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise Refused(f"{self.end} is before the start, {self.start}. Give that day or a later one.", field="end")

    def by_day(self) -> QuerySet[Any, tuple[date, int]]:
        return self._summed("day").order_by("day")

    def by_month(self) -> QuerySet[Any, tuple[date, int]]:
        """A month is given as its first day."""
        return self._summed("month").order_by("month")

    def by_dealer(self) -> QuerySet[Any, tuple[UUID, str, int]]:
        return self._summed("dealer_id", "dealer__name").order_by(Lower("dealer__name"), "dealer_id")

    def by_period_and_dealer(self, period: str, dealer_ids: list[UUID]) -> dict[tuple[date, UUID], int]:
        """Return the records of a few dealers by `period`, which is "day" or "month"."""
        rows = self._summed(period, "dealer_id").filter(dealer__in=dealer_ids)
        return {(day, dealer_id): records for day, dealer_id, records in rows}

    def by_source(self) -> QuerySet[Any, tuple[UUID | None, str | None, int]]:
        """The sums know no source, so this alone reads the rows. Their index starts with the dealer."""
        dealers = list(Dealer.objects.filter(account=self.account_id).values_list("id", flat=True))
        rows = UsageRow.objects.filter(
            InArray(F("dealer_id"), [id for id in dealers if self.dealer_id in (None, id)]),
            occurred_at__range=(start_of(self.start), datetime.combine(self.end, time.max, UTC)),
            operation__in=BILLED_OPERATIONS,
            withdrawn_at=None,
            records__gt=0,
        )
        summed = rows.values_list("source_id", "source__name").annotate(total=Sum("records"))
        return summed.order_by(Lower("source__name"), "source_id")

    def _summed(self, *groups: str) -> QuerySet[Any, Any]:
        days = DailyUsage.objects.filter(account=self.account_id, day__range=(self.start, self.end), quantity__gt=0)
        if self.dealer_id:
            days = days.filter(dealer=self.dealer_id)
        return days.annotate(month=TruncMonth("day")).values_list(*groups).annotate(total=Sum("quantity"))
