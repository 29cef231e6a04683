"""Each way to change a price or give money back waits, stores nothing meanwhile, and is done when approved."""

import inspect
from contextlib import suppress
from decimal import Decimal
from functools import partial

import pytest
from django.db import transaction

from accounts.models import Subscription
from approvals import arguments
from approvals.argument_names import STORED_AS
from approvals.gate import OPERATIONS, ApprovalRequired
from approvals.tests.asking import ask, grant, require, shown
from core.calendar import Month
from core.errors import Forbidden, Refused
from imports.outcome import Options as ImportOptions
from invoicing.approval_summaries import VoidOutcome
from invoicing.corrections.corrector import Options
from invoicing.models import CreditNote, Letterhead, Void
from invoicing.services.update_company import update_company
from invoicing.services.void_invoice import cancel_invoice
from invoicing.services.waive_charge import waive_charge
from ledger.models import Entry
from payments.models import BankEntry, Payment, Refund
from payments.services.settle_entry import link_entry, record_entry
from payments.services.undo_entry import undo_entry
from payments.tests import bank
from pricing.models import BillingTerm, Discount, ListMembership, Price
from products.ads.tests.advertiser import Advertiser, send, withdraw
from products.messaging.models import InheritedRating, MessagePrice, MessagingAccount
from products.messaging.services.change_rates import end_rate, revise_rate
from products.messaging.services.resolve_inherited import correct_inherited_rating as rate_inherited
from products.messaging.tests import invoicing as messaging
from products.messaging.tests import traffic
from products.policies.services.change_premium import change_premium
from products.policies.tests.stories import policy
from products.resellers.models import InheritedDifference
from products.resellers.services.backdate_stop import backdate_dealer_stop, backdate_reseller_stop, backdate_source_stop
from products.resellers.services.cancel_dealer import cancel_dealer, cancel_source
from products.resellers.services.change_prices import change_prices
from products.resellers.services.correct_dates import CORRECTABLE, correct_dealer, correct_source
from products.resellers.services.correct_price import apply_price_to_charged, correct_price
from products.resellers.services.dealer_sources import remove_source
from products.resellers.services.dealer_status import disable_dealer
from products.resellers.services.move_dealer import undo_move
from products.resellers.services.prices import cancel_price, change_price
from products.resellers.services.reported_changes import correct_source_periods
from products.resellers.services.reseller_status import disable_reseller
from products.resellers.services.resolve_inherited import correct_difference
from products.resellers.services.withdraw_usage import withdraw_usage
from tests.api.world import stored, undone
from tests.story import Story, context_at, customer, day, instant, source, tiers

pytestmark = pytest.mark.django_db

TODAY = "2026-05-10"
NOW = {"context": context_at(TODAY)}
WHY = {"reason": "A mistake", **NOW}
EFFECT = ("Old price", "New price", "Change", "Dealers affected", "Monthly effect")


@pytest.mark.slow
def test_every_operation_waits_and_then_does_what_it_showed():
    story = customer()
    row = story.use(story.dealer, records=100, on="2026-04-20")
    (invoice,) = story.bill(on="2026-05-01").invoices
    base = story.reseller.prices.get(amount=50)
    future = story.price("base", "55", start="2026-07-01", on=TODAY)
    payer = Story("Payer")
    payer.pay("40", on="2026-05-02")
    rate = {"id": traffic.price().id, **NOW}
    policy(premium="1000")
    advertiser = Advertiser(limit=100)
    send(click := advertiser.sent("12.5"))
    advertiser.bill(on="2026-05-01")
    dealer, charge_id = {"dealer_id": story.dealer.id, **WHY}, invoice.lines.first().charge_id
    later = {"amount": Decimal(56), "starts_at": instant("2026-08-01"), **NOW}
    april, craigslist = day("2026-04-20"), {"source_id": source("Craigslist").id, **dealer}
    backdated = {"account_id": story.reseller.id, "type": "MonthlySubscription", "starts_at": instant("2026-05-01")}
    stopped = customer("Stopped by an earlier release")
    may = stopped.bill(on="2026-05-01").invoices[0].lines.latest("position").charge
    Subscription.objects.filter(account=stopped.reseller).update(ends_on="2026-04-30")
    left = InheritedDifference.objects.create(account=may.account, dealer=may.dealer, charge=may, fault="AfterStop")
    gold = traffic.price(tier="GOLD")
    traffic.cost(), traffic.send(traffic.event(accountTier="GOLD", segmentCount=100)), messaging.bill()
    MessagePrice.objects.filter(id=gold.id).update(ends_at=instant("2026-04-05"))
    gold = traffic.price("0.01", tier="GOLD", start="2026-04-05")
    route = {"operator_id": "northtel", "direction": "OUTBOUND", "is_cost": False, "message_count": 1}
    kept = InheritedRating.objects.create(account=MessagingAccount.objects.get(), period=Month.of(april), **route)
    banked = Story("Banked")
    number, typed = banked.invoice("100", on="2026-04-10").number, banked.pay("60", on="2026-04-01")
    bank.take_in(bank.row("30", number), bank.row("55"))
    recorded, unmatched = (bank.on(each, TODAY) for each in BankEntry.objects.order_by("amount"))
    with_charge = {"posting_ids": [Entry.objects.get(document_id=typed.id).id], "bank_charge": Decimal(5)}
    with_fee = {"account_id": banked.reseller.id, "bank_fee": Decimal(5)}
    rise = {"percent": Decimal(5), "from_month": Month.parse("2026-06")}
    unbilled = customer("Not billed yet")
    discount = story.discount("5", start="2026-11", on=TODAY)
    late = {"dealer_id": unbilled.dealer.id, "on": april, **NOW}
    leaving = customer("Leaving")
    leaving.move(leaving.dealer, to=banked, month="2026-07", on=TODAY)
    calls = {
        "company.change_bank": (Letterhead, partial(update_company, name="Acme", bank_details="New bank", **NOW)),
        "dealer.move": (Subscription, partial(story.move, story.dealer, to=banked, month="2026-07", on=TODAY)),
        "dealer.undo_move": (Subscription, partial(undo_move, dealer_id=leaving.dealer.id, **NOW)),
        "dealer.disable": (Subscription, partial(disable_dealer, **late)),
        "source.remove": (Subscription, partial(remove_source, source_id=source("Craigslist").id, **late)),
        "reseller.disable": (Subscription, partial(disable_reseller, account_id=unbilled.reseller.id, on=april, **NOW)),
        "payment.record": (Payment, partial(story.pay, "1", bank_fee=Decimal(9), on=TODAY)),
        "payment.reverse": (Payment, partial(banked.reverse, typed, on=TODAY)),
        "bank_entry.record": (Payment, partial(record_entry, **unmatched, **with_fee)),
        "bank_entry.link": (BankEntry, partial(link_entry, **unmatched, **with_charge)),
        "bank_entry.undo": (Payment, partial(undo_entry, **recorded)),
        "discount.add": (Discount, partial(story.discount, "10", start="2026-07", on=TODAY, charge_types=["Setup"])),
        "discount.end": (Discount, partial(story.end_discount, discount, through="2026-12", on=TODAY)),
        "term.set": (BillingTerm, partial(story.term, "Annual", start="2026-07", on=TODAY)),
        "price.add": (Price, partial(story.tiered_price, "Volume", start="2026-06-01")),
        "price.change": (Price, partial(change_price, price_id=future.id, **later)),
        "price.cancel": (Price, partial(cancel_price, price_id=future.id, **NOW)),
        "price.change_many": (Price, partial(change_prices, account_ids=[story.reseller.id], **rise, **NOW)),
        "price.correct": (Price, partial(correct_price, price_id=base.id, amount=Decimal(5), **WHY)),
        "price_list.set": (ListMembership, partial(story.join, story.price_list(), "2026-07", on=TODAY)),
        "message_price.add": (MessagePrice, partial(traffic.price, "0.06", start="2026-06-01")),
        "message_price.revise": (MessagePrice, partial(revise_rate, MessagePrice, amount=Decimal("0.07"), **rate)),
        "message_price.end": (MessagePrice, partial(end_rate, MessagePrice, **rate)),
        "message_price.correct": (MessagePrice, partial(traffic.correct, gold, "0.02")),
        "inherited_rating.put_right": (CreditNote, partial(rate_inherited, rating_id=kept.id, **WHY)),
        "ad_charges.withdraw": (CreditNote, partial(withdraw, click)),
        "invoice.credit": (CreditNote, partial(story.credit, invoice, "1", is_write_off=True, on=TODAY)),
        "invoice.void": (Void, partial(story.void, invoice, reissue=True, on=TODAY)),
        "charge.waive": (CreditNote, partial(waive_charge, charge_id=charge_id, **WHY)),
        "dealer.cancel": (CreditNote, partial(cancel_dealer, **dealer)),
        "source.cancel": (CreditNote, partial(cancel_source, source_id=source("Craigslist").id, **dealer)),
        "price.backdate": (CreditNote, partial(apply_price_to_charged, amount=Decimal(45), **backdated, **WHY)),
        "dealer.correct": (CreditNote, partial(correct_dealer, right={"billed_through": Month.of(april)}, **dealer)),
        "source.correct": (CreditNote, partial(correct_source, on=april, **craigslist)),
        "dealer.stop": (CreditNote, partial(backdate_dealer_stop, on=april, **dealer)),
        "source.stop": (CreditNote, partial(backdate_source_stop, on=april, **craigslist)),
        "source.report": (CreditNote, partial(correct_source_periods, on=april, is_stop=True, **craigslist)),
        "reseller.stop": (CreditNote, partial(backdate_reseller_stop, account_id=story.reseller.id, on=april, **WHY)),
        "inherited.put_right": (CreditNote, partial(correct_difference, difference_id=left.id, **WHY)),
        "usage.withdraw": (CreditNote, partial(withdraw_usage, row_ids=[row], **WHY)),
        "credit.refund": (Refund, partial(payer.refund, "40", on=TODAY)),
        "premium.change": (CreditNote, partial(change_premium, external_id="ACC-1", premium=Decimal(900), **NOW)),
        "ad_invoice.regenerate": (Void, partial(advertiser.regenerate, "2026-04-01", "2026-04-30", on=TODAY)),
    }
    require(prices=True, money=True)
    before = stored()

    assert {*calls, "file.import"} == set(OPERATIONS)
    for _, call in calls.values():
        with pytest.raises(ApprovalRequired):
            call()
    assert stored() == before
    for name, (model, call) in calls.items():
        with undone():
            rows, request = list(model.objects.values()), ask(call)
            assert (request.operation, grant(request, on="2026-05-11T09:00").state) == (name, "Approved")
            assert list(model.objects.values()) != rows

    require(money=True)
    passing = set()
    for name, (_, call) in calls.items():
        with undone(), suppress(ApprovalRequired):
            call()
            passing.add(name)
    prices = {name for name in calls if "price" in name} | {"discount.add", "discount.end", "term.set"}
    prices |= {"dealer.move", "dealer.undo_move"}
    assert passing == prices - {
        "price.correct",
        "price.backdate",
        "message_price.correct",
    }  # The others take nothing off what is owed.


def test_every_argument_has_a_stored_name():
    names = {
        *Options.__annotations__,
        *ImportOptions.__annotations__,
        *CORRECTABLE,
        *Letterhead.DETAILS,
        *MessagePrice.KEY,
        *MessagePrice.TERMS,
    }
    for operation in OPERATIONS.values():
        parameters = inspect.signature(operation.service).parameters.values()
        names |= {each.name for each in parameters if each.kind != each.VAR_KEYWORD}
    assert names - {"context"} - STORED_AS.keys() == set()
    assert len(set(STORED_AS.values())) == len(STORED_AS)


def test_the_approver_sees_what_a_price_would_do():
    story = customer()
    second = story.onboard("Zenith Autos", on="2026-04-01")
    story.disable(story.onboard("Gone by June", on="2026-03-01"), on="2026-05-02")
    story.use(story.dealer, records=1500, on="2026-04-20")
    story.use(second, records=500, on="2026-04-21")
    require(prices=True)

    def effect(what, amount):
        return shown(ask(lambda: story.price(what, amount, start="2026-06-01", on=TODAY)), *EFFECT)

    assert effect("base", "55") == [("50.00 USD", "55.00 USD", "+10.0%", "2", "+10.00 USD")]
    assert effect("CarGurus", "40") == [("None", "40.00 USD", "", "0", "0.00 USD")]
    assert effect("setup", "100") == [("None", "100.00 USD", "", "2", "+200.00 USD")]
    assert effect("per_record", "0.075") == [("0.10 USD", "0.075 USD", "-25.0%", "2", "-50.00 USD")]
    # By volume, 1,500 records cost 120.00 in place of 150.00, and 500 still cost 50.00.
    by_volume = ask(lambda: story.tiered_price("Volume", start="2026-05-01"))
    assert shown(by_volume, "Change", "Monthly effect") == [("-15.0%", "-30.00 USD")]


def test_the_approver_sees_what_a_message_price_would_do():
    traffic.price("0.05")
    require(prices=True)
    traffic.cost()  # An operator's cost does not wait.
    traffic.send(traffic.event(segmentCount=100), traffic.event(segmentCount=100))

    request = ask(lambda: traffic.price("0.06", start="2026-06-01"))

    assert shown(request, "Old price", "Change", "Accounts affected", "Monthly effect") == [
        ("0.05 USD per segment", "+20.0%", "1", "+2.00 USD")
    ]


def test_money_waits_above_its_currencys_limit_and_always_in_a_currency_with_none(story):
    yen = Story("Kanto Motors", currency_code="JPY")
    in_dollars, in_yen = story.invoice("500", on=TODAY), yen.invoice("500", on=TODAY)
    require(money=True, USD="100")

    assert shown(ask(lambda: story.credit(in_dollars, "100.01", on=TODAY)), "Amount") == [("100.01 USD",)]
    assert story.credit(in_dollars, "100", on=TODAY).total == 100
    assert story.price("base", "50").amount == 50
    assert shown(ask(lambda: yen.credit(in_yen, "1", on=TODAY)), "Amount") == [("1 JPY",)]

    require(prices=True, USD="100")
    assert story.credit(in_dollars, "400", on=TODAY).total == 400


def test_the_notes_of_one_correction_count_together_and_its_dry_run_does_not_wait():
    story = customer()
    story.bill(on="2026-04-15")
    story.bill(on="2026-05-01")
    require(money=True, USD="100")
    cancel = partial(cancel_dealer, dealer_id=story.dealer.id, **WHY)

    assert len(cancel(dry_run=True).credit_notes) == 2
    assert shown(ask(cancel), "Corrects", "Amount") == [("ABC Auto Sales", "80.00 USD")] * 2


def test_a_run_that_reprices_late_usage_does_not_wait(story):
    story.prices(base="50", Craigslist="30")
    story.tiered_price("Volume")
    dealer = story.onboard(on="2026-04-01")
    story.use(dealer, records=1000, on="2026-04-20")
    story.bill(on="2026-05-01")
    story.use(dealer, records=1, on="2026-04-21", sent="2026-05-02")
    require(prices=True, money=True)

    story.bill(on="2026-06-01")

    assert CreditNote.objects.get().total == 100


def test_what_breaks_a_rule_is_refused_at_once(story):
    invoice = story.invoice("10", on=TODAY)
    require(money=True)

    with pytest.raises(Refused, match="exceeds"):
        story.credit(invoice, "11", on=TODAY)


def test_code_that_goes_round_the_gate_is_refused(story):
    invoice = story.invoice("10", on=TODAY)
    require(money=True)

    with pytest.raises(Forbidden, match="cannot be asked for in this way"), transaction.atomic():
        cancel_invoice(invoice, outcome=VoidOutcome.WAIVED, on=day(TODAY), **WHY)


def test_arguments_that_were_stored_by_an_earlier_release_still_open():
    steps = [[1000, "0.10"], [None, "0.08"]]
    written = {
        "amount": {"decimal": "12345678901234567.0001"},
        "on": {"day": TODAY},
        "at": {"instant": "2026-05-10T14:32:00Z"},
        "model": {"model": "messaging.messageprice"},
        "tiers": {"tiers": {"mode": "Volume", "steps": steps}},
    }
    values = {
        "amount": Decimal("12345678901234567.0001"),
        "on": day(TODAY),
        "at": instant("2026-05-10T14:32"),
        "model": MessagePrice,
        "tiers": tiers("Volume"),
    }

    assert arguments.read({"fields": written}) == values
    assert arguments.write(values) == {"fields": written}
