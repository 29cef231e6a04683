"""The limits on a customer hold in the services, whichever entry point calls them."""

import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pytest
import time_machine

from core.calendar import Month
from core.errors import Forbidden, NotFound, Refused
from events.tasks import sweep
from invoicing.services.bill_account import preview_account
from invoicing.services.update_own_details import update_own_details
from payments.cards.checkout import start_checkout
from products.resellers.quotes import quote_dealer, quote_source
from products.resellers.services.dealer_sources import add_source, remove_source
from products.resellers.services.dealer_status import activate_dealer, disable_dealer
from products.resellers.services.onboard_dealer import onboard_dealer
from products.resellers.services.update_dealer import update_dealer
from tests.api.world import stored
from tests.story import Story, context_at, customer, day, instant, source
from tests.support.api_client import Api

pytestmark = pytest.mark.django_db
ROOT = Path(__file__).parents[2]
TODAY = "2026-04-16"


def acting_as(story, on=TODAY):
    return replace(context_at(on), bound_to=story.reseller.id)


def services():
    for path in (path for app in ROOT.glob("*/__init__.py") for path in app.parent.rglob("*.py")):
        if "tests" not in path.parts and re.search(r"^@(customer_)?service\b", path.read_text(), re.MULTILINE):
            module = import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
            yield from (each for each in vars(module).values() if hasattr(each, "check_customer"))


def test_a_service_refuses_a_customer_unless_it_says_otherwise():
    closed, context = {each for each in services() if not each.check_customer}, acting_as(Story())

    assert len(closed) > 100
    assert {"record_payment", "issue_credit_note", "void_invoice", "add_price", "record_usage", "decide_credit"} <= {
        each.__name__ for each in closed
    }
    for service in closed:
        with pytest.raises(Forbidden, match="bound to an account cannot do this"):
            service(context=context)


def calls_about(story):
    dealer, craigslist = {"dealer_id": story.dealer.id}, source("Craigslist").id
    new = {"account_id": story.reseller.id, "name": "New", "source_ids": [craigslist]}
    return [
        *((each, new) for each in (onboard_dealer, quote_dealer)),
        *((each, dealer | {"source_id": craigslist}) for each in (add_source, remove_source, quote_source)),
        *((each, dealer) for each in (disable_dealer, activate_dealer)),
    ]


def test_another_account_is_unknown_to_a_customer():
    north, south = customer("North"), customer("South")
    before, theirs = stored(), {"account_id": south.reseller.id}

    for service, arguments in [
        *calls_about(south),
        (update_dealer, {"dealer_id": south.dealer.id, "name": "Mine"}),
        (update_own_details, theirs | {"language": "de"}),
        (preview_account, theirs | {"on": day("2026-05-01")}),
    ]:
        with pytest.raises(NotFound):
            service(**arguments, context=acting_as(north))
    assert stored() == before


def test_a_customer_acts_today_and_gives_itself_nothing():
    story = customer()
    calls, march = dict(calls_about(story)), Month.parse("2026-03")
    extras = {"trial_ends_on": day("2026-06-30"), "external_id": "D-1", "ended_on": day(TODAY)}
    extras |= {"billed_through": march, "usage_billed_through": march}
    tries = [(each, "on", day(on)) for each in calls for on in ("2026-04-15", "2026-04-17")]
    tries += [(each, *extra) for each in (onboard_dealer, quote_dealer) for extra in extras.items()]
    tries += [(each, "last_month", march) for each in (disable_dealer, remove_source)]

    for service, name, value in tries:
        with pytest.raises(Forbidden) as refusal:
            service(**calls[service], **{name: value}, context=acting_as(story))
        assert refusal.value.field == name
    for service, arguments in calls.items():
        service(**arguments, on=day(TODAY), context=acting_as(story))
    assert story.reseller.dealers.count() == 2


def test_a_customer_starts_nothing_that_has_no_price_for_it():
    story, baseless, ebay = customer(), Story("Baseless"), source("eBay")
    baseless.prices(eBay="10")
    story.price("eBay", "10", start="2026-04-17", end="2026-06-01", on="2026-04-01")
    left = story.onboard("Left", on="2026-04-02", sources=["eBay"])
    story.disable(left, on="2026-04-03")
    new, before = {"name": "New", "source_ids": [ebay.id]}, stored()

    for service, arguments, context, what in [
        (add_source, {"dealer_id": story.dealer.id, "source_id": ebay.id}, acting_as(story), "eBay"),
        (quote_source, {"dealer_id": story.dealer.id, "source_id": ebay.id}, acting_as(story), "eBay"),
        (onboard_dealer, new | {"account_id": story.reseller.id}, acting_as(story), "eBay"),
        (onboard_dealer, new | {"account_id": baseless.reseller.id}, acting_as(baseless), "a dealer"),
        (activate_dealer, {"dealer_id": left.id}, acting_as(story, "2026-07-01"), "eBay"),
    ]:
        with pytest.raises(Refused, match=f"no price for {what}"):
            service(**arguments, context=context)
    assert stored() == before
    add_source(dealer_id=story.dealer.id, source_id=ebay.id, context=acting_as(story, "2026-04-17"))
    assert story.dealer.charges.get(source=ebay).amount * 100 == 467  # 14 of 30 days.


@time_machine.travel(instant(TODAY))
def test_a_customer_reads_none_of_finances_problems(api):
    story = customer(email="ap@north.example")
    story.add(story.dealer, "eBay", on="2026-04-02")
    invoice, payment = story.invoice("10", on=TODAY), story.pay("5", on=TODAY, notes="Chased twice")
    sweep()

    def read(client):
        return [
            len(client.get("/billing/invoices/preview", resellerId=story.reseller.id)["problems"]),
            client.get(f"/billing/invoices/{invoice.id}")["mailStatus"],
            client.get(f"/billing/payments/{payment.id}")["notes"],
        ]

    problems, mail, notes = read(api)
    assert (problems, mail in ("NoMailServer", "NoCompanyName"), notes) == (1, True, "Chased twice")
    assert read(Api(account=story.reseller)) == [0, "Pending", None]


def test_a_customer_can_start_to_pay_its_own_invoice_only(stripe_stand_in):
    north, south = Story("North"), Story("South")
    invoice = north.invoice("10", on=TODAY)
    paying = {"account_id": north.reseller.id, "invoice_id": invoice.id, "return_url": "http://localhost/portal"}

    with pytest.raises(NotFound):
        start_checkout(**paying, context=acting_as(south))
    assert start_checkout(**paying, context=acting_as(north)).checkout_url
