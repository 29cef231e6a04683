"""Card money waits in clearing until Stripe pays it out, and the bank never brings it in a second time."""

from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction
from django.urls import reverse

from accounting.loading import load_entry
from approvals.gate import exempt
from approvals.tests.asking import require
from backoffice.closing.checklist import checklist
from backoffice.dashboard.flow import flows
from backoffice.reports.journal import journal
from backoffice.reports.parts import Span
from backoffice.verify.books import find_differences
from core.admin.columns import url_of, url_of_list
from core.calendar import Month
from core.errors import Conflict, Refused
from core.ids import new_id
from core.money import Currency
from ledger.models import Entry
from ledger.services.close_month import close_month
from ledger.tests.balances import balances
from payments.models import LikelyDuplicate, Payout
from payments.services.card_fees import record_card_fee
from payments.services.settle_entry import record_entry, record_payout, reverse_for_entry
from payments.services.undo_entry import undo_entry
from payments.tests.bank import buttons, cash, differences, matches, on, open_entry, press_all, remaining, row, take_in
from tests.story import Story, context_at, day, set_rate

APRIL, MAY = Month.parse("2026-04"), Month.parse("2026-05")


def by_card(story, amount, *, on="2026-04-10", **more):
    return story.pay(amount, on=on, method="CreditCard", via_stripe=True, **more)


def fee(story, amount, reference="txn_1", *, code=None, on="2026-04-10", today=None):
    return record_card_fee(
        reference=reference,
        amount=Decimal(amount),
        currency_code=code or story.reseller.currency_code,
        account_id=story.reseller.id,
        on=day(on),
        context=context_at(today or on),
    )


def payout(amount, text="PAYOUT", **more):
    return row(amount, text, counterparty="Stripe Payments Europe Ltd", **more)


def test_card_money_and_its_chargeback_stay_in_clearing_but_a_card_entered_by_hand_is_cash(story):
    require(money=True, USD=1)
    payment = by_card(story, "100")
    fee(story, "3.20")
    story.pay("40", on="2026-04-11", method="CreditCard")
    assert balances() == {
        "CardClearing": Decimal("96.80"),
        "BankCharges": Decimal("3.20"),
        "Cash": 40,
        "CustomerCredit": -140,
    }

    with exempt():
        story.reverse(payment, "30", on="2026-04-12")

    assert (balances()["CardClearing"], cash()) == (Decimal("66.80"), 40)
    assert differences("2026-04") == [("NOT_BY_BANK", -40)]


def test_a_fee_posts_once_can_be_given_back_and_keeps_out_of_a_closed_month(story):
    first = fee(story, "15")
    close_month(month=APRIL, context=context_at("2026-05-02"))

    assert fee(story, "15", today="2026-05-03") == first
    with pytest.raises(Conflict, match=r"a fee of 15\.00 USD, not of 16\.00 USD"):
        fee(story, "16", today="2026-05-03")
    assert fee(story, "-15", "txn_2", today="2026-05-03").charged_on == day("2026-05-01")
    assert (balances(), cash()) == ({}, 0)


def test_a_fee_in_another_currency_than_the_accounts_is_posted_in_its_own(story):
    fee(story, "2", code="EUR")

    assert [(each.account, each.currency.code) for each in Entry.objects.all()] == [(None, "EUR")]
    assert find_differences() == []


@pytest.mark.parametrize("has_both", [True, False])
def test_an_entry_has_an_account_or_a_currency_of_its_own(story, has_both):
    whose = {"account": story.reseller, "own_currency_code": "EUR"} if has_both else {}
    columns = {"kind": "Payout", "document_id": new_id(), "posted_on": day("2026-04-01"), "line_count": 2}

    with pytest.raises(IntegrityError, match="entry_has_one_currency"), transaction.atomic():
        Entry.objects.create(**whose, **columns, **context_at("2026-04-01").created)


def test_a_payout_that_equals_and_names_an_invoice_pays_nothing_and_is_collected_once(story):
    by_card(story, "100", to={story.invoice("100", on="2026-04-01"): "100"})
    fee(story, "3")
    unpaid = story.invoice("97", on="2026-04-02")

    assert matches(payout("97", unpaid.number)) == ["suggested"]
    assert differences("2026-04") == [("OPEN", 97)]
    with pytest.raises(Refused, match="Record it as a payout"):
        record_entry(**on(open_entry()), account_id=story.reseller.id)
    assert [each.title for each in buttons()] == press_all() == ["Record the payout"]

    assert (cash(), remaining(unpaid), differences("2026-04")) == (97, [97], [])
    assert "CardClearing" not in balances()
    assert flows(first=APRIL, last=APRIL)[Currency("USD")][0].collected == 100
    lines = [each[5:9] + each[10:] for each in journal(span=Span(start=day("2026-04-20"), end=day("2026-04-20"))).rows]
    assert lines == [(None, None, "1000", "Cash", "USD", 97, 0), (None, None, "1100", "Card clearing", "USD", 0, 97)]


def test_a_payout_is_undone_on_the_first_open_day_and_can_be_recorded_again(story):
    by_card(story, "100")
    take_in(payout("95", fee="5"))
    record_payout(**on(entry := open_entry()))
    assert balances() == {"Cash": 95, "BankCharges": 5, "CustomerCredit": -100}
    close_month(month=APRIL, context=context_at("2026-05-11"))

    undo_entry(**on(entry))

    assert (cash("2026-04"), cash("2026-05"), differences("2026-05")) == (95, -95, [("OTHER_MONTH", 95)])
    assert balances() == {"CardClearing": 100, "CustomerCredit": -100}
    assert (press_all(), cash()) == (["Record the payout"], 95)


def test_a_debit_by_stripe_fills_clearing_and_no_return_reverses_a_card_payment(story):
    invoice = story.invoice("100", on="2026-04-01")
    payment = by_card(story, "100")
    take_in(payout("-100"), row("-100", f"Returned {invoice}", is_return=True))

    assert press_all() == ["Record the payout"]
    assert buttons() == []
    with pytest.raises(Refused, match="went through Stripe"):
        reverse_for_entry(**on(open_entry()), document_id=payment.id)
    assert (cash(), balances()["CardClearing"], remaining(invoice)) == (-100, 200, [0])


def test_a_payout_in_two_statements_counts_once(story):
    by_card(story, "100")
    take_in(payout("100"))
    press_all()
    take_in(payout("100", "Payout of April"), name="april.sta", format="mt940")

    with pytest.raises(Refused, match="Mark this entry as a copy"):
        record_payout(**on(open_entry()))
    assert (press_all(), cash()) == (["Same transfer"], 100)


def test_a_transfer_beside_an_equal_card_payment_is_other_money(story):
    invoice = story.invoice("300", on="2026-04-01")
    by_card(story, "100", on="2026-04-19", to={invoice: "100"})

    assert matches(row("100", invoice.number)) == ["recorded"]
    by_card(story, "100", on="2026-04-21", to={invoice: "100"})

    assert (remaining(invoice), cash(), LikelyDuplicate.objects.count()) == ([0], 100, 0)


def test_the_word_stripe_makes_no_payout_of_a_customers_name_or_before_any_card_payment(story):
    red = Story("Red Stripe Motors")
    first, second = story.invoice("50", on="2026-04-01"), red.invoice("60", on="2026-04-01")
    assert matches(row("50", f"{first} via Stripe")) == ["recorded"]
    by_card(story, "10")

    assert matches(row("60", second.number, counterparty="RED STRIPE MOTORS"), name="later.xml") == ["recorded"]


def test_verify_books_finds_a_payout_that_was_never_posted(story):
    by_card(story, "100")
    Payout.objects.create(amount=60, currency_code="USD", paid_on=day("2026-04-20"), **context_at("2026-04-20").created)

    assert [each.message for each in find_differences([story.reseller.id])] == [
        "Card clearing holds 100 USD, but its payments, refunds, fees, conversions and payouts make 40."
    ]


@pytest.fixture
def euros(db):
    """1,000 EUR is paid at 1.10 for a fee of 20. April ends at 1.12, and 980 is paid out in May at 1.08."""
    for when, rate in [("2026-04-10", "1.10"), ("2026-04-30", "1.12"), ("2026-05-05", "1.08")]:
        set_rate("EUR", rate, on=when)
    story = Story(currency_code="EUR")
    story.invoice("1000", on="2026-04-10")
    by_card(story, "1000")
    fee(story, "20")
    take_in(payout("980", on="2026-05-05", currency="EUR"))
    return record_payout(**on(open_entry()))


def test_clearing_in_euros_comes_to_zero_in_dollars_once_it_is_paid_out(euros):
    april, may = (
        {each.ledger_account: str(each.amount) for each in load_entry(month, Currency("USD")) if each.amount}
        for month in (APRIL, MAY)
    )

    assert april == {
        "CardClearing": "1097.60",
        "BankCharges": "22.00",
        "Revenue:OneOff": "-1100.00",
        "ExchangeDifferences": "-19.60",
    }
    assert may == {"CardClearing": "-1097.60", "Cash": "1058.40", "ExchangeDifferences": "39.20"}
    assert not {"cash", "bank", "rates"} & {item.key for item in checklist(MAY).open_items}
    assert cash() == 980


def test_the_admin_shows_an_entry_that_has_no_account(euros, admin_client):
    behind = reverse("entry-behind") + "?month=2026-05&ledger_account=CardClearing"
    for url, words in {
        url_of_list(Entry, account__currency_code="EUR", kind="Payout"): "980.00 EUR",
        url_of(Entry.objects.get(kind="Payout")): "Card clearing",
        url_of(euros): "980.00 EUR",
        reverse("admin:reconciliation"): "980.00 EUR",
        f"{behind}&currency=EUR": "1,058.40",
        f"{behind}&cause=revaluation": "39.20",
    }.items():
        assert words in admin_client.get(url).text, url
    assert "980.00" not in admin_client.get(url_of_list(Entry, account__currency_code="USD")).text
