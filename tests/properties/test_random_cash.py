"""Real transfers and returns reach Duebook typed, in a payments file and in overlapping statements, in any order.

Finance always presses the button that is offered, and undoes some entries. The books must end as the bank has it.
Card payments come in between, and Stripe pays them out in the same amounts as the customers' transfers.
"""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from random import Random

import pytest

from backoffice.imports.run import run_import
from core.calendar import Month, start_of
from imports.outcome import Options
from ledger.tests.balances import balances
from payments.bank.duplicates import similar_payments
from payments.models import BankEntry, Payment
from payments.services.card_fees import record_card_fee
from payments.services.undo_entry import undo_entry
from payments.tests.bank import cash, on, press_all, remaining
from tests.properties.bank_files import FORMATS, Booked
from tests.story import Story, context_at

FIRST, LAST, TODAY = date(2026, 4, 24), date(2026, 5, 8), "2026-05-20"


class Bank:
    """Equal amounts on nearby days, across a month's end. A returned payment's invoice gets no other of its amount."""

    def __init__(self, random):
        self.stories = [Story(name) for name in ("Northfield Motors", "Southfield Cars")]
        self.invoices = [story.invoice("900", on="2026-04-01") for story in self.stories for _ in "ABC"]
        self.invoice_of, self.transfers = {}, []
        for _ in range(7):
            invoice = random.choice(self.invoices)
            self.book(FIRST + timedelta(random.randrange(10)), random.choice([100, 100, 120]), invoice, invoice.number)
        self.paid = list(self.transfers)
        alike = Counter((self.invoice_of[each], each.amount) for each in self.paid)
        alone = [each for each in self.paid if alike[self.invoice_of[each], each.amount] == 1]
        for each in random.sample(alone, min(2, len(alone))):
            charge, invoice = random.choice([0, 5]), self.invoice_of[each]
            self.book(
                each.on + timedelta(random.randrange(5)), -each.amount - charge, invoice, f"Returned payment {invoice}"
            )

    def pay_out(self, random):
        """Return what Stripe pays out, with the invoice of each. It took 3 more from the card."""
        payouts = [(story, story.invoice("120", on="2026-04-01"), random.choice([100, 117])) for story in self.stories]
        for _, _, amount in payouts:
            self.book(FIRST + timedelta(random.randrange(10)), amount, None, "STRIPE PAYOUT")
        return payouts

    def book(self, day, amount, invoice, text):
        payer = invoice.account.name if invoice else "Stripe Payments Europe"
        transfer = Booked(len(self.transfers) + 10_000, day, Decimal(amount), payer, text)
        self.transfers.append(transfer)
        self.invoice_of[transfer] = invoice

    def owed(self, invoice):
        own = [each.amount for each in self.transfers if self.invoice_of[each] == invoice]
        return 900 - sum(amount if amount > 0 else amount + -amount % 10 for amount in own)


def take_file(kind, text, folder, **options):
    (path := folder / "file").write_text(text)
    outcome = run_import(kind=kind, path=path, file_name="file", options=Options(**options), context=context_at(TODAY))
    assert outcome.errors == []


def statement(bank, write, first, last, folder):
    if held := sorted((each for each in bank.transfers if first <= each.on <= last), key=lambda each: each.on):
        take_file("statement", write(held, first, last), folder)


def type_in(bank, transfer):
    """Warned that a statement holds it, the clerk leaves it."""
    invoice = bank.invoice_of[transfer]
    story = next(each for each in bank.stories if each.reseller.id == invoice.account_id)
    typed = {"paid_at": start_of(transfer.on), "reference": f"TYPED-{transfer.id % 100}"}
    requested = Payment.as_requested([(invoice.id, transfer.amount)])
    if not similar_payments(
        Payment(account_id=invoice.account_id, amount=transfer.amount, requested_allocations=requested, **typed)
    ):
        story.pay(transfer.amount, on=TODAY, to={invoice: transfer.amount}, **typed)


def pay_by_card(story, invoice, net):
    story.pay(net + 3, on=TODAY, to={invoice: net + 3}, method="CreditCard", via_stripe=True, paid_at=start_of(FIRST))
    fee = {"reference": f"txn_{invoice}", "amount": Decimal(3), "currency_code": "USD", "on": FIRST}
    record_card_fee(**fee, account_id=invoice.account_id, context=context_at(TODAY))


def payments_file(bank, transfers, folder):
    rows = [f"{each.payer},{each.amount},{each.on},FILE-{each.id % 100},{bank.invoice_of[each]}" for each in transfers]
    text = "\n".join(["reseller,amount,payment date,reference,invoice number", *rows])
    take_file("payments", text, folder, look_alikes="skip")


def undo_one(random):
    """Not a payment that the bank has returned since, which is refused."""
    settled = BankEntry.objects.exclude(state="Open").exclude(
        decisions__payment__reversals__isnull=False, state="Recorded"
    )
    if entries := list(settled.order_by("booked_on", "fingerprint", "occurrence").distinct()):
        undo_entry(**on(random.choice(entries), TODAY))


@pytest.mark.parametrize("seed", range(12))
def test_the_books_end_at_the_banks_total_on_the_right_invoices_in_the_right_months(db, tmp_path, seed):
    random = Random(seed)
    bank = Bank(random)
    middle = FIRST + timedelta(random.randrange(3, 11))
    spans = [(FIRST, middle), (middle - timedelta(random.randrange(3)), LAST), (FIRST + timedelta(2), LAST)]
    entered = random.sample(bank.paid, 5)
    typed, filed = entered[:2], entered[2:]
    steps = [
        *(partial(statement, bank, random.choice(FORMATS), *span, tmp_path) for span in spans),
        *(partial(type_in, bank, each) for each in typed),
        *[partial(payments_file, bank, filed, tmp_path)] * 2,
        *[partial(undo_one, random)] * 3,
    ]
    random.shuffle(steps)
    cards = bank.pay_out(random)
    pay_by_card(*cards[0])
    steps.insert(random.randrange(len(steps)), partial(pay_by_card, *cards[1]))
    for step in steps:
        step()
        if random.random() < 0.7:
            press_all()
    press_all()

    assert not BankEntry.objects.filter(BankEntry.WAITING)
    assert remaining(*bank.invoices) == [bank.owed(each) for each in bank.invoices]
    assert remaining(*(invoice for _, invoice, _ in cards)) == [117 - net for _, _, net in cards]
    assert "CardClearing" not in balances()
    assert [story.unspent for story in bank.stories] == [0, 0]
    for month in "2026-04", "2026-05":
        assert cash(month) == sum(each.amount for each in bank.transfers if str(Month.of(each.on)) == month)
