"""Whatever finance does to two accounts, the books verify, and each account owes what the naive model says."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import cycle
from random import Random

import pytest
from django.db import connection

from backoffice.closing.close import close_from_checklist
from backoffice.verify.books import find_differences
from core.calendar import Month
from invoicing.credit_notes.limits import left_to_credit
from invoicing.models import Allocation, Invoice
from invoicing.services.allocate_credit import allocate_credit, move_allocation
from invoicing.services.bill_account import bill_account
from invoicing.services.dispute_invoice import set_dispute
from invoicing.services.rebill import rebill_charge
from invoicing.services.waive_charge import waive_charge
from invoicing.tests.e_invoicing import e_invoiced, set_company
from invoicing.values import ChargeType
from ledger.models import ClosedMonth
from ledger.posting import closed_through
from ledger.services.close_month import next_to_close
from products.resellers.services.cancel_dealer import cancel_dealer, cancel_source
from products.resellers.services.correct_price import correct_price
from products.resellers.services.discounts import add_discount, end_discount
from products.resellers.services.withdraw_usage import withdraw_usage
from tests.properties import naive_books as naive
from tests.story import Story, context_at, instant, source, tiers
from tests.support.daily_balances import check_every_day
from tests.support.no_writes import refused, stores_nothing

MODES = ["Graduated", "Volume"]
QUEBEC = {"GST": "5", "QST": "9.975"}
TAXATIONS = [("Standard", QUEBEC), ("Exempt", QUEBEC), ("Standard", {"VAT": "20"}), ("Standard", {"GST": "0"})]


def decimal(amount):
    return Decimal(int(amount * 100)) / 100


class Books:
    """Does each random step to both an account and its model. A step that has nothing to act on returns None."""

    def __init__(self, name, random, now):
        self.random, self.now, self.story = random, now, Story(name)
        mode = random.choice(MODES)
        self.story.join(price_list := self.story.price_list(f"{name}'s list"))
        base = self.story.price("base", "68.33", price_list_id=price_list.id)
        self.story.price("Craigslist", "99", price_list_id=price_list.id)
        craigslist = self.story.price("Craigslist", "13.99")
        self.prices = {naive.BASE: base, naive.SOURCE: craigslist, naive.USAGE: self.story.tiered_price(mode)}
        amounts = {naive.BASE: Fraction("68.33"), naive.SOURCE: Fraction("13.99")}
        self.model = naive.NaiveBooks(prices=amounts, tier_mode=mode)
        self.account, self.dealers, self.payments = self.story.reseller, {}, []
        self.discounts, self.net_due_by_day = [], {}
        self.taxations = cycle(TAXATIONS)
        self.set_tax()
        self.onboard()

    def both(self, in_model, in_product):
        """Return whether the step was allowed. The two must agree on that."""
        try:
            in_model()
        except naive.RefusedError:
            with refused():
                in_product()
            return False
        in_product()
        return True

    def correct(self, in_model, service, **what):
        """A dry run stores nothing, and predicts the credit notes."""

        def in_product():
            what["earlier_credits"] = "Keep"
            with stores_nothing():
                predicted = service(reason="Mistake", dry_run=True, context=context_at(self.now), **what)
            done = service(reason="Mistake", context=context_at(self.now), **what)
            assert [note.total for note in predicted.credit_notes] == [note.total for note in done.credit_notes]

        return self.both(in_model, in_product)

    def money(self, around=100):
        """All of an amount, a cent too much, or a part of it."""
        part = naive.to_cents(around * Fraction(self.random.randint(1, 99), 100))
        return max(self.random.choice([around, around + Fraction(1, 100), part, part, part]), Fraction(1, 100))

    def invoices(self):
        return list(zip(self.model.invoices, self.account.invoices.order_by(*Invoice.OLDEST_FIRST), strict=True))

    def an_invoice(self, preferring=lambda invoice: True):
        invoices = self.invoices()
        preferred = [pair for pair in invoices if preferring(pair[0])]
        return self.random.choice(preferred * 5 + invoices[-2:])

    def stored(self, charge):
        types = {naive.USAGE: ChargeType.USAGE, naive.ONE_OFF: ChargeType.ONE_OFF, naive.CLAWBACK: ChargeType.CLAWBACK}
        twins = self.account.charges.filter(
            dealer=self.dealers.get(charge.dealer),
            type=types.get(charge.what, ChargeType.SUBSCRIPTION),
            source__isnull=charge.what != naive.SOURCE,
            period=Month.of(charge.month),
        )
        key = (charge.dealer, charge.what, charge.month)
        position = [c for c in self.model.charges if (c.dealer, c.what, c.month) == key].index(charge)
        return twins.order_by("created_at", "id")[position]

    def set_tax(self):
        """It starts with two taxes, and goes through the others in turn."""
        treatment, rates = next(self.taxations)
        self.model.rates = [Fraction(rate) for rate in rates.values()] if treatment == "Standard" else []
        return self.story.tax(treatment, **rates)

    def onboard(self):
        name = f"Dealer {len(self.dealers)}"
        self.dealers[name] = self.story.onboard(name, on=self.now)
        self.model.onboard(name, self.now.date())
        return True

    def use(self):
        name = self.random.choice(list(self.dealers))
        if (name, naive.BASE) not in self.model.starts:
            return None
        on = (self.now - timedelta(days=self.random.choice([0, 30, 30, 60]))).date()
        records = self.random.choice([7, 60, 60, 960, 990])
        id = self.story.use(self.dealers[name], records=records, on=on, sent=self.now)
        self.model.arrivals.append(id)
        self.model.usage[id] = (name, on.replace(day=1), records)
        return True

    def run(self):
        self.model.run(self.now.date())
        return bill_account(account_id=self.account.id, on=self.now.date(), context=context_at(self.now))

    def one_off(self):
        amount, now = self.money(), self.random.random() < 0.6
        self.model.add_one_off(amount, self.now.date(), now=now)
        return self.story.charge(decimal(amount), on=self.now, invoice_now=now)

    def pay(self):
        amount, fee = self.money(max(self.model.net_due, 0) + self.random.choice([0, 80])), self.random.choice([0, 5])
        payment = self.story.pay(decimal(amount), on=self.now, bank_fee=Decimal(fee))
        self.payments.append((self.model.pay(amount, fee), payment))
        return True

    def pay_into_a_closed_month(self):
        if closed := closed_through():
            with refused("closed month"):
                self.story.pay("10", on=self.now, paid_at=instant(closed.last_day))
        return closed

    def close(self):
        month = next_to_close()
        if month.last_day >= self.now.date():
            return None
        if month.next.last_day < self.now.date():
            month = month.next
        close_from_checklist(month=month, through=True, reason="On time", context=context_at(self.now))
        assert closed_through() == month
        for kept in ClosedMonth.objects.all():
            assert all(
                Decimal(documents) == Decimal(ledger) for documents, ledger in kept.checklist["receivables"].values()
            )
        return True

    def reverse(self):
        if not self.payments:
            return None
        credit, payment = self.random.choice(self.payments[-3:])
        amount = self.money(credit.arrived)
        return self.both(
            partial(self.model.reverse, credit, amount, self.now.date()),
            partial(self.story.reverse, payment, decimal(amount), on=self.now),
        )

    def refund(self):
        amount = self.money(Fraction(self.story.unspent))
        return self.both(partial(self.model.refund, amount), partial(self.story.refund, decimal(amount), on=self.now))

    def reverse_refund(self):
        if not self.model.refunds:
            return None
        refunds = list(zip(self.model.refunds, self.account.refunds.order_by("created_at"), strict=True))
        modelled, refund = self.random.choice([pair for pair in refunds if pair[0].owed_again] * 2 + refunds[-2:])
        return self.both(
            partial(self.model.reverse_refund, modelled), partial(self.story.reverse_refund, refund, on=self.now)
        )

    def refund_a_payment_that_bounces(self):
        """More is paid than is owed, all credit is paid back, and the payment is reversed, a second apart."""
        amount = sum(invoice.payable for invoice in self.model.invoices) + self.money()
        credit, payment = self.model.pay(amount, 0), self.story.pay(decimal(amount), on=self.now)
        self.model.refund(Fraction(unspent := self.story.unspent))
        self.story.refund(unspent, on=self.now + timedelta(seconds=1))
        self.model.reverse(credit, amount, self.now.date())
        return self.story.reverse(payment, on=self.now + timedelta(seconds=2))

    def allocate(self):
        modelled, invoice = self.an_invoice(lambda invoice: invoice.payable)
        amount = self.money(min(modelled.payable, Fraction(self.story.unspent)))
        asked = {"account_id": self.account.id, "allocations": [(invoice.id, decimal(amount))]}
        return self.both(
            partial(self.model.allocate, modelled, amount),
            partial(allocate_credit, **asked, context=context_at(self.now)),
        )

    def move(self):
        paid, old = self.an_invoice(lambda invoice: any(each.amount for each in invoice.allocations))
        if not paid.allocations:
            return None
        made = Allocation.objects.filter(invoice=old, amount__gt=0)
        in_order = made.order_by("created_at", "credit__created_at", "credit_id")
        allocation, stored = self.random.choice(list(zip(paid.allocations, in_order, strict=True)))
        modelled, invoice = self.an_invoice(lambda invoice: invoice.payable >= allocation.amount)
        return self.both(
            partial(self.model.move, allocation, modelled),
            partial(move_allocation, allocation_id=stored.id, invoice_id=invoice.id, context=context_at(self.now)),
        )

    def dispute(self):
        modelled, invoice = self.an_invoice(lambda invoice: invoice.remaining)
        if modelled.void:
            return None
        modelled.disputed = not modelled.disputed
        set_dispute(
            invoice_id=invoice.id, is_disputed=modelled.disputed, reason="Queried", context=context_at(self.now)
        )
        return True

    def credit_amount(self, *, write_off=False):
        modelled, invoice = self.an_invoice(lambda invoice: invoice.remaining or not write_off)
        amount = self.money(modelled.remaining if write_off else sum(modelled.left_to_credit()))
        return self.both(
            partial(self.model.credit_amount, modelled, amount, write_off=write_off),
            partial(self.story.credit, invoice, decimal(amount), on=self.now, is_write_off=write_off),
        )

    def write_off(self):
        return self.credit_amount(write_off=True)

    def credit_line(self):
        modelled, invoice = self.an_invoice()
        charge = self.random.choice(modelled.charges)
        line = invoice.lines.get(charge=self.stored(charge))
        return self.both(
            partial(self.model.credit_line, modelled, charge),
            partial(self.story.credit, invoice, line_ids=[line.id], on=self.now),
        )

    def void(self, *, reissue=False, pair=None):
        modelled, invoice = pair or self.an_invoice(lambda invoice: not invoice.notes and not invoice.void)
        return self.both(
            partial(self.model.void, modelled, self.now.date(), reissue=reissue),
            partial(self.story.void, invoice, reissue=reissue, on=self.now),
        )

    def reissue(self):
        return self.void(reissue=True)

    def void_e_invoice(self, *, reissue=False):
        pair = self.an_invoice(lambda invoice: invoice.is_electronic and not invoice.notes)
        return not pair[0].void_by_note and self.void(reissue=reissue, pair=pair) and pair[0].void_by_note

    def reissue_e_invoice(self):
        return self.void_e_invoice(reissue=True)

    def waive(self):
        charge = self.random.choice([charge for charge in self.model.charges if charge.state != "waived"])
        stored = self.stored(charge)
        if stored.waived_at:
            return None
        return self.correct(partial(self.model.waive, charge), waive_charge, charge_id=stored.id)

    def rebill(self):
        if not (waived := [charge for charge in self.model.charges if charge.state == "waived"]):
            return None
        charge = self.random.choice(waived)
        return self.correct(partial(self.model.rebill, charge), rebill_charge, charge_id=self.stored(charge).id)

    def correct_price(self):
        what, amount, mode = self.random.choice(list(self.prices)), self.money(), self.random.choice(MODES)

        def service(*, dry_run=False, **terms):
            price, effect = correct_price(price_id=self.prices[what].id, dry_run=dry_run, **terms)
            if not dry_run:
                self.prices[what] = price
            return effect

        if what == naive.USAGE:
            return self.correct(partial(self.model.correct_tiers, mode), service, tiers=tiers(mode))
        return self.correct(partial(self.model.correct_price, what, amount), service, amount=decimal(amount))

    def discount(self):
        percent, month = self.random.choice(["7.25", "15", "33.33"]), Month.of(self.now.date()).previous
        asked = {"account_id": self.account.id, "name": "Deal", "percent": Decimal(percent), "from_month": month}

        def service(*, dry_run=False, **options):
            discount, effect = add_discount(**asked, dry_run=dry_run, **options)
            self.discounts += [] if dry_run else [discount]
            return effect

        in_model = partial(self.model.add_discount, Fraction(percent), month.first_day)
        return self.correct(in_model, service, charge_types=[ChargeType.SUBSCRIPTION], apply_to_charged=True)

    def end_discount(self):
        if not self.discounts:
            return None
        modelled, discount = self.random.choice(list(zip(self.model.discounts, self.discounts, strict=True)))
        month = Month.of(self.now.date()).previous
        return self.correct(
            partial(self.model.end_discount, modelled, month.first_day),
            lambda **options: end_discount(discount_id=discount.id, through_month=month, **options)[1],
            apply_to_charged=True,
        )

    def pay_quarterly(self):
        if self.model.quarterly_from != date.max:
            return None
        month = Month.of(self.now.date()).next
        self.model.quarterly_from = month.first_day
        return self.story.term("Quarterly", start=str(month), on=self.now)

    def cancel_dealer(self):
        name = self.random.choice(list(self.dealers))
        in_model = partial(self.model.cancel, name, [naive.BASE, naive.SOURCE, naive.USAGE, naive.ONE_OFF])
        return self.correct(in_model, cancel_dealer, dealer_id=self.dealers[name].id) and self.onboard()

    def cancel_source(self):
        name = self.random.choice(list(self.dealers))
        ids = {"dealer_id": self.dealers[name].id, "source_id": source("Craigslist").id}
        return self.correct(partial(self.model.cancel, name, [naive.SOURCE]), cancel_source, **ids)

    def withdraw(self):
        if not self.model.usage:
            return None
        id = self.random.choice(list(self.model.usage))
        return self.correct(partial(self.model.withdraw, id), withdraw_usage, row_ids=[id])

    def check(self):
        assert [(pair[1].total, pair[1].remaining) for pair in self.invoices()] == [
            (invoice.net + invoice.tax, invoice.remaining) for invoice in self.model.invoices
        ]
        for modelled, invoice in self.invoices():
            if modelled.notes or modelled.write_offs:
                left = left_to_credit(invoice)
                assert [left.net, *left.taxes] == modelled.left_to_credit()
        assert self.story.net_due == self.model.net_due
        self.net_due_by_day[self.now.date()] = self.model.net_due


STEPS = [
    *["use", "run"] * 6,
    *["pay"] * 3,
    *["one_off", "allocate", "move", "refund", "reverse", "write_off"] * 2,
    *["reverse_refund", "refund_a_payment_that_bounces"],
    *["set_tax", "onboard", "close", "pay_into_a_closed_month", "dispute", "credit_amount", "credit_line"],
    *["void", "reissue", "waive", "rebill", "correct_price", "cancel_dealer", "cancel_source", "withdraw"],
]
CONTRACT_STEPS = ["discount", "end_discount", "pay_quarterly"]


@pytest.mark.parametrize(("seed", "has_e_invoices"), [(0, False), (1, True)])
def test_the_books_verify_and_match_the_naive_model_after_every_step(db, seed, has_e_invoices):
    random, now, to_do = Random(seed), instant("2023-12-08T09:00"), STEPS * 2 + CONTRACT_STEPS
    accounts = [Books(name, random, now) for name in ("North", "South")]
    if has_e_invoices:
        set_company()
        e_invoiced(accounts[0].account, tax_treatment="Standard")
        accounts[0].model.has_e_invoices = True
        to_do += ["void_e_invoice", "reissue_e_invoice", "reissue_e_invoice"]
    for books in accounts:
        books.model.add_one_off(Fraction(50), now.date(), now=True)
        books.story.invoice("50", on=now)

    for _ in range(400):
        step = random.choice(to_do if random.random() < 0.75 else STEPS + CONTRACT_STEPS)
        now += timedelta(days=random.choice([0, 0, 1, 3]), minutes=1)
        (books,) = random.choices(accounts, weights=[4, 1])
        for each in accounts:
            each.now = now
        if getattr(books, step)() and step in to_do:
            to_do.remove(step)

        connection.check_constraints()
        assert not find_differences(), step
        for each in accounts:
            each.check()
        if not to_do:
            break

    assert not to_do, "Every kind of step must take effect"
    for each in accounts:
        check_every_day(each.account, each.net_due_by_day)
