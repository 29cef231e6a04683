"""Checking the kept figures of closed months against the journal.

Each year is worked out again from the December that was kept before it, so any year can be checked by itself.
"""

from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from typing import TypeVar

from accounting.loading import load_entry_facts, load_kept, work_out
from accounting.models import KeptEntry, KeptMonth
from accounting.month_entry import MonthLine, month_entry
from accounting.recognition import Figures, Slice, Source
from accounts.models import Account
from core.calendar import Month
from core.money import ZERO, Currency
from core.verification import Difference
from ledger.models import Entry
from ledger.posting import closed_through

K = TypeVar("K")


def find_kept_differences(years: Collection[int] | None = None) -> Iterator[Difference]:
    """Check the closed months of these years, or of all. The caller provides one snapshot."""
    kept = set(KeptMonth.objects.values_list("month", flat=True))
    if not kept:
        return
    first_posted = Entry.objects.order_by("posted_on").values_list("posted_on", flat=True)[:1]
    first, last, closed = min([*kept, *map(Month.of, first_posted)]), max(kept), closed_through()
    if not closed or closed < last:
        yield _of_the_books(f"Figures are kept for {last}, which is not closed.")
    spans: dict[int, list[Month]] = {}
    for month in first.through(last):
        if month not in kept:
            yield _of_the_books(f"No figures are kept for {month}, though they are for {last}.")
        if years is None or month.first_day.year in years:
            spans.setdefault(month.first_day.year, []).append(month)
    for months in spans.values():
        yield from _in_figures(months)
    for entry in KeptEntry.objects.order_by("month", "home_code"):
        if years is None or entry.month.first_day.year in years:
            yield from _in_entry(entry)


def _in_figures(months: list[Month]) -> Iterator[Difference]:
    before = months[0].previous
    kept = load_kept([before, *months])

    def was_known(each: Slice, month: Month) -> bool:
        """The clock cannot tell: a posting may begin before a close, and commit after it."""
        return month in kept and each.entry_id in kept[month].accrued_entries

    for month, right in work_out(kept.get(before), since=months[0], through=months[-1], was_known=was_known).items():
        if month in kept:
            yield from _compare(kept[month], right)


def _compare(kept: Figures, right: Figures) -> Iterator[Difference]:
    month = kept.month
    for source, *amounts in _unequal(kept.billed, right.billed):
        yield _of_account(source, f"billed in {month}", amounts)
    for source, *amounts in _unequal(kept.accrued, right.accrued):
        yield _of_account(source, f"accrued at the end of {month}", amounts)
    for key, *amounts in _unequal(kept.deferred, right.deferred):
        what = f"billed on {key.billed_on} for {key.month}, and deferred at the end of {month},"
        yield _of_account(key.source, what, amounts)
    for (ledger_account, code), *amounts in _unequal(kept.balances, right.balances):
        yield _of_the_books(_says(f"The balance of {ledger_account} at the end of {month}", amounts, code))
    for entry_id in sorted(kept.accrued_entries - right.accrued_entries):
        yield _of_the_books(f"{month} accrued the entry {entry_id}, but the journal has no such later revenue.")


def _in_entry(entry: KeptEntry) -> Iterator[Difference]:
    subject = f"The entry of {entry.month} in {entry.home_code}"
    facts = load_entry_facts(entry.month, Currency(entry.home_code))
    for code, day in facts.rates.missing:
        yield _of_the_books(f"{subject} is kept, but its rate of {code} for {day} is gone.")
    if not facts.rates.missing:
        kept, right = (
            {
                (key, cause): Decimal(amount)
                for key, *amounts in lines
                for cause, amount in zip(MonthLine._fields[1:], amounts, strict=True)
            }
            for lines in (entry.lines, month_entry(*facts))
        )
        for (key, cause), *amounts in _unequal(kept, right):
            yield _of_the_books(_says(f"{subject}: {key} ({cause})", amounts, entry.home_code))


def _unequal(kept: Mapping[K, Decimal], right: Mapping[K, Decimal]) -> list[tuple[K, Decimal, Decimal]]:
    both = ((key, kept.get(key, ZERO), right.get(key, ZERO)) for key in {**kept, **right})
    return sorted(each for each in both if each[1] != each[2])


def _says(subject: str, amounts: list[Decimal], currency_code: str) -> str:
    kept, right = map(Currency(currency_code).format, amounts)
    return f"{subject} is kept as {kept}, but the journal makes it {right}."


def _of_account(source: Source, what: str, amounts: list[Decimal]) -> Difference:
    name = Account.objects.values_list("name", flat=True).get(id=source.account_id)
    message = _says(f"The {source.type} revenue {what}", amounts, source.currency_code)
    return Difference(account_id=source.account_id, account_name=name, message=message)


def _of_the_books(message: str) -> Difference:
    return Difference(account_id=None, account_name="", message=message)
