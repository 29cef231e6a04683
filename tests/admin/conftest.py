import re
from datetime import timedelta
from decimal import Decimal
from uuid import uuid4

import pytest
from django.contrib.auth.models import User
from django.test import Client

from approvals.tests.asking import ask, require
from backoffice.uploads.work import process_upload
from backoffice.verify.nightly import verify_and_store
from core.calendar import Month
from events.services.endpoints import add_endpoint
from invoicing.services.query_invoice import query_invoice
from invoicing.services.runs import bill_run_account, open_run, pending_results
from invoicing.services.set_letterhead import set_letterhead
from invoicing.services.waive_charge import waive_charge
from ledger.models import ExchangeRate
from ledger.services.close_month import close_month
from payments.models import Collection
from payments.tests import bank
from products.ads.services.credit_requests import request_credit
from products.ads.tests.advertiser import Advertiser
from products.messaging.models import InheritedRating, MessagingAccount
from products.messaging.tests import traffic
from products.messaging.tests.invoicing import bill as bill_sender
from products.policies.tests.stories import policy, queued
from products.resellers.models import InheritedDifference
from products.resellers.services.price_lists import create_price_list, set_price_list
from products.tokens.services.move_tokens import grant_tokens
from tests.factories import ApiKeyFactory, FileFactory, ImportFactory, StaffFactory
from tests.story import Story, context_at, customer, day, set_rate

MARKUP = "<script>alert(1)</script>"
WRITES_OR_LOCKS = re.compile("INSERT|UPDATE|DELETE|FOR SHARE|pg_advisory")


def tell_history(name):
    """Give every list a row. January's invoice is 100 + 50 + 30 = 180.00, of which 20.00 is paid."""
    story = Story(name)
    story.prices(setup="100", base="50", **{name: "30"})
    story.price("base", "60", start="2999-01-01", on="2024-01-01")
    story.discount("10", start="2999-01", on="2024-01-01", name=name)
    price_list = create_price_list(name=name, currency_code="USD", context=context_at("2024-01-01"))
    joining = {"price_list_id": price_list.id, "from_month": Month.parse("2024-01")}
    set_price_list(account_id=story.reseller.id, **joining, context=context_at("2024-01-01"))
    story.dealer = story.onboard(name, on="2024-01-01", sources=[name])
    story.use(story.dealer, records=1200, on="2024-01-02")
    set_letterhead(name=name, address=name, context=context_at("2024-01-01"))
    ApiKeyFactory(name=name, scopes=["billing.read"], account_id=story.reseller.id, context=context_at("2024-01-01"))
    for on in ("2024-01-15", "2024-02-01"):  # The second issues 80.00, and finds no price for the usage.
        (result,) = pending_results(open_run(account_ids=[story.reseller.id], context=context_at(on)))
        bill_run_account(result_id=result, context=context_at(on))
    story.pay("20", on="2024-02-02T15:00", reference=name, notes=name)
    story.january, story.february = story.reseller.invoices.order_by("issued_on")
    verify_and_store(context=context_at("2024-02-03"))
    return story


@pytest.fixture
def history(db):
    return tell_history(MARKUP)


def tell_books(name):
    """Give the lists of the books a row each, on an account of their own."""
    story = customer(name, tax_rate=Decimal(10), tax_name=name)
    (invoice,) = story.bill(on="2026-04-15").invoices
    payment = story.pay("200", on="2026-04-22", reference=name)
    story.reverse(payment, "10", on="2026-04-23", reason=name)
    story.reverse_refund(story.refund("5", on="2026-04-24"), on="2026-04-24", reason=name)
    story.refund("5", on="2026-04-24")
    story.credit(invoice, "1", on="2026-04-25", reason=name)
    why = {"reason": name, "earlier_credits": "Keep", "context": context_at("2026-04-25")}
    waive_charge(charge_id=invoice.lines.first().charge_id, **why)
    query_invoice(invoice_id=invoice.id, message=name, line_ids=[invoice.lines.first().id], context=why["context"])
    InheritedDifference.objects.create(account=story.reseller, dealer=story.dealer, fault="SetupLost")
    set_rate("NOK", "0.10", on=day("2026-01-01") + timedelta(ExchangeRate.objects.count()))
    require(money=True)
    ask(lambda: story.refund("1", on="2026-04-25"), by=context_at("2026-04-25"))
    require()
    queued(policy(name, name=name, active=False, on="2026-04-26").external_id, reference=name, on="2026-04-26")
    advertiser = Advertiser(limit=100, name=name)
    advertiser.charge("12.5")
    failed = {"amount": Decimal(5), "state": "Failed", "failure": name, **context_at("2026-04-26").created}
    Collection.objects.create(account=story.reseller, invoice_id=invoice.id, **failed)
    asking = {"amount": Decimal(50), "reason": name, "needs_approval": True}
    request_credit(account_id=advertiser.id, **asking, context=context_at("2026-04-26"))
    traffic.price(operator_id=name)
    traffic.cost(operator_id=name)
    traffic.send(traffic.event(messageId=f"{name}/1", accountId=name, operatorId=name))
    bill_sender(name, on="2026-05-01")
    line = {"period": Month.parse("2026-04"), "operator_id": name, "direction": "OUTBOUND", "message_count": 1}
    InheritedRating.objects.create(account=MessagingAccount.objects.get(external_id=name), is_cost=False, **line)
    grant_tokens(user_id=uuid4(), amount=3, reason=name, context=context_at("2026-04-26"))
    add_endpoint(
        name=name, url="https://hooks.example/", types=["BillingPricingNotFound"], context=context_at("2026-04-26")
    )
    bank.take_in(bank.row("7.77", name, counterparty=name), on="2026-04-26", name=name)
    banked = Story(f"{name} by bank")
    bank.take_in(bank.row("3", banked.invoice("3", on="2026-04-15").number), on="2026-04-26", name=name)
    banked.pay("3", on="2026-04-21", reference=name)  # A likely duplicate.
    file = FileFactory(name=name, content=f"name\n{name} Ltd\n".encode())
    waiting = ImportFactory(file=file, context=context_at("2026-04-26"))
    process_upload(import_id=waiting.id, now=waiting.created_at)
    close_month(month=Month.parse("2023-12"), context=context_at("2026-04-26"))


@pytest.fixture
def books(history):
    tell_books(MARKUP)


@pytest.fixture
def quick_pages(settings, caplog):
    """Shorten the sidebar, which takes a third of a page's time. test_roles.py checks the real one."""
    settings.UNFOLD = settings.UNFOLD | {"SIDEBAR": {"navigation": [{"items": [{"title": "Home", "link": "/admin/"}]}]}}
    caplog.set_level("ERROR", "django.request")  # Each 403 would log a traceback.


@pytest.fixture
def staff(db):
    """Return a client that is logged in with the permissions named."""

    def log_in(*codenames):
        user = StaffFactory(username=f"clerk{User.objects.count()}", permissions=codenames)
        client = Client()
        client.force_login(user)
        return client

    return log_in


@pytest.fixture
def act(admin_client):
    """Open an action's form, type into it, and press its button `clicks` times. Return the last page.

    With `confirms`, the form is expected to warn first.
    """

    def fill_and_send(action, place, *, clicks=1, confirms=False, **typed):
        form = admin_client.get(action.url(place)).context["form"]
        data = {field.name: field.value() for field in form if field.value() not in (None, False)} | typed
        if confirms:
            data["confirmed"] = admin_client.post(action.url(place), data).context["form"].warnings_digest
        return [admin_client.post(action.url(place), data, follow=True) for _ in range(clicks)][-1]

    return fill_and_send
