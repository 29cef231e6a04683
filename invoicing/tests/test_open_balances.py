from decimal import Decimal

import pytest
from django.db import connection
from django.db.models import Sum

from backoffice.closing.receivables import receivables
from backoffice.reports.ageing import ageing
from backoffice.reports.parts import Span
from backoffice.reports.tax import tax
from backoffice.verify.books import find_differences
from core.calendar import Month
from core.errors import Refused
from events.models import Delivery, Event
from invoicing.documents.build import document_of
from invoicing.documents.outline import outline_of
from invoicing.models import Invoice
from invoicing.services.open_balance import OpeningBalance, import_opening_balances
from invoicing.services.waive_charge import waive_charge
from ledger.models import EntryLine
from tests.story import Story, context_at, customer, day


def bring_in(story, number, remaining, on="2026-04-02", **amounts):
    amounts = {name: Decimal(amount) for name, amount in amounts.items()}
    balance = OpeningBalance(story.reseller.id, number, day(on), Decimal(remaining), **amounts)
    (result,) = import_opening_balances(balances=[balance], context=context_at("2026-04-10"))
    if isinstance(result, Refused):
        raise result
    return result


def test_an_earlier_systems_invoice_keeps_its_number_and_ours_go_on_above_it(db):
    story = customer(tax_rate=Decimal(20), email="accounts@northfield.example")
    assert [bring_in(story, number, "120") for number in ("INV-2026-04-0007", "INV-2026-04-0003", "R/19")] == [True] * 3
    assert not bring_in(story, "R/19", "120")
    assert not Delivery.objects.exists()

    (ours,) = story.bill(on="2026-04-15").invoices
    story.pay("130", on="2026-04-16")

    assert ours.number == "INV-2026-04-0008"
    in_order = Invoice.objects.order_by(*Invoice.OLDEST_FIRST).values_list("number", "remaining")
    assert list(in_order) == [("INV-2026-04-0003", 0), ("INV-2026-04-0007", 110), ("R/19", 120), (ours.number, 96)]
    assert sum(EntryLine.objects.filter(ledger_account="OpeningBalances").values_list("amount", flat=True)) == -360
    story.credit(Invoice.objects.get(number="R/19"), "20", on="2026-04-17")
    assert find_differences() == []


def test_a_negative_one_is_credit_that_pays_the_next_invoice(db):
    story = customer()
    assert (bring_in(story, "CN-9", "-30"), bring_in(story, "CN-9", "-30")) == (True, False)

    assert story.bill(on="2026-04-15").invoices[0].remaining == 50
    assert find_differences() == []


def test_a_number_that_is_taken_is_refused(db):
    story = customer()
    story.bill(on="2026-04-15")
    bring_in(story, "R/19", "120")

    for number, complaint in [("INV-2026-04-0001", "itself"), ("R/19", "brought in before")]:
        with pytest.raises(Refused, match=complaint):
            bring_in(story, number, "80")


def ledger():
    connection.check_constraints()
    assert find_differences() == []
    assert all(owed.by_documents == owed.by_ledger for owed in receivables(Month.of(day("2026-04-30"))).values())
    sums = EntryLine.objects.values_list("ledger_account").annotate(Sum("amount"))
    return {name: amount for name, amount in sums if amount}


def tax_report():
    return list(tax(span=Span(start=day("2026-04-01"), end=day("2026-04-30"))).rows)


@pytest.fixture
def story(db):
    """It owes 70 of an earlier system's 120, which includes 20 of tax."""
    story = Story(tax_rate=Decimal(25), tax_name="VAT", email="accounts@northfield.example")
    bring_in(story, "A-1", "70", total="120", tax="20")
    story.old = Invoice.objects.get()
    return story


def test_what_is_moved_in_is_no_cash_revenue_or_tax(story):
    bring_in(story, "A-2", "0", total="60", tax="10")
    bring_in(story, "A-3", "-5", total="30")

    assert [(each.status, each.paid) for each in Invoice.objects.order_by("number")] == [
        ("PartiallyPaid", 50),
        ("Paid", 60),
        ("Paid", 30),
    ]
    assert ledger() == {"Receivables": 70, "CustomerCredit": -5, "OpeningBalances": -65}
    assert [row[-1] for row in ageing(as_of=day("2026-04-02")).rows] == [70]
    assert tax_report() == []
    assert not Event.objects.exists()


def test_a_credit_note_takes_back_its_share_of_the_tax(story):
    note = story.credit(story.old, "90", on="2026-04-17")

    assert outline_of(document_of(note)).totals == [("Subtotal", 75), ("VAT 20%", 15), ("Total credited", 90)]
    assert ledger() == {"CustomerCredit": -20, "TaxPayable": 15, "OpeningBalances": 5}
    assert tax_report() == [("VAT", 20, "USD", 0, 0, -75, -15)]


@pytest.mark.parametrize("way", ["void", "waive", "credit the line"])
def test_cancelling_it_takes_back_all_the_tax_and_returns_what_was_paid(story, way):
    line = story.old.lines.get()
    if way == "void":
        story.void(story.old, on="2026-04-17")
    elif way == "waive":
        waive_charge(charge_id=line.charge_id, reason="Goodwill", context=context_at("2026-04-17"))
    else:
        story.credit(story.old, line_ids=[line.id], on="2026-04-17")

    assert ledger() == {"CustomerCredit": -50, "TaxPayable": 20, "OpeningBalances": 30}
    assert tax_report() == [("VAT", 20, "USD", 0, 0, -100, -20)]


def test_a_write_off_relieves_its_tax_until_it_is_paid_after_all(story):
    story.credit(story.old, "60", on="2026-04-17", is_write_off=True)
    assert ledger() == {"Receivables": 10, "BadDebt": 50, "TaxPayable": 10, "OpeningBalances": -70}

    payment = story.pay("70", on="2026-04-18")
    assert ledger() == {"Cash": 70, "OpeningBalances": -70}

    story.reverse(payment, on="2026-04-19")
    assert ledger() == {"Receivables": 70, "OpeningBalances": -70}
    assert not bring_in(story, "A-1", "70", total="120", tax="20")


@pytest.mark.parametrize(
    ("total", "tax", "rate"), [("0.06", "0.01", "25"), ("82", "13.67", "20"), ("11000000.03", "1000000.03", "10")]
)
def test_the_rate_is_the_accounts_if_that_fits_and_else_the_shortest(story, total, tax, rate):
    bring_in(story, "A-2", total, total=total, tax=tax)

    assert Invoice.objects.get(number="A-2").tax_rate == Decimal(rate)
    assert find_differences() == []


def test_figures_that_cannot_be_one_invoices_are_refused(story):
    for number, remaining, amounts, complaint in [
        ("B", "0", {}, "Give its total to keep it"),
        ("B", "0", {"total": "-5"}, "Nothing remains"),
        ("B", "11", {"total": "10"}, "cannot remain"),
        ("B", "-11", {"total": "-10"}, "cannot remain"),
        ("B", "10", {"tax": "1"}, "total too"),
        ("B", "10", {"total": "10", "tax": "6"}, "cannot be the tax"),
        ("B", "10", {"total": "10", "tax": "-1"}, "cannot be the tax"),
        ("B", "10", {"total": "10.001"}, "too many decimals"),
        ("A-1", "70", {"total": "130"}, "brought in before"),
        ("A-1", "70", {"total": "120", "tax": "0"}, "brought in before"),
        ("A-1", "-50", {}, "brought in before"),
    ]:
        with pytest.raises(Refused, match=complaint):
            bring_in(story, number, remaining, **amounts)
    assert not bring_in(story, "A-1", "70")
