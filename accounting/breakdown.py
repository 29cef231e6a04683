"""What a figure is made of. Each list adds up to its figure, to the cent."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Literal, NamedTuple
from uuid import UUID

from django.db.models import Q, QuerySet

from accounting import journal
from accounting.loading import EntryFacts
from accounting.month_entry import REVALUED
from accounting.recognition import Balance, Deferral, Figures, Source, add_up
from core.calendar import Month
from core.money import ZERO
from ledger.chart import ACCRUED_REVENUE, DEFERRED_REVENUE, EXCHANGE_DIFFERENCES, ONE_TAX, REVENUE, TAX_PAYABLE
from ledger.models import EntryKind, EntryLine, currency_of
from ledger.rates import Rates

_CONVERSIONS = (EntryKind.CONVERSION_FROM, EntryKind.CONVERSION_TO)


@dataclass(frozen=True, kw_only=True)
class Revenue:
    """What a month billed, or what stood deferred or accrued at its end. The optional fields narrow it."""

    month: Month
    figure: Literal["billed", "deferred", "accrued"]
    currency: str
    type: str | None = None
    account: UUID | None = None
    billed_on: date | None = None  # This and the next apply only to what is deferred.
    earned_in: Month | None = None

    def by_source(self, figures: Figures) -> dict[Source, Decimal]:
        if self.figure == "deferred":
            amounts = add_up((key.source, n) for key, n in figures.deferred.items() if self._defers(*key[1:]))
        else:
            amounts = figures.billed if self.figure == "billed" else figures.accrued
        return {source: amount for source, amount in amounts.items() if self._has(source)}

    def by_entry(self, figures: Figures) -> dict[tuple[date, UUID, str], tuple[Decimal, list[Month]]]:
        """Return one account's amounts with their months of service, by day, entry and type of charge."""
        days = [key.billed_on for key in figures.deferred if self._has(key.source) and self.figure == "deferred"]
        after = self.month if self.figure == "accrued" else Month.of(min(days, default=self.month.first_day)).previous
        found: dict[tuple[date, UUID, str], tuple[Decimal, list[Month]]] = {}
        for each in journal.load_slices(after=after, through=self.month, account_id=self.account):
            is_posted = each.posted_on <= self.month.last_day
            deferral = Deferral(each.source, each.invoiced_on or each.posted_on, each.month)
            counts = {
                "billed": is_posted,
                "deferred": is_posted and deferral in figures.deferred and self._defers(*deferral[1:]),
                "accrued": each.month <= self.month and each.entry_id in figures.accrued_entries,
            }
            if counts[self.figure] and self._has(each.source):
                amount, months = found.get(key := (each.posted_on, each.entry_id, each.source.type), (ZERO, []))
                found[key] = amount + each.amount, [*months, each.month]
        return found

    def _has(self, source: Source) -> bool:
        is_whose = self.account in (None, source.account_id)
        return is_whose and source.currency_code == self.currency and self.type in (None, source.type)

    def _defers(self, billed_on: date, month: Month) -> bool:
        return self.billed_on in (None, billed_on) and self.earned_in in (None, month)


class Part(NamedTuple):
    """A part of a deferral, an accrual or a revaluation."""

    what: str
    ledger_account: str
    currency_code: str
    rate_day: date | None  # None where it sums postings, each at the rate of its own day.
    amount: Decimal
    movement: Decimal  # In the home currency. A debit is positive.
    revenue: Revenue | None = None


def deferral_parts(facts: EntryFacts, key: str) -> list[Part]:
    """What stood deferred at the end, less what did at the start, for each day of billing whose share has moved."""
    opening, closing, parts = _deferred_by_day(facts.opening), _deferred_by_day(facts.closing), []
    sides = (facts.closing, closing, 1, "Deferred at the end"), (facts.opening, opening, -1, "Less at the start")
    for alike in sorted(each for each in {*opening, *closing} if opening.get(each) != closing.get(each)):
        code, type, day = alike
        for figures, by_day, sign, what in sides:
            if amounts := by_day.get(alike, {}).values():
                home = sign * sum((facts.rates.translate(amount, code, day) for amount in amounts), ZERO)
                revenue = Revenue(month=figures.month, figure="deferred", currency=code, type=type, billed_on=day)
                parts.append(Part(what, REVENUE + type, code, day, sum(amounts, ZERO), home, revenue))
    return _seen_from(key, parts, other_side=DEFERRED_REVENUE)


def _deferred_by_day(figures: Figures) -> dict[tuple[str, str, date], dict[Month, Decimal]]:
    found: dict[tuple[str, str, date], dict[Month, Decimal]] = {}
    sums = add_up(((key.source[1:], key.billed_on, key.month), amount) for key, amount in figures.deferred.items())
    for ((code, type), day, month), amount in sums.items():
        found.setdefault((code, type, day), {})[month] = amount
    return found


def accrual_parts(facts: EntryFacts, key: str) -> list[Part]:
    parts = []
    for figures, sign, what in (facts.closing, -1, "Accrued at the end"), (facts.opening, 1, "Last month's, reversed"):
        day, sums = figures.month.last_day, add_up((source[1:], n) for source, n in figures.accrued.items())
        for (code, type), amount in sorted(sums.items()):
            revenue = Revenue(month=figures.month, figure="accrued", currency=code, type=type)
            home = sign * facts.rates.translate(amount, code, day)
            parts.append(Part(what, REVENUE + type, code, day, amount, home, revenue))
    return _seen_from(key, parts, other_side=ACCRUED_REVENUE)


def revaluation_parts(facts: EntryFacts, key: str) -> list[Part]:
    """A balance's worth at the end, less its worth at the start, less what was posted. The home currency's is zero."""
    parts, home = [], facts.rates.home.code
    balances = {*facts.opening.balances, *facts.closing.balances, *(each[:2] for each in facts.posted)}
    for account, code in sorted(each for each in balances if each[0] in REVALUED and each[1] != home):
        for figures, sign, what in (facts.closing, 1, "Closing balance"), (facts.opening, -1, "Less opening balance"):
            if amount := figures.balances.get(Balance(account, code)):
                day = figures.month.last_day
                parts.append(Part(what, account, code, day, amount, sign * facts.rates.translate(amount, code, day)))
        if posted := [each for each in facts.posted if each[:2] == (account, code)]:
            own = sum((each.lines * each.amount for each in posted), ZERO)
            worth = sum((each.lines * facts.rates.translate(each.amount, code, each.day) for each in posted), ZERO)
            parts.append(Part("Less posted in the month", account, code, None, own, -worth))
    return _seen_from(key, parts, other_side=EXCHANGE_DIFFERENCES)


def _seen_from(key: str, parts: list[Part], *, other_side: str) -> list[Part]:
    if key == other_side:
        return [part._replace(movement=ZERO - part.movement) for part in parts]
    return [part for part in parts if part.ledger_account == key]


def posted_lines(month: Month, key: str, currency_code: str | None) -> QuerySet[EntryLine]:
    account, tax = (TAX_PAYABLE, key.removeprefix(ONE_TAX)) if key.startswith(ONE_TAX) else (key, "")
    lines = _lines_of(month).filter(ledger_account=account, tax_name=tax)
    if currency_code:
        lines = lines.filter(currency_code=currency_code)
    return lines.order_by("entry__posted_on", "entry", "id")


def posted_differences(month: Month, rates: Rates) -> dict[tuple[date, UUID], Decimal]:
    """Return each entry's exchange difference: what balances its other lines, once they are translated one by one."""

    def translated() -> Iterator[tuple[tuple[date, UUID], Decimal]]:
        may_differ = ~Q(currency_code=rates.home.code) | Q(entry__kind__in=_CONVERSIONS)
        others = _lines_of(month).filter(may_differ).exclude(ledger_account=EXCHANGE_DIFFERENCES)
        columns = ("entry__posted_on", "entry", "currency_code", "amount")
        for day, entry_id, code, amount in others.values_list(*columns).iterator(5000):
            yield (day, entry_id), -rates.translate(amount, code, day)

    return add_up(translated())


def _lines_of(month: Month) -> QuerySet[Any]:
    lines = EntryLine.objects.filter(entry__posted_on__range=(month.first_day, month.last_day))
    return lines.annotate(currency_code=currency_of("entry"))
