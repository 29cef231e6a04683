import pytest
from django.db.models import F

from accounting.models import KeptEntry
from approvals.models import Request, Rule
from approvals.tests.asking import grant
from backoffice.demo import load_demo
from core.errors import Refused
from events.models import Delivery
from invoicing.models import Charge, Invoice, InvoiceStatus
from payments.bank.load_for_matching import match_entries
from payments.models import BankEntry
from products.resellers.models import MissingPrice, Reseller
from tests.story import context_at, day


@pytest.mark.slow
def test_the_demo_shows_six_months_with_every_state_of_an_invoice(db):
    assert load_demo(context=context_at("2026-03-01T00:05"))

    assert Reseller.objects.count() == 16
    assert Invoice.objects.dates("issued_on", "month").count() == 7
    for status in ("Paid", "PartiallyPaid", "UnPaid", InvoiceStatus.OVERDUE):
        assert Invoice.objects.filter(Invoice.having_status(status, day("2026-03-01"))).exists()
    assert Charge.objects.filter(counted_from__gt=0, lines__invoice__issued_on__gt=F("billing_day")).exists()
    assert {50, 55} <= set(Charge.objects.filter(source=None).values_list("unit_price", flat=True))
    for feature in ("discount_percent", "tier_count", "due_on", "shares", "dealer__predecessor"):
        assert Charge.objects.filter(**{f"{feature}__isnull": False}).exists(), feature
    assert Charge.objects.filter(type="MinimumTopUp").exists()
    assert set(Invoice.objects.values_list("language", flat=True)) == {"en", "de", "fr", "fr-CA"}
    assert Invoice.objects.filter(tax_treatment="ReverseCharge").exists()
    in_the_portal = Reseller.objects.get(self_service=True)
    assert in_the_portal.list_memberships.exists()
    assert in_the_portal.invoices.filter(remaining__gt=0).count() >= 2
    assert KeptEntry.objects.count() == 4
    assert not MissingPrice.objects.exists()
    assert Delivery.objects.filter(state="Pending").exclude(channel="Invoice storage").count() == 3
    assert {each.state for each in Delivery.objects.filter(channel="Invoice storage")} == {"Pending"}
    assert BankEntry.objects.filter(state="Recorded").count() == 2
    waiting = match_entries(list(BankEntry.objects.filter(state="Open").order_by("bank_reference")))
    assert [[best.action for best in each.candidates[:1]] for each in waiting] == [["pay"], ["link"], [], ["reverse"]]
    assert not Rule.in_force().for_prices
    grant(Request.objects.get(state="Pending"), by="admin", on="2026-03-01T09:00")
    assert Reseller.objects.filter(prices__amount=54).count() == 1

    invoices = Invoice.objects.count()
    assert not load_demo(context=context_at("2026-04-01"))
    assert Invoice.objects.count() == invoices


def test_the_demo_stays_out_of_real_books(story):
    with pytest.raises(Refused, match="real accounts"):
        load_demo(context=context_at("2026-03-01"))
    assert Reseller.objects.count() == 1


def test_the_demo_is_not_loaded_where_it_would_be_mailed(db, smtp):
    with pytest.raises(Refused, match="EMAIL_URL is set"):
        load_demo(context=context_at("2026-03-01"))
