from decimal import Decimal

import pytest

from core.admin.columns import url_of, url_of_list
from invoicing.admin.allocations import AllocateCredit, MoveAllocation
from invoicing.admin.charges import AddOneOffCharge
from invoicing.admin.credit_notes import IssueCreditNote, WriteOff
from invoicing.admin.files import Pdf, Xlsx
from invoicing.admin.invoice_actions import DisputeInvoice, SettleDispute, VoidInvoice
from invoicing.models import CreditNote, Invoice
from ledger.admin import CloseMonth, SetLedgerCodes
from ledger.models import ClosedMonth, Entry
from payments.admin.payments import PayInvoice
from payments.admin.refunds import RefundCredit, ReverseRefund
from payments.admin.reversals import ReversePayment
from payments.models import Payment, Refund
from products.resellers.admin.resellers import EditReseller
from tests.admin.test_actions import faults, remaining
from tests.admin.test_pages import listed
from tests.story import customer


@pytest.fixture
def taxed(db):
    """April's invoice is 50 + 30, and 10% of tax: 88.00."""
    story = customer(tax_rate=Decimal(10), tax_name="VAT")
    (story.april,) = story.bill(on="2026-04-15").invoices
    return story


def test_tax_and_reminders_are_set_on_the_reseller(act, taxed):
    assert faults(act(EditReseller, taxed.reseller, tax_rate="101")) == ["tax_rate"]
    page = act(EditReseller, taxed.reseller, tax_rate="9.975", tax_name="QST", gets_reminders="").text
    assert "<dd>QST 9.975%</dd>" in page
    assert "<dt>Gets reminders</dt><dd>No</dd>" in page


def test_a_bank_fee_settles_the_invoice_and_a_reversal_opens_it(act, taxed):
    assert "3.00 USD" in act(PayInvoice, taxed.april, amount="85", bank_fee="3", clicks=2).text
    assert remaining() == [0]
    payment = Payment.objects.get()
    assert faults(act(ReversePayment, payment, amount="86", reason="Bounced")) == ["amount"]
    page = act(ReversePayment, payment, amount="20", reason="Bounced", clicks=2).text
    assert remaining() == [20]
    assert "Partly reversed" in page
    assert "Bounced" in page


def test_a_line_and_an_amount_are_credited_and_the_rest_is_written_off(act, taxed, admin_client, staff):
    assert faults(act(IssueCreditNote, taxed.april, reason="Outage")) == ["amount"]
    line = taxed.april.lines.get(charge__amount=30)
    act(IssueCreditNote, taxed.april, line_ids=[line.id], reason="Outage", clicks=2)
    assert faults(act(IssueCreditNote, taxed.april, line_ids=[line.id], reason="Again")) == ["line_ids"]
    act(IssueCreditNote, taxed.april, amount="11", reason="Goodwill", clicks=2)
    assert "Bad debt" in act(WriteOff, taxed.april, reason="Insolvent", clicks=2).text

    notes = list(CreditNote.objects.order_by("sequence"))
    assert [(note.total, note.is_write_off) for note in notes] == [(33, False), (11, False), (44, True)]
    page = admin_client.get(url_of(taxed.april)).text
    for expected in (
        "VAT (10%)",
        "<dt>Credited</dt><dd>44.00 USD</dd>",
        "<dt>Written off</dt><dd>44.00 USD</dd>",
        "Tax payable",
        *map(url_of, notes),
    ):
        assert expected in page
    reader = staff("view_creditnote")
    assert reader.get(Pdf.url(notes[0])).content.startswith(b"%PDF")
    assert notes[0].number in reader.get(Xlsx.url(notes[0]))["Content-Disposition"]
    assert "Tax payable" not in reader.get(url_of(notes[0])).text


def test_a_void_reissues_once_and_says_who_and_why(act, taxed, admin_client):
    act(VoidInvoice, taxed.april, reason="Wrong address", charges="reissue", clicks=2)
    assert remaining() == [0, 88]
    assert listed(admin_client, Invoice, "status=Cancelled") == [taxed.april]
    page = admin_client.get(url_of(taxed.april)).text
    for expected in ("Wrong address", "admin (admin)", url_of(Invoice.objects.get(replaces=taxed.april))):
        assert expected in page


def test_credit_skips_a_disputed_invoice_and_is_then_allocated_moved_and_refunded(act, taxed, admin_client):
    act(DisputeInvoice, taxed.april, reason="Not ours", clicks=2)
    assert listed(admin_client, Invoice, "status=Disputed") == [taxed.april]
    (may,) = taxed.bill(on="2026-05-01").invoices
    taxed.pay("100", on="2026-05-02", to={may: "10"})
    assert "Settled" in act(SettleDispute, taxed.april, clicks=2).text
    assert taxed.april.disputes.count() == 2

    act(AllocateCredit, taxed.reseller, **{f"to_{taxed.april}": "80"}, clicks=2)
    assert remaining() == [8, 78]
    page = act(MoveAllocation, taxed.april.allocations.get(), invoice_id=may.id, amount="78", clicks=2)
    assert "Moved 78.00 USD" in page.text
    assert remaining() == [86, 0]
    assert faults(act(RefundCredit, taxed.reseller, amount="10.01")) == ["amount"]
    act(RefundCredit, taxed.reseller, amount="4", clicks=2)
    assert Refund.objects.get().amount == 4


def test_a_refunded_payment_is_reversed_and_then_its_refund(act, taxed, admin_client):
    payment, refund = taxed.pay("100", on="2026-04-16"), taxed.refund("12", on="2026-04-17")

    page = act(ReversePayment, payment, reason="Bounced", clicks=2).text
    invoice = Invoice.objects.get(is_clawback=True)
    assert (remaining(), url_of(invoice) in page) == ([88, 12], True)
    assert VoidInvoice.url(invoice) not in admin_client.get(url_of(invoice)).text
    assert admin_client.get(Pdf.url(invoice)).content.startswith(b"%PDF")

    assert "Account closed" in act(ReverseRefund, refund, reason="Account closed", clicks=2).text
    assert remaining() == [88, 0]


def test_a_one_off_charge_waits_or_is_invoiced_at_once(act, taxed):
    assert "Waiting" in act(AddOneOffCharge, taxed.reseller, description="Training", amount="7", clicks=2).text
    now = {"description": "Import", "amount": "200", "dealer_id": taxed.dealer.id, "invoice_now": "on"}
    act(AddOneOffCharge, taxed.reseller, **now, clicks=2)
    assert remaining() == [88, 220]
    assert taxed.reseller.charges.filter(type="OneOff").count() == 2


def test_a_one_off_charge_shows_the_months_that_it_covers(act, taxed):
    def add(first, last):
        typed = {"description": "Support", "amount": "7", "first_month": first, "last_month": last}
        return act(AddOneOffCharge, taxed.reseller, **typed)

    assert faults(add("2026-04", "")) == faults(add("2026-04", "2026-03")) == ["last_month"]
    assert faults(add("2026-04", "2036-04")) == ["last_month"]
    assert faults(add("", "2026-04")) == faults(add("2006-04", "2006-05")) == ["first_month"]

    page = add("2026-04", "2036-03").text
    assert ("Covers 2026-04 to 2036-03" in page, page.count("2026-04 to 2036-03")) == (True, 2)


def test_months_close_in_order_and_then_refuse_documents(act, taxed):
    assert faults(act(CloseMonth, ClosedMonth, month="2026-05")) == ["month"]
    act(CloseMonth, ClosedMonth, clicks=2, reason="Agreed with the auditor")
    assert str(ClosedMonth.objects.get()) == "2026-04"
    assert faults(act(WriteOff, taxed.april, reason="Insolvent", on="2026-04-30")) == ["on"]


def test_an_entry_shows_its_lines_under_finances_own_codes(act, taxed, admin_client):
    act(SetLedgerCodes, Entry, Receivables="AR-1")
    assert "88.00 USD" in admin_client.get(url_of_list(Entry)).text
    page = admin_client.get(url_of(Entry.objects.get()))
    (lines,) = page.context["tables"]
    assert [cell for _, cell in lines.rows[0].cells] == ["AR-1", "Receivables", "–", "88.00 USD", "–"]
    assert url_of(taxed.april) in page.text
