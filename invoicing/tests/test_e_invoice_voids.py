"""Voiding an e-invoice credits all of it."""

from decimal import Decimal

import pytest
import time_machine

from approvals.tests.asking import ask, grant, require
from backoffice.verify.books import find_differences
from core.calendar import Month
from core.errors import Refused
from invoicing.admin.invoice_actions import VoidInvoice
from invoicing.models import CreditNote, Invoice, Void
from invoicing.services.void_invoice import void_invoice
from invoicing.tests.e_invoicing import e_invoiced, french, set_company
from ledger.services.close_month import close_month
from products.ads.tests.advertiser import Advertiser
from products.policies.tests.stories import policy
from tests.story import context_at, customer, instant

pytestmark = pytest.mark.django_db
DAY = "2026-04-15"


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(instant(f"{DAY}T12:00")) as traveller:
        yield traveller


@pytest.fixture(autouse=True)
def _company_and_sound_books(db):
    set_company()
    yield
    assert not find_differences()


@pytest.fixture
def garage():
    """It has April's invoice of 80.00, and 16.00 of tax."""
    story = customer("Garage Dupont", **french())
    (story.invoice,) = story.bill(on=DAY).invoices
    return story


def test_a_void_credits_every_line_and_forgives_it(garage):
    assert garage.void(garage.invoice, on=DAY, customer_note="Sorry") is None

    note = CreditNote.objects.get()
    assert (note.subtotal, note.tax, note.customer_note) == (80, 16, "Sorry")
    assert note.line_ids == set(garage.invoice.lines.values_list("id", flat=True))
    assert (garage.net_due, Void.objects.count(), garage.bill(on=DAY).lines) == (0, 0, [])


def test_a_paid_invoice_is_reissued_once_and_its_payment_moves(garage, api, clock):
    garage.pay("96", on=DAY)
    garage.charge("10", on=DAY)
    clock.move_to(instant("2026-05-02"))

    first, again = (
        api.post(f"/billing/invoices/{garage.invoice.id}/void", {"reason": "Wrong PO", "reissue": True}, expect=200)
        for _ in range(2)
    )

    assert first == again
    assert (first["creditNoteNumber"], first["reissuedInvoiceNumber"]) == ("CN-2026-05-0001", "INV-2026-05-0001")
    new = Invoice.objects.get(replaces=garage.invoice)
    assert (new.total, new.paid, garage.net_due) == (96, 96, 0)
    assert garage.bill(on="2026-05-02").totals == ["108.00"]  # May and the 10.00, with tax.


def test_rebill_leaves_the_charges_for_the_next_run(garage):
    assert garage.void(garage.invoice, rebill=True, on=DAY) is None

    assert (garage.net_due, garage.bill(on=DAY).totals) == (0, ["96.00"])


def test_usage_of_the_running_month_is_reissued_for_the_same_days(garage):
    garage.use(garage.dealer, records=100, on="2026-04-05")
    garage.use(garage.dealer, records=300, on="2026-04-18")
    invoice = garage.bill_range("2026-04-01", "2026-04-10", on="2026-04-20")

    assert invoice.total == garage.void(invoice, reissue=True, on="2026-04-21").total == 12
    assert garage.bill(on="2026-05-01").totals == ["132.00"]  # May's 80.00 and 300 records, with tax.


def test_an_invoice_of_a_closed_month_is_credited_in_an_open_one(garage):
    close_month(month=Month.parse("2026-04"), context=context_at("2026-05-03"))

    with pytest.raises(Refused, match="closed"):
        garage.void(garage.invoice, on="2026-05-03", dated="2026-04-30")
    new = garage.void(garage.invoice, reissue=True, on="2026-05-03", dated="2026-05-02")

    assert [str(each.issued_on) for each in (CreditNote.objects.get(), new)] == ["2026-05-02"] * 2


@pytest.mark.parametrize("amount", ["12", "96"])
def test_what_finance_credited_is_not_voided_and_billed_again(garage, amount):
    garage.credit(garage.invoice, amount, on=DAY)

    with pytest.raises(Refused, match="has a credit note"):
        garage.void(garage.invoice, reissue=True, on=DAY)


def test_a_line_whose_write_off_was_undone_is_credited_too(garage):
    garage.credit(garage.invoice, line_ids=[garage.invoice.lines.first().id], is_write_off=True, on=DAY)
    garage.pay("96", on=DAY)

    garage.void(garage.invoice, on=DAY)

    assert garage.net_due == -96


def test_an_invoice_of_nothing_is_cancelled():
    story = customer("Garage Dupont", **french())
    story.price("per_record", "0.0001", start="2026-04-01")
    story.bill(on=DAY)
    story.use(story.dealer, records=5, on="2026-04-05")
    invoice = story.bill_range("2026-04-01", "2026-04-10", on="2026-04-20")

    story.void(invoice, on="2026-04-20")

    assert (invoice.total, Void.objects.get().invoice, CreditNote.objects.count()) == (0, invoice, 0)


def test_a_premium_is_reissued_once_although_no_run_bills_policies():
    bakery = policy()
    e_invoiced(bakery)
    first = bakery.invoices.get()
    second = void_invoice(invoice_id=first.id, reason="No address", reissue=True, context=context_at("2026-05-02"))

    third = void_invoice(invoice_id=second.id, reason="Wrong PO", reissue=True, context=context_at("2026-05-03"))

    assert (CreditNote.objects.get().invoice, third.replaces) == (second, second)
    assert sum(each.remaining for each in bakery.invoices.all()) == third.total == 1000


def test_the_admin_says_that_it_credits(garage, admin_client):
    assert "a credit note for the whole" in admin_client.get(VoidInvoice.url(garage.invoice)).text

    form = {"reason": "Wrong PO", "charges": "reissue", "on": DAY}
    page = admin_client.post(VoidInvoice.url(garage.invoice), form, follow=True)

    assert "is credited by CN-2026-04-0001, and INV-2026-04-0002 takes its place" in page.text


def test_the_note_and_the_reissue_wait_for_one_approval(garage):
    require(money=True)
    request = ask(lambda: garage.void(garage.invoice, reissue=True, on=DAY))
    assert not CreditNote.objects.exists()

    grant(request)

    assert (CreditNote.objects.get().total, Invoice.objects.get(replaces=garage.invoice).total) == (96, 96)


def test_regenerating_credits_ad_invoices_and_bills_every_charge_once():
    lotus = Advertiser(funds=100, currency_code="EUR")
    e_invoiced(lotus)
    lotus.threshold(40)
    lotus.charge("40.905", on="2026-04-05")
    lotus.charge("40.905", on="2026-04-25")
    lotus.charge("10", on="2026-04-26")

    invoice = lotus.regenerate("2026-04-01", "2026-04-30", on="2026-05-02")

    assert [note.total for note in CreditNote.objects.all()] == [Decimal("40.90")] * 2
    assert (invoice.total, invoice.remaining, lotus.balance) == (Decimal("91.80"), 0, Decimal("8.20"))
    assert lotus.regenerate("2026-04-05", "2026-04-05", on="2026-05-03").total == Decimal("91.80")
    assert (lotus.bill(on="2026-06-01"), Void.objects.count()) == ([], 0)
