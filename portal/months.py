"""The month that a page shows, and the months that its picker offers."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Max, Min, QuerySet
from django.utils.translation import gettext as _
from rest_framework.exceptions import ValidationError

from core.api.fields import Period
from core.calendar import Month
from core.errors import Refused
from portal.pages import Visit


@dataclass(frozen=True)
class MonthPicker:
    month: Month
    first: Month
    last: Month

    @property
    def choices(self) -> list[Month]:
        return sorted({self.month, *self.first.through(self.last)}, reverse=True)

    @property
    def earlier(self) -> Month | None:
        return self.month.previous if self.month > self.first else None

    @property
    def later(self) -> Month | None:
        return self.month.next if self.month < self.last else None


def pick_month(visit: Visit, rows: QuerySet[Any], field: str, *, usual: Month) -> MonthPicker:
    """Offer the months that `rows` span. Unless the query names one, show the nearest to `usual`."""
    span = rows.aggregate(first=Min(field), last=Max(field))
    first, last = span["first"] or usual, span["last"] or usual
    if not (asked := visit.request.GET.get("month")):
        return MonthPicker(min(max(usual, first), last), first, last)
    try:
        return MonthPicker(Period().to_internal_value(asked), first, last)
    except ValidationError:
        raise Refused(_("“%(text)s” is not a month, such as 2026-04.") % {"text": asked[:40]}) from None
