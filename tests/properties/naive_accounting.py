"""Earned revenue and the month's entry, worked out from the whole journal each time. It shares no code with Duebook."""

from collections import defaultdict
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

DECIMALS = {"USD": 2, "EUR": 2, "JPY": 0, "KWD": 3}
REVALUED = ("Receivables", "CustomerCredit")


class NoRate(Exception):
    pass


class Line(NamedTuple):
    entry: object
    invoice: object
    account: object
    currency: str
    day: date
    key: str
    service: int | None
    amount: Decimal


def month_of(day):
    """A month is a number."""
    return day.year * 12 + day.month - 1


def first_day(month):
    return date(month // 12, month % 12 + 1, 1)


def last_day(month):
    return first_day(month + 1) - timedelta(days=1)


def rounded(amount, currency):
    return amount.quantize(Decimal(10) ** -DECIMALS[currency], ROUND_HALF_UP)


def evenly(amount, months, currency):
    """The last month takes the remainder, and no month is negative."""
    share = rounded(amount / months, currency)
    shares = [max(0, min(share, amount - share * n)) for n in range(months - 1)]
    return [*shares, amount - sum(shares)]


def sums(pairs):
    found = defaultdict(Decimal)
    for key, amount in pairs:
        found[key] += amount
    return {key: amount for key, amount in found.items() if amount}


class NaiveAccounting:
    def __init__(self, home):
        self.home, self.lines, self.revenue = home, [], []
        self.covers = {}  # The months of an invoice's one-off charge, or of an account's premium.
        self.known = {}  # The entries that there were when each month closed.
        self.rates = {}  # By currency and day.
        self.taken = {}  # The day of the rate that a closed month took, by currency and day.

    def close(self, month):
        self.known[month] = {line.entry for line in self.lines}

    def is_closed(self, month):
        return any(month <= each for each in self.known)

    def read(self, lines):
        """Take the journal, in the order of entry. `revenue` has each line's amount, positive, by month of service.

        What is left of a spread invoice is always spread evenly, so a credit takes off the difference.
        """
        self.lines, self.revenue, left = lines, [], defaultdict(Decimal)
        for line in lines:
            if not line.key.startswith("Revenue:"):
                continue
            if months := self.covers.get(line.invoice) or self.covers.get(line.account):
                before = evenly(left[line.invoice], len(months), line.currency)
                left[line.invoice] -= line.amount
                after = evenly(left[line.invoice], len(months), line.currency)
                shares = zip(months, before, after, strict=True)
                self.revenue += [line._replace(service=month, amount=new - old) for month, old, new in shares]
            else:
                self.revenue.append(line._replace(amount=-line.amount))

    def billed(self, month):
        return [each for each in self.revenue if month_of(each.day) == month]

    def deferred(self, month):
        """A credit takes it back at the rate of its invoice's day."""
        issued = {each.invoice: each.day for each in reversed(self.revenue)}
        waiting = [each for each in self.revenue if month_of(each.day) <= month < each.service]
        return [each._replace(day=issued[each.invoice]) for each in waiting]

    def accrued(self, month):
        later = [each for each in self.revenue if each.service <= month < month_of(each.day)]
        if not self.is_closed(month):
            return later
        known = self.known[min(each for each in self.known if month <= each)]
        return [each for each in later if each.entry in known]

    def recognition(self, month):
        """Billed, deferred opening and closing, and accrued opening and closing, by account and ledger account."""
        columns = [
            sums(((each.account, each.key), each.amount) for each in lines)
            for lines in (
                self.billed(month),
                self.deferred(month - 1),
                self.deferred(month),
                self.accrued(month - 1),
                self.accrued(month),
            )
        ]
        return {key: tuple(each.get(key, 0) for each in columns) for column in columns for key in column}

    def entry(self, month):
        """Return each ledger account's movement. A closed month holds on to the rates that it took."""
        taken = {}

        def translate(amount, currency, day):
            if currency == self.home:
                return amount
            days = [on for code, on in self.rates if code == currency and 0 <= (day - on).days <= 35]
            if not (on := self.taken.get((currency, day)) or max(days, default=None)):
                raise NoRate
            taken[currency, day] = on
            return rounded(amount * self.rates[currency, on], self.home)

        posted = [
            (each.key, translate(each.amount, each.currency, each.day))
            for each in self.lines
            if month_of(each.day) == month
        ]
        legs = [(key, amount) for key, amount in posted if key not in REVALUED]
        legs += self._standing(month, translate)
        legs += [(key, -amount) for key, amount in self._standing(month - 1, translate)]
        if self.is_closed(month):
            self.taken |= taken
        return sums([*legs, ("ExchangeDifferences", -sum(amount for _, amount in legs))])

    def _standing(self, month, translate):
        """What is deferred, accrued and owed at a month's end, in the home currency."""
        end, legs = last_day(month), []
        for (currency, key, day, _), amount in _over_accounts(self.deferred(month), "currency key day service"):
            worth = translate(amount, currency, day)
            legs += [(key, worth), ("DeferredRevenue", -worth)]
        for (currency, key), amount in _over_accounts(self.accrued(month), "currency key"):
            worth = translate(amount, currency, end)
            legs += [(key, -worth), ("AccruedRevenue", worth)]
        owed = sums(
            ((each.key, each.currency), each.amount) for each in self.lines if each.key in REVALUED and each.day <= end
        )
        return legs + [(key, translate(amount, currency, end)) for (key, currency), amount in owed.items()]


def _over_accounts(lines, fields):
    """Sum by these fields. Two accounts that cancel out still need a rate."""
    found = defaultdict(Decimal)
    own = sums(((each.account, tuple(getattr(each, name) for name in fields.split())), each.amount) for each in lines)
    for (_, key), amount in own.items():
        found[key] += amount
    return found.items()
