from uuid import uuid4

import pytest

from core.errors import Conflict, Refused
from invoicing.models import Credit, Invoice
from payments.models import Payment
from tests.story import customer, day, instant


@pytest.fixture
def story(db):
    """Owes 80.00 on each of two invoices, of 15 April and 1 May."""
    story = customer()
    (story.april,), (story.may,) = story.bill(on="2026-04-15").invoices, story.bill(on="2026-05-01").invoices
    return story


def state(invoice):
    invoice = Invoice.objects.get(id=invoice.id)
    return invoice.status, invoice.remaining, invoice.paid_on and str(invoice.paid_on)


def test_with_no_allocations_the_oldest_invoice_is_paid_first(story):
    story.pay("100", on="2026-05-10")

    assert [state(story.april), state(story.may)] == [("Paid", 0, "2026-05-10"), ("PartiallyPaid", 60, None)]


def test_allocations_are_followed_and_the_rest_is_credit(story):
    payment = story.pay("100", on="2026-05-10", to={story.may: "80"})

    assert [state(story.april), state(story.may)] == [("UnPaid", 80, None), ("Paid", 0, "2026-05-10")]
    assert (payment.credit.remaining, payment.paid_at) == (20, instant("2026-05-10"))


def test_credit_pays_each_new_invoice_at_once(story):
    story.pay("270", on="2026-05-10")

    assert state(story.bill(on="2026-06-01").invoices[0]) == ("Paid", 0, "2026-06-01")
    assert state(story.bill(on="2026-07-01").invoices[0]) == ("PartiallyPaid", 50, None)
    assert Credit.objects.get().remaining == 0


def test_an_invoice_is_paid_on_the_payments_date_but_not_before_its_own(story):
    story.pay("160", on="2026-05-10", paid_at=instant("2026-04-20"))

    assert [state(story.april)[2], state(story.may)[2]] == ["2026-04-20", "2026-05-01"]


def test_a_payment_is_partially_paid_while_an_invoice_that_it_paid_is_open(story):
    story.pay("30", on="2026-05-10")
    assert Payment.objects.get(Payment.having_status("PartiallyPaid")).status == "PartiallyPaid"

    story.pay("50", on="2026-05-11")
    assert [each.status for each in Payment.objects.filter(Payment.having_status("Paid"))] == ["Paid", "Paid"]


def test_an_invoice_is_overdue_from_the_day_after_it_is_due_until_it_is_paid(story):
    def overdue(today):
        return list(Invoice.objects.filter(Invoice.having_status("Overdue", day(today))))

    assert (overdue("2026-05-15"), overdue("2026-05-16")) == ([], [story.april])
    story.pay("80", on="2026-05-16")
    assert overdue("2026-05-16") == []


def test_a_repeated_reference_returns_the_first_payment_though_nothing_remains(story):
    first = story.pay("160", on="2026-05-10", to={story.april: "80", story.may: "80"}, reference="T1")

    again = story.pay("160.00", on="2026-05-11", to={story.may: "80.00", story.april: "80"}, reference="T1")

    assert again == first == Payment.objects.get()


def test_a_reference_with_another_amount_method_or_split_is_a_conflict(story):
    story.pay("50", on="2026-05-10", reference="T1")

    for change in ({"amount": "51"}, {"method": "Cash"}, {"to": {story.april: "50"}}):
        with pytest.raises(Conflict):
            story.pay(**{"amount": "50"} | change, on="2026-05-10", reference="T1")


def test_blank_references_and_other_resellers_references_do_not_collide(story):
    for payer, reference in [(story, ""), (story, ""), (story, "T1"), (customer("Other"), "T1")]:
        payer.pay("10", on="2026-05-10", reference=reference)

    assert Payment.objects.count() == 4


def test_a_bad_payment_stores_nothing(story):
    (foreign,) = customer("Other").bill(on="2026-04-15").invoices

    class Twin:
        id = story.april.id

    for amount, more, complaint in [
        ("100", {"to": {story.may: "10", story.april: "80.01"}}, "remaining on"),
        ("100", {"to": {Invoice(id=uuid4()): "10"}}, "no invoice"),
        ("100", {"to": {foreign: "10"}}, "no invoice"),
        ("100", {"to": {story.april: "10", Twin: "10"}}, "twice"),
        ("100", {"to": {story.april: "80", story.may: "20.01"}}, "available"),
        ("100", {"to": {story.april: "-1"}}, "greater than zero"),
        ("100", {"paid_at": instant("2026-05-10T00:00:01")}, "future"),
        ("0", {}, "greater than zero"),
        ("0.001", {}, "decimals"),
    ]:
        with pytest.raises(Refused, match=complaint):
            story.pay(amount, on="2026-05-10", **more)

    assert (Payment.objects.count(), Credit.objects.count(), Invoice.objects.exclude(paid=0).count()) == (0, 0, 0)
