"""Keeping a closed month's figures: as it closes or, if it closed without them, when they are first asked for."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from accounting.journal import first_month
from accounting.loading import entered_before_closing, last_kept, load_entry_facts, load_kept, work_out
from accounting.models import KeptEntry, KeptMonth, KeptRevenue
from accounting.month_entry import month_entry
from accounting.recognition import Figures, Source
from core import exact_json
from core.calendar import Month
from core.context import Context
from core.db.bulk import copy_rows
from core.db.transactions import lock_name, service
from core.money import ZERO
from invoicing.home_currency import home_currency
from ledger.models import UsedRate
from ledger.posting import closed_through
from ledger.rates import RATES


@service
def keep_figures(*, month: Month, is_closing: bool = False, context: Context) -> None:
    """Keep the revenue of every closed month, and this month's entry if it is closed and has all its rates.

    `is_closing` says that this very transaction closed the month.
    """
    closed, home = closed_through(), home_currency()
    entry = KeptEntry.objects.filter(month=month, home_code=home.code)
    if not closed or (last_kept() == closed and (closed < month or entry.exists())):
        return
    lock_name(RATES)
    if not (last := last_kept()) or last < closed:
        opening = load_kept([last])[last] if last else None
        since = last.next if last else min(first_month() or closed, closed)
        was_known = entered_before_closing(closing_now=month if is_closing else None)
        _store(work_out(opening, since=since, through=closed, was_known=was_known).values(), context=context)
    if month <= closed and not entry.exists() and not (facts := load_entry_facts(month, home)).rates.missing:
        used = [
            UsedRate(home_code=home.code, **key._asdict(), rate_id=rate.id) for key, rate in facts.rates.found.items()
        ]
        UsedRate.objects.bulk_create(used, ignore_conflicts=True)
        KeptEntry.objects.create(month=month, home_code=home.code, lines=month_entry(*facts), **context.created)


def _store(months: Collection[Figures], *, context: Context) -> None:
    KeptMonth.objects.bulk_create(
        KeptMonth(
            month=each.month,
            balances=[(*key, amount) for key, amount in sorted(each.balances.items())],
            accrued_entries=sorted(each.accrued_entries),
            **context.created,
        )
        for each in months
    )
    columns = ["month", "account_id", "type", "billed", "accrued", "deferred"]
    copy_rows(KeptRevenue, columns, (row for each in months for row in _rows(each)))


def _rows(figures: Figures) -> Iterator[tuple[object, ...]]:
    deferred: defaultdict[Source, list[object]] = defaultdict(list)
    for (source, billed_on, month), amount in figures.deferred.items():
        deferred[source].append((str(billed_on), str(month), amount))
    for source in {*figures.billed, *figures.accrued, *deferred}:
        amounts = figures.billed.get(source, ZERO), figures.accrued.get(source, ZERO)
        yield (
            figures.month.first_day,
            source.account_id,
            source.type,
            *amounts,
            exact_json.dumps(deferred[source]).decode(),
        )
