"""A month's figures and its entry: those that were kept, or else worked out from the last that were."""

from bisect import bisect_left
from collections.abc import Callable, Collection
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from accounting import journal
from accounting.models import KeptEntry, KeptMonth, KeptRevenue
from accounting.month_entry import MonthLine, Posted, month_entry, rates_needed
from accounting.recognition import Balance, Deferral, Figures, Slice, Source, roll_forward
from core.calendar import Month
from core.money import Currency
from ledger.models import ClosedMonth
from ledger.rates import Rates, load_rates


def load_figures(month: Month) -> tuple[Figures, Figures]:
    """Return the figures of the month before, which are the opening ones, and of the month itself."""
    last, wanted = last_kept(), [month.previous, month]
    found = load_kept([*wanted, last] if last and last < month else wanted)
    if not last or last < month:
        since = month if last == month.previous else month.previous
        found |= work_out(found[last] if last else None, since=since, through=month, was_known=entered_before_closing())
    opening, closing = (found.get(each) or Figures(each) for each in wanted)
    return opening, closing


def last_kept() -> Month | None:
    return KeptMonth.objects.order_by("-month").values_list("month", flat=True).first()


def work_out(
    opening: Figures | None, *, since: Month, through: Month, was_known: Callable[[Slice, Month], bool]
) -> dict[Month, Figures]:
    """Return a span of months from the figures of any earlier one or, without them, from the start of the books."""
    opening = opening or Figures(Month.of(date.min))
    slices = journal.load_slices(after=opening.month, since=since, through=through)
    movements = journal.load_movements(after=opening.month, through=through)
    rolled = roll_forward(opening, slices, movements, since=since, through=through, was_known=was_known)
    return {each.month: each for each in rolled}


def entered_before_closing(*, closing_now: Month | None = None) -> Callable[[Slice, Month], bool]:
    """An open month knows every entry, and so does one that is closing now, while nothing can be posted.

    One that was closed without its figures goes by the clock. Closing a month closes all earlier ones too.
    """
    closed = ClosedMonth.objects.exclude(month=closing_now)
    closings = list(closed.order_by("month").values_list("month", "created_at"))

    def was_known(each: Slice, month: Month) -> bool:
        place = bisect_left(closings, month, key=lambda closing: closing[0])
        return place == len(closings) or each.entered_at <= closings[place][1]

    return was_known


def load_kept(months: Collection[Month]) -> dict[Month, Figures]:
    found = {
        each.month: Figures(
            each.month, {}, {}, {}, set(each.accrued_entries), {Balance(*key): Decimal(n) for *key, n in each.balances}
        )
        for each in KeptMonth.objects.filter(month__in=months)
    }
    columns = ("month", "account", "account__currency_code", "type", "billed", "accrued", "deferred")
    for month, *whose, billed, accrued, deferred in KeptRevenue.objects.filter(month__in=found).values_list(*columns):
        figures, source = found[month], Source(*whose)
        figures.billed.update({source: billed} if billed else {})
        figures.accrued.update({source: accrued} if accrued else {})
        for day, service, amount in deferred:
            figures.deferred[Deferral(source, date.fromisoformat(day), Month.parse(service))] = Decimal(amount)
    return found


class EntryFacts(NamedTuple):
    opening: Figures
    closing: Figures
    posted: list[Posted]
    rates: Rates


def load_entry_facts(month: Month, home: Currency) -> EntryFacts:
    """`rates.missing` lists the rates that the entry lacks."""
    (opening, closing), posted = load_figures(month), journal.load_posted(month)
    return EntryFacts(opening, closing, posted, load_rates(home, rates_needed(opening, closing, posted)))


def load_entry(month: Month, home: Currency) -> list[MonthLine]:
    """Raise `Refused` if a rate is missing. A line's causes may add up to zero."""
    if kept := KeptEntry.objects.filter(month=month, home_code=home.code).first():
        return [MonthLine(key, *map(Decimal, amounts)) for key, *amounts in kept.lines]
    facts = load_entry_facts(month, home)
    facts.rates.check_complete()
    return month_entry(*facts)
