"""Books in which a decrease was a plain credit note, and crediting an invoice in full waived nothing."""

from decimal import Decimal
from itertools import count

import pytest
from django.core.management import call_command
from django.db import connection

from invoicing.credit_notes.issue import write_credit_note
from invoicing.credit_notes.lines import spread
from invoicing.invoices.issue import record_and_issue
from invoicing.invoices.lines import draft_invoices
from invoicing.invoices.tax import Taxed
from invoicing.models import Charge, CreditNote, EarlierCredit, Invoice
from invoicing.product import Due
from invoicing.values import flat_charge
from products.policies.apps import PREMIUM
from products.policies.models import Policy, PremiumChange
from products.policies.tests.finance import invoice, offset, outstanding, rebill, set_premium, void
from products.policies.tests.stories import policy
from tests.story import context_at

pytestmark = pytest.mark.django_db


class OldBooks:
    def __init__(self):
        self.policy, self.minutes = policy(), count()

    def now(self):
        return context_at(f"2026-05-02T00:{next(self.minutes):02}")

    def credit(self, number, amount, at=None):
        on, amount, at = invoice(number), Decimal(amount), at or self.now()
        details = {"reason": "Agreed", "customer_note": None, "on": at.today, "context": at}
        return write_credit_note(on, Taxed(amount), spread(on, amount), **details)

    def set_premium(self, new):
        at, old, notes = self.now(), Policy.objects.get().premium, []
        if new > old:
            charge = flat_charge(PREMIUM, "Premium increase", new - old, on=at.today)
            drafts = draft_invoices(self.policy, [[charge]])
            record_and_issue(self.policy, Due(charges=[charge]), drafts, on=at.today, context=at)
        left = max(old - new, 0)
        for each in Invoice.objects.filter(voided_on=None).order_by("-sequence"):
            if part := min(left, each.total - each.credited):
                notes.append(self.credit(each.sequence, part, at))
                left -= part
        Policy.objects.update(premium=new)
        change = PremiumChange.objects.create(policy=self.policy, old=old, new=new, uncredited=left, **at.created)
        change.credit_notes.add(*notes)

    def upgrade(self):
        documents = [list(Invoice.objects.order_by("id").values()), CreditNote.objects.count()]
        connection.check_constraints()
        call_command("migrate", "policies", "0002", verbosity=0)
        call_command("migrate", "policies", verbosity=0)
        assert [list(Invoice.objects.order_by("id").values()), CreditNote.objects.count()] == documents


@pytest.fixture
def old():
    return OldBooks()


def test_a_note_before_a_decrease_is_listed_and_the_decreases_own_is_not(old):
    old.set_premium(900)
    note = old.credit(1, 400)
    old.set_premium(500)
    old.credit(1, 10)
    old.upgrade()

    assert list(EarlierCredit.objects.values_list("note", "corrected", "treatment")) == [(note.id, 400, "")]
    assert outstanding() == 90
    offset()
    assert outstanding() == 490
    set_premium(400, earlier_credits="Offset")
    assert outstanding() == 400


def test_only_what_finance_credited_in_full_is_waived(old):
    old.set_premium(1200)
    old.set_premium(1000)
    old.set_premium(1500)
    old.credit(3, 500)
    old.set_premium(1000)
    old.upgrade()

    states = [each.state for each in Charge.objects.order_by("created_at")]
    assert (states, outstanding()) == (["Standing", "Standing", "Waived"], 500)
    offset()
    rebill(3)
    assert outstanding() == 1000


def test_a_voided_premium_is_rebilled_net_of_an_earlier_decrease(old):
    void(1, context=old.now())
    old.set_premium(600)
    old.set_premium(700)
    old.upgrade()
    assert outstanding() == 100

    rebill(1)
    assert outstanding() == 700


@pytest.mark.parametrize(("premium", "owed", "after_offset"), [(600, 0, 100), (700, 100, 200)])
def test_a_decrease_that_found_too_little_to_credit_is_offset_exactly(old, premium, owed, after_offset):
    """400 of the note of 900 was for the decrease, so 500 of it stays."""
    old.credit(1, 900)
    old.set_premium(600)
    old.set_premium(premium)
    old.upgrade()
    assert outstanding() == owed

    offset()
    assert outstanding() == after_offset
