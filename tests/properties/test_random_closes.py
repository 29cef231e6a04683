"""Random histories in four currencies, closed month by month, against a naive model. `CLOSE_SEEDS=100` tries more."""

import os
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from random import Random

import pytest

from accounting.loading import load_entry, load_figures
from accounting.recognition import recognise
from accounting.services.keep_figures import keep_figures
from backoffice.closing.close import close_from_checklist
from backoffice.verify.books import find_differences
from core.calendar import Month
from core.errors import Refused
from core.money import Currency
from invoicing.models import Invoice
from invoicing.services.allocate_credit import allocate_credit
from ledger.models import EntryLine
from ledger.services.close_month import close_month, next_to_close
from ledger.services.exchange_rates import set_rate
from payments.models import Payment, Refund
from products.policies.services.change_premium import change_premium
from products.policies.services.open_policy import open_policy
from products.policies.services.policy_status import activate_policy
from tests.properties.naive_accounting import (
    DECIMALS,
    Line,
    NaiveAccounting,
    NoRate,
    first_day,
    month_of,
    rounded,
    sums,
)
from tests.story import Story, context_at, instant

WORTH = {"USD": Decimal(1), "EUR": Decimal("1.1"), "JPY": Decimal("0.0067"), "KWD": Decimal("3.25")}
START = instant("2026-01-05")
STEPS = Counter(bill=12, use=10, pay=8, close=7, ask=10, rate=14, one_off=6, credit=6, void=4, policy=2, premium=3)
STEPS.update(write_off=3, reverse=3, refund=4, reverse_refund=2)


def as_month(number):
    return Month.of(first_day(number))


class PolicyStory(Story):
    def __init__(self, policy):
        self.reseller = policy


class History:
    def __init__(self, seed, home):
        self.random, self.now, self.home = Random(seed), START, Currency(home)
        self.model, self.policies, self.answers, self.done = NaiveAccounting(home), [], {}, Counter()
        self.foreign = [code for code in DECIMALS if code != home]
        self.resellers = [
            self._reseller(n, code) for n, code in enumerate([*DECIMALS, self.random.choice(self.foreign)])
        ]
        for code in self.foreign[1:]:
            self.rate(code, START.date())

    def _reseller(self, number, code):
        story = Story(f"Reseller {number}", currency_code=code, tax_rate=self.random.choice([None, Decimal("9.975")]))
        story.prices(base=self.amount(story), Craigslist=self.amount(story), per_record="0.37")
        if term := self.random.choice([None, "Quarterly", "Quarterly", "Annual"]):
            story.term(term, start="2026-01", on="2025-12-01")
        story.dealer = story.onboard(on=self.now)
        return story

    @property
    def context(self):
        return context_at(self.now)

    @property
    def month(self):
        return month_of(self.now)

    def amount(self, story, most=None):
        code = story.reseller.currency_code
        return rounded((most or 300 / WORTH[code]) * self.random.randint(100, 9973) / 9973, code)

    def days_ago(self, most):
        return max(self.now - timedelta(days=self.random.randint(0, most)), START).date()

    def pick(self, rows):
        if not (rows := list(rows.order_by("created_at", "account__name", "id"))):
            raise Refused("There is none yet.")
        row = self.random.choice(rows)
        return next(each for each in self.resellers + self.policies if each.reseller.id == row.account_id), row

    def run(self):
        steps = list(STEPS.elements())
        self.random.shuffle(steps)
        for step in ["bill", "one_off", "policy", *steps]:
            self.now += timedelta(hours=self.random.randint(1, 110))
            with suppress(Refused):
                getattr(self, step)()
                self.done[step] += 1

    def bill(self):
        for story in self.random.sample(self.resellers, 2):
            story.bill(on=self.now.date())

    def use(self):
        story = self.random.choice(self.resellers)
        story.use(story.dealer, records=self.random.randint(1, 900), on=self.days_ago(90), sent=self.now)

    def one_off(self):
        story, first = self.random.choice(self.resellers), self.month + self.random.randint(-4, 2)
        months = range(first, first + self.random.choice([1, 3, 7]))
        covers = as_month(months[0]), as_month(months[-1])
        charge = story.charge(self.amount(story), on=self.now, invoice_now=True, covers=covers)
        self.model.covers[charge.lines.get().invoice_id] = months

    def policy(self):
        name, effective, term = (
            f"P-{len(self.policies)}",
            self.now + timedelta(self.random.randint(-80, 40)),
            self.random.choice([1, 6, 12]),
        )
        policy = open_policy(
            **dict.fromkeys(["external_id", "customer_id", "policy_number", "name"], name),
            premium=Decimal(self.random.randint(10_000, 200_000)) / 100,
            billing_cycle="Monthly",
            effective_at=effective,
            term_months=term,
            context=self.context,
        )
        activate_policy(external_id=name, context=self.context)
        self.policies.append(PolicyStory(policy))
        self.model.covers[policy.id] = range(month_of(effective), month_of(effective) + term)

    def premium(self):
        story = self.random.choice(self.policies)
        change_premium(
            external_id=story.reseller.external_id, premium=self.amount(story, Decimal(2000)), context=self.context
        )

    def pay(self):
        story = self.random.choice(self.resellers + self.policies)
        story.pay(self.amount(story) * 3, on=self.now, bank_fee=Decimal(self.random.choice([0, 0, 1])))

    def credit(self, **more):
        story, invoice = self.pick(Invoice.objects.filter(voided_on=None, **({"remaining__gt": 0} if more else {})))
        amount = self.amount(story, invoice.remaining if more else invoice.total)
        story.credit(invoice, amount, on=self.now, dated=max(self.days_ago(10), invoice.issued_on), **more)

    def write_off(self):
        self.credit(is_write_off=True)

    def void(self):
        story, invoice = self.pick(Invoice.objects.filter(voided_on=None, credited=0))
        again = story.void(invoice, on=self.now, reissue=self.random.random() < 0.5)
        if again and invoice.id in self.model.covers:
            self.model.covers[again.id] = self.model.covers[invoice.id]

    def reverse(self):
        story, payment = self.pick(Payment.objects.filter(is_reversed=False))
        story.reverse(payment, self.random.choice([None, self.amount(story, payment.amount)]), on=self.now)

    def refund(self):
        if not (holders := [each for each in self.resellers if each.unspent]):
            raise Refused("Nobody has credit.")
        story = self.random.choice(holders)
        story.refund(self.amount(story, story.unspent), on=self.now)

    def reverse_refund(self):
        story, refund = self.pick(Refund.objects.filter(is_reversed=False))
        story.reverse_refund(refund, on=self.now)

    def rate(self, code=None, day=None):
        """Add a rate, often late, or try to change one."""
        if not code and self.random.random() < 0.25:
            code, day = self.random.choice(sorted(self.model.rates))
        code, day = code or self.random.choice(self.foreign), day or self.days_ago(70)
        rate = round(WORTH[code] / WORTH[self.home.code] * self.random.randint(800_000, 1_200_000) / 1_000_000, 9)
        is_taken = any((each, on) == (code, day) for (each, _), on in self.model.taken.items())
        try:
            set_rate(day=day, currency_code=code, rate=rate, home=self.home, context=self.context)
        except Refused:
            assert is_taken
        else:
            assert not is_taken
            self.model.rates[code, day] = rate

    def close(self):
        """Some months close as an earlier release closed them, without their figures."""
        if not (month := next_to_close()) or month.last_day >= self.now.date():
            raise Refused("No month has ended.")
        self._read_journal()
        self.model.close(month_of(month.first_day))
        if self.random.random() < 0.3:
            close_month(month=month, context=self.context)
        else:
            close_from_checklist(month=month, reason="On time", context=self.context)
            with suppress(NoRate):
                self.model.entry(month_of(month.first_day))
        self.now += timedelta(days=1)

    def ask(self):
        self._read_journal()
        self.compare(self.random.randint(month_of(START) - 1, self.month + 1))

    def _read_journal(self):
        columns = ("entry", "entry__invoice_id", "entry__account", "entry__account__currency_code", "entry__posted_on")
        rows = EntryLine.objects.order_by("id").values_list(*columns, "ledger_account", "tax_name", "period", "amount")
        self.model.read(
            [
                Line(*entry, f"{key}:{tax}" if tax else key, period and month_of(period.first_day), amount)
                for *entry, key, tax, period, amount in rows
            ]
        )

    def compare(self, number):
        """Return a month's revenue and its entry, which is None while it lacks a rate."""
        month = as_month(number)
        keep_figures(month=month, context=self.context)
        revenue = recognise(*load_figures(month), by=lambda source: (source.account_id, f"Revenue:{source.type}"))
        assert revenue == self.model.recognition(number), month
        try:
            expected = self.model.entry(number)
        except NoRate:
            entry = None
            with pytest.raises(Refused, match="There is no rate"):
                load_entry(month, self.home)
        else:
            entry = {each.ledger_account: each.amount for each in load_entry(month, self.home) if each.amount}
            assert entry == expected, month
            assert sum(entry.values()) == 0
            assert all(map(self.home.holds, entry.values()))
        if self.model.is_closed(number):
            assert self.answers.setdefault((number, "revenue"), revenue) == revenue, month
            assert entry is None or self.answers.setdefault((number, "entry"), entry) == entry, month
        return revenue, entry

    def settle(self):
        """End all service, collect or write off all that is owed, pay credit back, and add every missing rate."""
        for story in self.resellers:
            story.disable(story.dealer, on=self.now)
        self.now = instant(first_day(self.month + 2))
        for story in self.resellers:
            story.bill(on=self.now.date())
        for story in self.resellers + self.policies:
            with suppress(Refused):
                allocate_credit(account_id=story.reseller.id, context=self.context)
            for invoice in story.reseller.invoices.filter(remaining__gt=0):
                try:
                    story.pay(invoice.remaining, on=self.now, to={invoice: invoice.remaining})
                except Refused:  # A policy takes no payment below 1.00.
                    story.credit(invoice, invoice.remaining, on=self.now, is_write_off=True)
            if story.unspent:
                story.refund(story.unspent, on=self.now)
        self._read_journal()
        services = [each.service for each in self.model.revenue]
        months = range(min(services) - 1, max(*services, self.month) + 2)
        for month in range(months[0], self.month + 1):
            for code in self.foreign:
                if (code, first_day(month)) not in self.model.rates:
                    self.rate(code, first_day(month))
        return months


@pytest.mark.parametrize("seed", range(int(os.environ.get("CLOSE_SEEDS", "4"))))
def test_every_month_balances_stays_as_it_closed_and_all_is_earned_in_the_end(db, settings, seed):
    settings.DUEBOOK_CURRENCY = list(DECIMALS)[seed % len(DECIMALS)]
    history = History(seed, settings.DUEBOOK_CURRENCY)
    history.run()
    assert len(history.done) >= len(STEPS) - 3, history.done
    assert history.done["close"]

    revenues, entries = zip(*map(history.compare, history.settle()), strict=True)

    earned = sums((key, each.earned) for revenue in revenues for key, each in revenue.items())
    lines = history.model.lines
    assert earned == sums(((each.account, each.key), -each.amount) for each in lines if each.key.startswith("Revenue:"))
    left = sums(leg for entry in entries for leg in entry.items())
    assert not left.keys() & {"Receivables", "CustomerCredit", "DeferredRevenue", "AccruedRevenue"}
    assert find_differences() == []
