"""What resellers owe under their contracts, worked out from scratch each time it is asked.

It shares no code with the product, and remembers only what was entered: no cursor, no sum and no earlier charge.
A month is its first day.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from tests.properties.naive_billing import DAY, to_cents

SETUP, BASE, USAGE, MINIMUM = "setup", "base", "usage", "minimum"  # Any other price is named after its source.
SUBSCRIPTION = "subscription"


def month_of(day):
    return day.replace(day=1)


def plus(day, months):
    """The month that lies `months` after that of `day`."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, 1)


def months_between(earlier, later):
    return (later.year - earlier.year) * 12 + later.month - earlier.month


def months(first, last):
    return [plus(first, n) for n in range(months_between(first, last) + 1)]


def kind_of(what):
    return what if what in (SETUP, USAGE, MINIMUM) else SUBSCRIPTION


@dataclass(frozen=True)
class Rate:
    """A flat price is one tier."""

    tiers: tuple  # (up to, price)
    graduated: bool = False
    pooled: bool = False

    def each(self, count):
        return next(price for up_to, price in self.tiers if up_to is None or count <= up_to)

    def cost(self, records):
        if not self.graduated:
            return records * self.each(records)
        total, below = 0, 0
        for up_to, price in self.tiers:
            reached = min(records, up_to or records)
            total, below = total + (reached - below) * price, reached
        return total


@dataclass(eq=False)
class Version:
    owner: object
    what: str
    rate: Rate
    first: date
    last: date = date.max


@dataclass(eq=False)
class Discount:
    percent: Fraction
    first: date
    last: date = date.max
    kinds: tuple = (SETUP, SUBSCRIPTION, USAGE)
    dealer: object = None
    source: str | None = None
    first_months: int | None = None

    def fits(self, dealer, month, what):
        if self.first_months:
            first_paid = dealer and dealer.first_paid_day()
            if not first_paid or not 0 <= months_between(first_paid, month) < self.first_months:
                return False
        return (
            self.first <= month <= self.last
            and kind_of(what) in self.kinds
            and self.dealer in (None, dealer)
            and self.source in (None, what)
        )


@dataclass(eq=False)
class Reseller:
    name: str = ""
    lists: dict = field(default_factory=dict)  # By the month from which each holds.
    terms: dict = field(default_factory=dict)  # Lengths in months, likewise.
    discounts: list = field(default_factory=list)

    def __repr__(self):
        return self.name

    def list_on(self, day):
        return self.lists.get(max((month for month in self.lists if month <= day), default=None))

    def term_on(self, day):
        """The first and the last day of the term."""
        since = max((month for month in self.terms if month <= day), default=month_of(day))
        length = self.terms.get(since, 1)
        first = plus(since, months_between(since, day) // length * length)
        return first, plus(first, length) - DAY

    def percent_off(self, dealer, month, what):
        return max((each.percent for each in self.discounts if each.fits(dealer, month, what)), default=0)

    def net(self, amount, dealer, month, what):
        listed = to_cents(amount)
        return listed - to_cents(listed * self.percent_off(dealer, month, what) / 100)


class Change(NamedTuple):
    day: date
    service: str
    turns_on: bool


@dataclass(eq=False)
class Dealer:
    name: str
    reseller: Reseller
    changes: list  # In the order of their days.
    trial_ends: date = date.min
    predecessor: "Dealer | None" = None
    successor: "Dealer | None" = None

    def __repr__(self):
        return self.name

    @property
    def first_day(self):
        return self.changes[0].day

    def stretches(self):
        """Replay the changes, and return the [first, last] days of each service."""
        stretches, wanted = defaultdict(list), set()
        for day, service, turns_on in self.changes:
            if service != BASE:
                wanted = wanted | {service} if turns_on else wanted - {service}
            for each in [BASE, *wanted] if service == BASE else [service]:
                if not turns_on:
                    end = self.trial_ends if day <= self.trial_ends else self.reseller.term_on(day)[1]
                    stretches[each][-1][1] = min(stretches[each][-1][1], end)
                    continue
                if not stretches[each] or stretches[each][-1][1] < day:
                    stretches[each].append([day, None])
                stretches[each][-1][1] = date.max if each == BASE else stretches[BASE][-1][1]
        return stretches

    def paid_stretches(self, service):
        end = self.successor.first_day - DAY if self.successor else date.max
        cut = [(max(first, self.trial_ends + DAY), min(last, end)) for first, last in self.stretches()[service]]
        return [(first, last) for first, last in cut if first <= last]

    def first_paid_day(self):
        if self.predecessor:
            return self.predecessor.first_paid_day()
        return min((first for first, _ in self.paid_stretches(BASE)), default=None)

    def holder_on(self, day):
        """Whoever had this dealer on a day: itself, or the same business before or after a move."""
        if self.predecessor and day < self.first_day:
            return self.predecessor.holder_on(day)
        if self.successor and day >= self.successor.first_day:
            return self.successor.holder_on(day)
        return self


class Row(NamedTuple):
    id: str
    dealer: Dealer
    day: date
    records: int


class Subject(NamedTuple):
    """What a charge is for. Pooled usage and top-ups have no dealer."""

    dealer: Dealer | None
    month: date
    what: str


class NaiveContracts:
    def __init__(self):
        self.versions, self.dealers, self.rows = [], [], []

    def dealers_of(self, reseller):
        return [dealer for dealer in self.dealers if dealer.reseller is reseller]

    def versions_of(self, owner, what):
        return [version for version in self.versions if version.owner == owner and version.what == what]

    def version_on(self, day, what, reseller, dealer=None):
        for owner in filter(None, (dealer, reseller, reseller.list_on(day))):
            started = [version for version in self.versions_of(owner, what) if version.first <= day]
            if started and day <= (latest := max(started, key=lambda version: version.first)).last:
                return latest
        return None

    def tier_count(self, reseller, month, service):
        stretches = [each for dealer in self.dealers_of(reseller) for each in dealer.paid_stretches(service)]
        return sum(first < month <= last for first, last in stretches)

    def due_months(self, reseller, today):
        """Yield each month of a subscription that is due, with its first day of service and the day it fell due."""
        for dealer in self.dealers_of(reseller):
            for service in dealer.stretches():
                for first, last in dealer.paid_stretches(service):
                    for month in months(first, min(last, reseller.term_on(today)[1])):
                        if (due := max(first, reseller.term_on(month)[0])) <= today:
                            yield Subject(dealer, month, service), max(first, month), due

    def subscriptions(self, reseller, today, recorded_counts):
        """Setup fees and subscriptions. One whose price is missing owes None."""
        owed = {}
        for subject, first, due in self.due_months(reseller, today):
            dealer, month, service = subject
            owed[subject] = None
            if version := self.version_on(due, service, reseller, dealer):
                count = recorded_counts.get(subject, self.tier_count(reseller, month_of(due), service))
                share = Fraction((plus(month, 1) - first).days, (plus(month, 1) - month).days)
                owed[subject] = reseller.net(version.rate.each(count) * share, *subject)
        for dealer in self.dealers_of(reseller):
            day = None if dealer.predecessor else dealer.first_paid_day()
            if day and day <= today and (version := self.version_on(day, SETUP, reseller, dealer)):
                subject = Subject(dealer, month_of(day), SETUP)
                owed[subject] = reseller.net(version.rate.each(1), *subject)
        return owed

    def rated(self, reseller, rows):
        """Yield each row that the reseller pays for, with its subject and its version, if it has one."""
        for row in rows:
            dealer = row.dealer.holder_on(row.day)
            if dealer.reseller is reseller and row.day > dealer.trial_ends:
                version = self.version_on(row.day, USAGE, reseller, dealer)
                pooled = version and version.rate.pooled
                yield row, Subject(None if pooled else dealer, month_of(row.day), USAGE), version

    def usage(self, reseller, rows, *, forgiven=frozenset()):
        """What the rows cost, less what the `forgiven` ones would cost by themselves."""
        records, free, owed = Counter(), Counter(), Counter()
        for row, subject, version in self.rated(reseller, rows):
            if version:
                records[subject, version] += row.records
                free[subject, version] += row.records * (row.id in forgiven)
        for (subject, version), count in records.items():
            whole, less = (reseller.net(version.rate.cost(n), *subject) for n in (count, free[subject, version]))
            owed[subject] += max(whole - less, 0)
        return dict(owed)

    def owed(self, reseller, today, *, rows, recorded_counts, forgiven_rows=frozenset()):
        """All that a run dated `today` leaves charged, by subject. Nothing can be said of a subject that owes None."""
        rows = [row for row in rows if row.day < month_of(today)]
        owed = self.subscriptions(reseller, today, recorded_counts) | self.usage(reseller, rows)
        unpriced = {subject.month for subject, amount in owed.items() if amount is None}
        unpriced |= {subject.month for _, subject, version in self.rated(reseller, rows) if not version}
        for month in months(min((version.first for version in self.versions), default=today), plus(today, -1)):
            if minimum := self.version_on(month, MINIMUM, reseller):
                spent = sum(n or 0 for each, n in owed.items() if each.month == month and each.what != SETUP)
                top_up = max(to_cents(minimum.rate.each(1)) - spent, 0)
                owed[Subject(None, month, MINIMUM)] = None if month in unpriced else top_up
        return owed | self.usage(reseller, rows, forgiven=forgiven_rows)
