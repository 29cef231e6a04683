"""One account's books kept the slow and obvious way, to check the product against.

It shares no code with the product: exact fractions, and lists that are summed again each time.
"""

import math
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from fractions import Fraction

BASE, SOURCE, USAGE, ONE_OFF, CLAWBACK = "base", "source", "usage", "one-off", "clawback"


class RefusedError(Exception):
    pass


def require(condition):
    if not condition:
        raise RefusedError


def to_cents(amount):
    return Fraction(math.floor(amount * 100 + Fraction(1, 2)), 100)


def next_month(day):
    return (day.replace(day=28) + timedelta(days=4)).replace(day=1)


def tiered_cost(records, mode):
    """0.10 up to 1,000 records, and 0.08 above."""
    cheap = max(records - 1000, 0) if mode == "Graduated" else records * (records > 1000)
    return Fraction(cheap * 8 + (records - cheap) * 10, 100)


def less(whole, *parts):
    """Each is a list of a net amount and its taxes."""
    return [first - sum(rest) for first, *rest in zip(whole, *parts, strict=True)]


def share_of(whole, amount):
    """The tax in `amount` is rounded once, and then shared among the taxes by their running sum."""
    taxes = whole[1:]
    tax = to_cents(amount * sum(taxes) / sum(whole))
    shares = []
    for count in range(1, len(taxes) + 1):
        shares.append((tax and to_cents(tax * sum(taxes[:count]) / sum(taxes))) - sum(shares))
    return [amount - tax, *shares]


@dataclass(eq=False)
class Charge:
    dealer: str
    what: str
    month: date
    amount: Fraction
    billing_day: date
    records: int = 0
    transactions: frozenset = frozenset()  # Those that it counted.
    seen: frozenset = frozenset()  # Those of its month that had arrived by then.
    counted_from: int = 0
    tier_version: int = 0
    percent_off: Fraction = 0
    deductions: dict = field(default_factory=dict)  # By the invoice that held the amount back.
    state: str = "live"  # Or "waived": it counts as charged. Or "cancelled": it does not.
    invoice: object = None
    credited: bool = False

    @property
    def subject(self):
        return self.dealer, self.what, self.month

    @property
    def in_full(self):
        return self.amount + sum(self.deductions.values())


@dataclass(eq=False)
class Invoice:
    charges: list
    rates: list
    net: Fraction
    taxes: list
    notes: list = field(default_factory=list)  # [net, *taxes]
    write_offs: list = field(default_factory=list)  # [net, *taxes] that still stand.
    lowered_by: Fraction = 0
    held_back: Fraction = 0
    allocations: list = field(default_factory=list)
    void: bool = False
    disputed: bool = False
    is_electronic: bool = False
    void_by_note: bool = False

    @property
    def tax(self):
        return sum(self.taxes)

    @property
    def written_off(self):
        return sum(map(sum, self.write_offs))

    @property
    def remaining(self):
        paid = sum(allocation.amount for allocation in self.allocations)
        return 0 if self.void else self.net + self.tax - self.lowered_by - self.written_off - paid

    @property
    def is_sale(self):
        return self.charges[0].what != CLAWBACK

    @property
    def payable(self):
        return self.remaining + self.written_off

    def left_to_credit(self, *, write_offs=True):
        notes = self.notes + self.write_offs if write_offs else self.notes
        return less([self.net, *self.taxes], *notes)


@dataclass(eq=False)
class Credit:
    remaining: Fraction
    arrived: Fraction = 0
    fee: Fraction = 0
    allocations: list = field(default_factory=list)


@dataclass(eq=False)
class Allocation:
    invoice: Invoice
    credit: Credit
    amount: Fraction


@dataclass(eq=False)
class Refund:
    taken: dict = field(default_factory=dict)  # By credit, less what is owed again.
    owed_again: list = field(default_factory=list)  # Invoices.
    reversed: bool = False


class NaiveBooks:
    def __init__(self, *, prices, tier_mode):
        self.prices, self.tier_mode, self.rates = prices, tier_mode, []
        self.tier_version, self.has_e_invoices = 0, False
        self.discounts = []  # Of subscriptions: [percent, first month, last month]
        self.quarterly_from = date.max
        self.starts = {}  # (dealer, service): first day
        self.usage = {}  # transaction: (dealer, month, records)
        self.arrivals = []  # Every transaction, withdrawn or not.
        self.charges, self.invoices, self.credits, self.refunds = [], [], [], []

    @property
    def net_due(self):
        return sum(i.remaining for i in self.invoices) - sum(c.remaining for c in self.credits)

    def onboard(self, dealer, day):
        for service in (BASE, SOURCE):
            self.starts[dealer, service] = day
            self._charge_term(dealer, service, day)

    def run(self, today):
        self._charge_what_is_due(today, with_usage=today.day != 15)
        waiting = [c for c in self.charges if c.state == "live" and not c.invoice]
        self._issue([charge for charge in waiting if charge.billing_day <= today])

    def _charge_what_is_due(self, today, *, with_usage):
        earlier = list(self.charges)
        for (dealer, service), day in self.starts.items():
            while day <= today:
                day = self._charge_term(dealer, service, day)
        for dealer, month in sorted({row[:2] for row in self.usage.values()}):
            if with_usage and next_month(month) <= today and (dealer, BASE) in self.starts:
                self._charge_usage(dealer, month)
        self._take_off_held_back([charge for charge in self.charges if charge not in earlier])

    def add_one_off(self, amount, today, *, now):
        self.charges.append(Charge("", ONE_OFF, today.replace(day=1), amount, today))
        if now:
            self._issue(self.charges[-1:])

    def pay(self, amount, fee):
        credit = Credit(amount + fee, amount, fee)
        self.credits.append(credit)
        undisputed = [invoice for invoice in self.invoices if not invoice.disputed]
        spare = credit.remaining - sum(invoice.remaining for invoice in undisputed)
        for invoice in undisputed:
            spare -= self._recover(invoice, spare)
            self._allocate(credit, invoice, invoice.remaining)
        return credit

    def reverse(self, credit, amount, today):
        require(0 < amount <= credit.arrived)
        taken = amount + (credit.fee if amount == credit.arrived else 0)
        credit.arrived -= amount
        for allocation in reversed(credit.allocations):
            self._release(allocation, max(taken - credit.remaining, 0))
        refunded = max(taken - credit.remaining, 0)
        credit.remaining -= taken - refunded
        for refund in reversed(self.refunds):
            if not refund.reversed and (part := min(refunded, refund.taken.get(credit, 0))):
                refund.taken[credit] -= part
                refunded -= part
                self.charges.append(Charge("", CLAWBACK, today.replace(day=1), part, today))
                self._issue(self.charges[-1:])
                refund.owed_again.append(self.invoices[-1])

    def refund(self, amount):
        require(0 < amount <= sum(credit.remaining for credit in self.credits))
        self.refunds.append(refund := Refund())
        for credit in self.credits:
            refund.taken[credit] = min(amount, credit.remaining)
            credit.remaining -= refund.taken[credit]
            amount -= refund.taken[credit]

    def reverse_refund(self, refund):
        require(not refund.reversed)
        refund.reversed = True
        for credit, amount in refund.taken.items():
            credit.remaining += amount
        for invoice in refund.owed_again:
            self.credits.append(Credit(invoice.net))
            self._recover(invoice, invoice.written_off)
            self._allocate(self.credits[-1], invoice, invoice.remaining)

    def allocate(self, invoice, amount):
        require(0 < amount <= min(invoice.payable, sum(c.remaining for c in self.credits)))
        self._recover(invoice, amount - invoice.remaining)
        for credit in self.credits:
            amount -= self._allocate(credit, invoice, amount)

    def move(self, allocation, invoice):
        amount = allocation.amount
        require(invoice is not allocation.invoice and 0 < amount <= invoice.payable)
        self._recover(invoice, amount - invoice.remaining)
        self._release(allocation, amount)
        self._allocate(allocation.credit, invoice, amount)

    def credit_amount(self, invoice, amount, *, write_off=False):
        left = invoice.left_to_credit()
        require(not invoice.void and 0 < amount <= sum(left))
        require(amount <= invoice.remaining if write_off else invoice.is_sale)
        if write_off:
            invoice.write_offs.append(share_of(left, amount))
        else:
            self._note(invoice, share_of(left, amount))
            self._forgive_if_credited_in_full(invoice)

    def credit_line(self, invoice, charge):
        require(invoice.is_sale and not invoice.void and not charge.credited and charge.state == "live")
        require(0 < charge.amount <= invoice.left_to_credit()[0])
        self._credit_lines(invoice, [charge])
        charge.state = "waived"
        self._forgive_if_credited_in_full(invoice)

    def _forgive_if_credited_in_full(self, invoice):
        for charge in invoice.charges if not sum(invoice.left_to_credit(write_offs=False)) else ():
            charge.state = "waived" if charge.state == "live" else charge.state

    def void(self, invoice, today, *, reissue):
        if invoice.void or invoice.void_by_note:
            return
        require(invoice.is_sale and not invoice.notes and not invoice.written_off)
        if invoice.is_electronic and invoice.net:
            self._void_by_note(invoice, today, reissue=reissue)
            return
        for allocation in invoice.allocations:
            self._release(allocation, allocation.amount)
        invoice.void = True
        if reissue:
            self._issue([charge for charge in invoice.charges if charge.state == "live"])
        else:
            for charge in invoice.charges:
                charge.state = "waived" if charge.state == "live" else charge.state

    def _void_by_note(self, invoice, today, *, reissue):
        live = [charge for charge in invoice.charges if charge.state == "live"]
        self.credit_amount(invoice, invoice.net + invoice.tax)
        invoice.void_by_note, invoice.disputed = True, False
        if reissue:
            earlier, subjects = list(self.charges), {charge.subject for charge in live}
            for charge in live:
                self.rebill(charge)
            self._charge_what_is_due(today, with_usage=True)
            new = [charge for charge in self.charges if charge not in earlier]
            self._issue([charge for charge in new if charge.subject in subjects and charge.state == "live"])

    def rebill(self, charge):
        require(charge.state == "waived")
        charge.state = "cancelled"
        if charge.what == ONE_OFF:
            self.charges.append(Charge("", ONE_OFF, charge.month, charge.in_full, charge.billing_day))
            self._deduct(self.charges[-1])

    def waive(self, charge):
        require(charge.state == "live" and charge.what != CLAWBACK)
        self._cancel([charge], "waived")

    def correct_price(self, service, price):
        require(price != self.prices[service])
        self.prices[service] = price
        self._cancel([charge for charge in self.charges if charge.what == service])

    def correct_tiers(self, mode):
        require(mode != self.tier_mode)
        self.tier_mode = mode
        self.tier_version += 1
        self._cancel([charge for charge in self.charges if charge.what == USAGE])

    def add_discount(self, percent, month):
        self.discounts.append([percent, month, date.max])
        self._cancel_at_other_discounts()

    def end_discount(self, discount, month):
        discount[2] = month
        self._cancel_at_other_discounts()

    def _percent_off(self, month):
        return max((percent for percent, first, last in self.discounts if first <= month <= last), default=0)

    def _cancel_at_other_discounts(self):
        subscriptions = [charge for charge in self.charges if charge.what in (BASE, SOURCE)]
        self._cancel([charge for charge in subscriptions if charge.percent_off != self._percent_off(charge.month)])

    def cancel(self, dealer, services):
        for service in services:
            self.starts.pop((dealer, service), None)
        self._cancel([c for c in self.charges if c.dealer == dealer and c.what in services])

    def withdraw(self, transaction):
        dealer, month, _ = self.usage.pop(transaction)
        charges = self._charged(dealer, USAGE, month)
        if any(transaction in charge.seen for charge in charges):
            self._cancel(charges)

    def _charged(self, *key):
        standing = [charge for charge in self.charges if charge.state != "cancelled"]
        return [c for c in standing if (c.dealer, c.what, c.month) == key]

    def _charge_term(self, dealer, service, day):
        """Charge the months from `day` to the end of its term, and return the day after."""
        billing_day = day
        if day == self.starts[dealer, service]:
            billing_day = day.replace(day=15) if day.day < 15 else next_month(day)
        while True:
            self._charge_month(dealer, service, day, billing_day)
            day = next_month(day)
            if day <= self.quarterly_from or (day.month - self.quarterly_from.month) % 3 == 0:
                return day

    def _charge_month(self, dealer, service, day, billing_day):
        month, end = day.replace(day=1), next_month(day)
        if self._charged(dealer, service, month):
            return
        listed, percent = (
            to_cents(self.prices[service] * (end - day).days / (end - month).days),
            self._percent_off(month),
        )
        amount = listed - to_cents(listed * percent / 100)
        self.charges.append(Charge(dealer, service, month, amount, billing_day, percent_off=percent))

    def _charge_usage(self, dealer, month):
        rows = {key: row[2] for key, row in self.usage.items() if row[:2] == (dealer, month)}
        charged = self._charged(dealer, USAGE, month)
        forgiven_records = forgiven = 0
        for charge in (each for each in charged if each.state == "waived"):
            own = sum(rows.get(key, 0) for key in charge.transactions)
            last = max(map(self.arrivals.index, charge.transactions))
            before = sum(n for key, n in rows.items() if key in self.arrivals[:last] and key not in charge.transactions)
            before = max(before, forgiven_records)
            if (own, before, self.tier_version) == (charge.records, charge.counted_from, charge.tier_version):
                forgiven += charge.in_full
            elif own:
                paid = max(tiered_cost(before, self.tier_mode), forgiven)
                forgiven += max(tiered_cost(before + own, self.tier_mode) - paid, 0)
            forgiven_records += own
        live = [charge for charge in charged if charge.state == "live"]
        if sum(rows.values()) <= forgiven_records + sum(charge.records for charge in live):
            return
        owed = max(tiered_cost(sum(rows.values()), self.tier_mode) - forgiven, 0)
        if owed < sum(charge.in_full for charge in live):
            self._cancel(live)
        charged = self._charged(dealer, USAGE, month)
        new = {key: n for key, n in rows.items() if not any(key in charge.transactions for charge in charged)}
        amount, records = owed - sum(c.in_full for c in charged if c.state == "live"), sum(new.values())
        counted = frozenset(new), frozenset(rows), sum(rows.values()) - records, self.tier_version
        self.charges.append(Charge(dealer, USAGE, month, amount, next_month(month), records, *counted))

    def _left_held_back(self, invoice):
        standing = [charge for charge in self.charges if charge.state != "cancelled"]
        return invoice.held_back - sum(charge.deductions.get(invoice, 0) for charge in standing)

    def _holding_back_for(self, charge):
        return [
            invoice
            for invoice in self.invoices
            if self._left_held_back(invoice)
            and any(c.state == "cancelled" and c.subject == charge.subject for c in invoice.charges)
        ]

    def _deduct(self, charge):
        for invoice in self._holding_back_for(charge):
            charge.deductions[invoice] = min(charge.amount, self._left_held_back(invoice))
            charge.amount -= charge.deductions[invoice]

    def _take_off_held_back(self, new):
        """Deduct from the new charges first. If any is left, charge earlier replacements again and share it out."""
        while True:
            for charge in new:
                charge.amount, charge.deductions = charge.in_full, {}
            for charge in new:
                self._deduct(charge)
            live = [c for c in self.charges if c.state == "live" and c.amount and c not in new]
            again = [c for c in live if self._holding_back_for(c) and not (c.invoice and c.invoice.held_back)]
            if not again:
                return
            copies = [replace(c, amount=c.in_full, deductions={}, invoice=None, credited=False) for c in again]
            self._cancel(again)
            self.charges += copies
            new = new + copies

    def _cancel(self, charges, state="cancelled"):
        charges = [charge for charge in charges if charge.state == "live"]
        for charge in charges:
            charge.state = state
        for invoice in self.invoices:
            lines = [c for c in charges if c.invoice is invoice and c.amount and not c.credited]
            self._credit_lines(invoice, lines, cancelled=True)

    def _credit_lines(self, invoice, charges, *, cancelled=False):
        net_left, *taxes_left = invoice.left_to_credit(write_offs=not cancelled)
        net = min(sum(charge.amount for charge in charges), net_left)
        taxes = [min(to_cents(net * rate / 100), left) for rate, left in zip(invoice.rates, taxes_left, strict=True)]
        part = [net, *(taxes_left if net == net_left else taxes)]
        invoice.held_back += sum(charge.amount for charge in charges) - net
        if charges and sum(part):
            if cancelled:
                self._recover(invoice, sum(part) - invoice.remaining)
            left = invoice.left_to_credit()
            self._note(invoice, share_of(left, sum(part)) if min(less(left, part)) < 0 else part)
            for charge in charges:
                charge.credited = True

    def _note(self, invoice, part):
        lowered = min(sum(part), invoice.remaining)
        invoice.notes.append(part)
        invoice.lowered_by += lowered
        self.credits.append(Credit(sum(part) - lowered))

    def _recover(self, invoice, amount):
        recovered = 0
        for write_off in reversed(invoice.write_offs):
            part = min(amount - recovered, sum(write_off))
            if part > 0:
                write_off[:] = less(write_off, share_of(write_off, part))
                recovered += part
        return recovered

    def _issue(self, charges):
        if not charges:
            return
        net = sum(charge.amount for charge in charges)
        rates = [] if charges[0].what == CLAWBACK else self.rates
        invoice = Invoice(charges, rates, net, [to_cents(net * rate / 100) for rate in rates])
        invoice.is_electronic = self.has_e_invoices and len(rates) < 2
        self.invoices.append(invoice)
        for charge in charges:
            charge.invoice = invoice
        for credit in self.credits:
            self._allocate(credit, invoice, invoice.remaining)

    def _allocate(self, credit, invoice, limit):
        amount = min(credit.remaining, limit)
        if amount:
            allocation = Allocation(invoice, credit, amount)
            invoice.allocations.append(allocation)
            credit.allocations.append(allocation)
            credit.remaining -= amount
        return amount

    def _release(self, allocation, limit):
        amount = min(allocation.amount, limit)
        allocation.amount -= amount
        allocation.credit.remaining += amount
