"""A month's one entry for the general ledger, in the home currency. This is pure.

With USD at home, 1,000 EUR invoiced at 1.10 is 1,100.00 of revenue. April ends at 1.12: receivables of 1,120.00, and a
gain of 20.00. Paid in May at 1.08, it is cash of 1,080.00, no receivables, and a loss of 40.00.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from accounting.recognition import Balance, Figures, Source, add_up
from core.money import ZERO
from ledger.chart import (
    ACCRUED_REVENUE,
    CARD_CLEARING,
    CUSTOMER_CREDIT,
    DEFERRED_REVENUE,
    EXCHANGE_DIFFERENCES,
    RECEIVABLES,
    REVENUE,
)
from ledger.rates import CurrencyDay, Rates

REVALUED = (RECEIVABLES, CUSTOMER_CREDIT, CARD_CLEARING)


class Posted(NamedTuple):
    """Journal lines of one day that are alike. Each is translated by itself."""

    ledger_account: str
    currency_code: str
    day: date
    amount: Decimal  # Of each.
    lines: int


class MonthLine(NamedTuple):
    """A ledger account's net movement, by cause. A debit is positive."""

    ledger_account: str
    posted: Decimal
    deferral: Decimal
    accrual: Decimal
    revaluation: Decimal

    @property
    def amount(self) -> Decimal:
        return self.posted + self.deferral + self.accrual + self.revaluation


def rates_needed(opening: Figures, closing: Figures, posted: Iterable[Posted]) -> set[CurrencyDay]:
    needed = {CurrencyDay(each.currency_code, each.day) for each in posted}
    for figures in opening, closing:
        at_its_end: list[Source | Balance] = [*figures.accrued, *figures.balances]
        needed |= {CurrencyDay(each.currency_code, figures.month.last_day) for each in at_its_end}
        needed |= {CurrencyDay(each.source.currency_code, each.billed_on) for each in figures.deferred}
    return needed


def month_entry(opening: Figures, closing: Figures, posted: Iterable[Posted], rates: Rates) -> list[MonthLine]:
    """Each cause balances by itself. The cents that translating an entry leaves over are exchange differences."""
    translated = add_up(
        (each.ledger_account, each.lines * rates.translate(each.amount, each.currency_code, each.day))
        for each in posted
    )
    deferred = _rise(_deferred(opening, rates), _deferred(closing, rates))
    accrued = _rise(_accrued(opening, rates), _accrued(closing, rates))
    worth = _rise(_worth(opening, rates), _worth(closing, rates))
    causes = [
        _balanced(translated, by=EXCHANGE_DIFFERENCES),
        _balanced(deferred, by=DEFERRED_REVENUE),
        _balanced({key: -amount for key, amount in accrued.items()}, by=ACCRUED_REVENUE),
        _balanced({key: worth.get(key, ZERO) - translated.get(key, ZERO) for key in REVALUED}, by=EXCHANGE_DIFFERENCES),
    ]
    keys = sorted({key for cause in causes for key in cause})
    return [MonthLine(key, *(rates.home.round(cause.get(key, ZERO)) for cause in causes)) for key in keys]


_Amounts = Iterator[tuple[str, Decimal]]


def _deferred(figures: Figures, rates: Rates) -> _Amounts:
    """Deferred revenue keeps the rate that it was billed at."""
    alike = (((key.source[1:], key.billed_on, key.month), amount) for key, amount in figures.deferred.items())
    for ((code, type), billed_on, _), amount in add_up(alike).items():
        yield REVENUE + type, rates.translate(amount, code, billed_on)


def _accrued(figures: Figures, rates: Rates) -> _Amounts:
    for (code, type), amount in add_up((source[1:], amount) for source, amount in figures.accrued.items()).items():
        yield REVENUE + type, rates.translate(amount, code, figures.month.last_day)


def _worth(figures: Figures, rates: Rates) -> _Amounts:
    for (key, code), amount in figures.balances.items():
        yield key, rates.translate(amount, code, figures.month.last_day)


def _rise(opening: _Amounts, closing: _Amounts) -> dict[str, Decimal]:
    return add_up([*closing, *((key, -amount) for key, amount in opening)])


def _balanced(amounts: dict[str, Decimal], *, by: str) -> dict[str, Decimal]:
    return add_up([*amounts.items(), (by, -sum(amounts.values(), ZERO))])
