"""Billing terms: a subscription is charged to the end of the current term at once, still one charge a month.

With annual terms from January, a dealer who joins on 16 September at 60 owes September to December on that day:
30.00 + 3 x 60.00. On 1 January it owes 12 x 60.00.
"""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from core.calendar import Month


class Term(NamedTuple):
    first: Month
    last: Month


class BillingTerms(NamedTuple):
    changes: tuple[tuple[Month, int], ...] = ()  # From each month on, in order, how many months a term lasts.

    def term_of(self, month: Month) -> Term:
        since, length = next((each for each in reversed(self.changes) if each[0] <= month), (month, 1))
        first = month.plus(-(month.months_since(since) % length))
        return Term(first, first.plus(length - 1))


class ServedMonth(NamedTuple):
    month: Month
    start: date  # Its first day of service.
    due_on: date  # The first day billed in its term. That day's price is its price.


@lru_cache(maxsize=4096)
def served_months(terms: BillingTerms, start: date, first: Month, last: Month) -> Sequence[ServedMonth]:
    """Return the months from `first` through `last` of a subscription that is billed from the day `start`."""
    return tuple(
        ServedMonth(month, max(start, month.first_day), max(start, terms.term_of(month).first.first_day))
        for month in max(first, Month.of(start)).through(last)
    )
