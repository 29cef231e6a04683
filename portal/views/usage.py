"""A reseller's records: the days of a month, or the twelve months that end with it."""

from datetime import date
from uuid import UUID

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.urls import path
from django.utils.translation import gettext as _

from accounts.models import Dealer
from core.calendar import Month
from core.db.transactions import snapshot
from core.language import write_month, write_short_day, write_short_month
from portal.charts import share_of, stacked_columns
from portal.months import pick_month
from portal.pages import Visit
from portal.resellers import reseller_page
from usage.models import MonthlyUsage
from usage.totals import UsageTotals

ROWS_PER_PAGE = 50
MOST_SERIES = 4  # The other dealers share one more colour.


@reseller_page
@snapshot()
def usage(visit: Visit, id: UUID | None = None) -> HttpResponse:
    dealer = visit.find(Dealer.objects.all(), id) if id else None
    sums, usual = MonthlyUsage.objects.filter(account=visit.account), Month.of(visit.context.today)
    picker = pick_month(visit, sums, "month", usual=usual)
    month, by_month = picker.month, visit.request.GET.get("by") == "month"
    if by_month:
        months = list(month.plus(-11).through(month))
        titles = {each.first_day: write_month(each) for each in months}
        labels = [write_short_month(each) for each in months]
    else:
        titles = {day: write_short_day(day) for day in month.days()}
        labels = [str(day.day) for day in titles]
    totals = UsageTotals(account_id=visit.account.id, start=min(titles), end=month.last_day, dealer_id=id)
    dealers = sorted(totals.by_dealer(), key=lambda row: -row[2])
    names = [name for _id, name, _records in dealers[:MOST_SERIES]]
    names += [_("Other dealers")] if dealers[MOST_SERIES:] else []
    stacks = _stacks(totals, [row[0] for row in dealers], list(titles), by_month=by_month)
    total, page = sum(map(sum, stacks)), Paginator(dealers, ROWS_PER_PAGE).get_page(visit.request.GET.get("page"))
    chart = stacked_columns(labels, stacks)
    values = {
        "dealer": dealer,
        "picker": picker,
        "by_month": by_month,
        "since": Month.of(totals.start),
        "total": total,
        "names": names,
        "chart": chart,
        "periods": [
            {
                "title": title,
                "column": column,
                "blocks": [(block, names[block.series]) for block in column.blocks],
                "records": stack,
                "total": sum(stack),
            }
            for title, column, stack in zip(titles.values(), chart.columns, stacks, strict=True)
        ],
        "page": page,
        "rows": [
            {
                "id": dealer_id,
                "name": name,
                "records": records,
                "series": min(rank, MOST_SERIES),
                "share": share_of(records, whole=total, largest=dealers[0][2]),
            }
            for rank, (dealer_id, name, records) in enumerate(page, page.start_index() - 1)
        ],
    }
    return visit.render("usage", values)


def _stacks(totals: UsageTotals, dealer_ids: list[UUID], periods: list[date], *, by_month: bool) -> list[list[int]]:
    """Return each period's records: of each of the first dealers, and then of the others together."""
    own = totals.by_period_and_dealer("month" if by_month else "day", dealer_ids[:MOST_SERIES])
    stacks = [[own.get((period, id), 0) for id in dealer_ids[:MOST_SERIES]] for period in periods]
    of_all = dict(totals.by_month() if by_month else totals.by_day())
    if dealer_ids[MOST_SERIES:]:
        for period, stack in zip(periods, stacks, strict=True):
            stack.append(of_all.get(period, 0) - sum(stack))
    return stacks


urlpatterns = [path("/usage", usage, name="usage"), path("/usage/dealers/<uuid:id>", usage, name="dealer_usage")]
