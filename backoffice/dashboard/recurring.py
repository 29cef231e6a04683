"""The last 12 months' recurring revenue. Large books take seconds, so a job stores it for them."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from accounting.recurring_revenue import Mrr, Series, mrr_by_currency
from accounts.models import Subscription
from backoffice.models import StoredMrr
from backoffice.monitor.forecast import is_run_under_way
from core.calendar import Month
from core.context import Context
from core.money import Currency

MOST_SUBSCRIPTIONS_IN_REQUEST = 1000
_LIFE = timedelta(minutes=10)


class RecentMrr(NamedTuple):
    by_currency: Mapping[Currency, Series]
    made_at: datetime | None = None  # Only if it was stored.


def recent_mrr(*, today: date) -> RecentMrr | None:
    """Return None if the books are large and the job has not run yet."""
    if not _are_books_large():
        return RecentMrr(_work_out(today))
    if not (stored := StoredMrr.objects.first()):
        return None
    by_currency = {
        Currency(code): {
            Month.parse(month): Mrr._make([*map(Decimal, amounts), int(unpriced)]) for month, *amounts, unpriced in rows
        }
        for code, rows in stored.figures.items()
    }
    return RecentMrr(by_currency, stored.made_at)


def refresh_mrr(*, context: Context) -> None:
    is_fresh = StoredMrr.objects.filter(made_at__gt=context.at - _LIFE).exists()
    if is_fresh or not _are_books_large() or is_run_under_way():
        return
    figures = {
        currency.code: [[str(month), *each] for month, each in series.items()]
        for currency, series in _work_out(context.today).items()
    }
    StoredMrr.objects.update_or_create(defaults={"made_at": context.at, "figures": figures})


def _are_books_large() -> bool:
    return Subscription.objects.all()[MOST_SUBSCRIPTIONS_IN_REQUEST:].exists()


def _work_out(today: date) -> Mapping[Currency, Series]:
    return mrr_by_currency(first=Month.of(today).plus(-11), last=Month.of(today))
