import pytest

from accounts.models import Dealer
from core.admin.columns import url_of
from invoicing.admin.charges import WaiveCharge
from invoicing.admin.corrections.rebilling import RebillInvoice
from invoicing.admin.invoice_actions import VoidInvoice
from invoicing.models import Charge, Correction, CreditNote
from pricing.models import Price
from products.resellers.admin.corrections import (
    BackdateDealerStop,
    BackdatePrice,
    BackdateResellerStop,
    BackdateSourceStop,
    CancelDealer,
    CancelSource,
    CorrectDealer,
    CorrectPrice,
    CorrectSource,
    WithdrawUsage,
)
from products.resellers.admin.prices import AddPrice, ChangePrice
from products.resellers.models import Status
from tests.admin.test_actions import faults
from tests.admin.test_pages import listed
from tests.story import customer, source
from usage.models import UsageRow

pytestmark = pytest.mark.usefixtures("quick_pages")


@pytest.fixture
def billed(db):
    """April's invoice is 50 + 30. May's is the same, and 1,500 records at 0.10."""
    story = customer()
    story.bill(on="2026-04-15")
    story.rows = [story.use(story.dealer, records=records, on="2026-04-10") for records in (1000, 500)]
    story.bill(on="2026-05-01")
    return story


@pytest.fixture
def confirm(admin_client):
    """Press the button on a dry run's page, with the form as that page shows it."""

    def press(page, *, clicks=1, **typed):
        data = {field.name: field.value() for field in page.context["form"] if field.value()} | typed
        return [admin_client.post(page.request["PATH_INFO"], data, follow=True) for _ in range(clicks)][-1]

    return press


def figures(page):
    """Return the amounts that a dry run would cancel, credit and charge anew."""
    return [
        [cell for row in table.rows for column, cell in row.cells if column.heading in ("Amount", "Total")]
        for table in page.context["shown"].tables
    ]


def test_a_price_is_corrected_to_tiers_only_as_its_dry_run_showed(act, confirm, billed, admin_client):
    wrong = Price.objects.get(type="PricePerRecord")
    page = act(CorrectPrice, wrong, amount="", tiers="1,000: 0.10\r\nabove 0.08", reason="Contract", clicks=2)
    assert figures(page) == [["150.00 USD"], ["150.00 USD"], ["140.00 USD"]]
    page = confirm(page, tier_mode="Volume")
    assert figures(page)[2] == ["120.00 USD"]
    assert not Correction.objects.exists()

    page = confirm(page)
    assert url_of(CreditNote.objects.get(total=150)) in page.text
    right = Price.objects.get(corrects=wrong)
    assert "Volume<br>up to 1,000: 0.10<br>above: 0.08" in admin_client.get(url_of(right)).text
    assert url_of(right) in admin_client.get(url_of(wrong)).text


def test_a_dry_run_is_shown_again_if_the_books_have_moved(act, confirm, billed, admin_client):
    page = act(CancelDealer, billed.dealer, reason="Duplicate")
    assert figures(page)[1] == ["80.00 USD", "230.00 USD"]
    billed.bill(on="2026-06-01")
    page = confirm(page)
    assert "have changed" in page.text
    assert not Correction.objects.exists()
    page = confirm(page, clicks=2)
    assert url_of(Correction.objects.get()) in page.text
    assert listed(admin_client, Dealer, "status=Cancelled") == [billed.dealer]
    assert listed(admin_client, Dealer, f"status={Status.DISABLED}") == []


def test_a_source_is_cancelled(act, confirm, billed, admin_client):
    confirm(act(CancelSource, billed.dealer, source_id=source("Craigslist").id, reason="Never ordered"), clicks=2)
    assert [note.total for note in CreditNote.objects.all()] == [30, 30]
    assert len(listed(admin_client, Charge, "status=Cancelled")) == 2


def test_usage_is_withdrawn(act, confirm, billed, admin_client):
    assert faults(act(WithdrawUsage, UsageRow, row_ids="unknown", reason="Test data")) == ["row_ids"]
    row = UsageRow.objects.get(records=500)
    page = act(WithdrawUsage, row, reason="Test data")
    assert figures(page) == [["150.00 USD"], ["150.00 USD"], ["100.00 USD"]]
    page = confirm(page, clicks=2)
    correction = Correction.objects.get()
    assert url_of(correction) in page.text
    assert listed(admin_client, UsageRow, f"correction_id={correction.id}") == [row]


def test_a_charge_is_waived(act, confirm, billed):
    page = confirm(act(WaiveCharge, Charge.objects.get(amount=150), reason="Trial"), clicks=2).text
    for expected in ("Waived", url_of(Correction.objects.get()), url_of(CreditNote.objects.get())):
        assert expected in page


def test_tiers_are_added_and_survive_a_change_of_dates(act, billed):
    terms = {"type": "PricePerRecord", "starts_at": "2999-01-01", "tier_mode": "Volume"}
    for bad in ("1000: 0,10\nabove: 1", "1,00: 1\nabove: 1", "1000: 0.10", "5: 1\n4: 1\nabove: 1", "above: 0"):
        assert faults(act(AddPrice, billed.reseller, **terms, tiers=bad)) == ["tiers"], bad
    act(AddPrice, billed.reseller, **terms, tiers="1000: 0.10\nabove: 0.0825", clicks=2, confirms=True)
    price = Price.objects.get(tier_mode="Volume")
    act(ChangePrice, price, starts_at="2999-02-01", confirms=True)
    assert Price.objects.get(starts_at__year=2999, starts_at__month=2).tiers == price.tiers


def test_the_form_asks_about_an_earlier_note_only_when_it_meets_one(act, confirm, billed, admin_client):
    base = Price.objects.get(amount=50)
    assert "Offset: it was" not in admin_client.get(CorrectPrice.url(base)).text
    note = billed.credit(billed.reseller.invoices.earliest("issued_on"), "5", on="2026-05-02")

    page = act(CorrectPrice, base, amount="45", reason="Contract")
    assert note.number in page.text
    assert "Offset: it was" in page.text
    page = confirm(page, earlier_credits="Offset")
    assert figures(page)[:2] == [["50.00 USD", "50.00 USD"], ["45.00 USD", "50.00 USD"]]

    assert "The new charges are invoiced on" in confirm(page).text
    billed.bill(on="2026-05-02")
    assert billed.net_due == 75 + 75 + 150


def test_a_void_needs_a_choice_and_a_correction_leads_to_the_rebill(act, confirm, billed):
    april = billed.reseller.invoices.earliest("issued_on")
    assert act(VoidInvoice, april, reason="Wrong price").context["form"].errors.keys() == {"charges"}
    assert "press Rebill" in act(VoidInvoice, april, reason="Wrong price", charges="forgive").text

    page = act(CorrectPrice, Price.objects.get(amount=50), amount="45", reason="Contract")
    assert RebillInvoice.url(april) in page.text
    assert RebillInvoice.url(april) in confirm(page).text
    page = act(RebillInvoice, april, reason="It is owed")
    assert figures(page)[2] == ["45.00 USD", "30.00 USD"]
    confirm(page)

    billed.bill(on="2026-05-02")
    assert billed.net_due == 75 + 75 + 150


@pytest.mark.parametrize(
    ("action", "place", "typed", "owed"),
    [
        (CorrectDealer, "dealer", {"onboarded_on": "2026-04-16"}, 40 + 80),
        (CorrectDealer, "dealer", {"billed_through": "2026-04"}, 80),
        (CorrectSource, "dealer", {"on": "2026-05-01"}, 50 + 80),
        (BackdateDealerStop, "dealer", {"on": "2026-04-20"}, 80),
        (BackdateSourceStop, "dealer", {"on": "2026-04-20"}, 80 + 50),
        (BackdateResellerStop, "reseller", {"on": "2026-04-20"}, 80),
        (
            BackdatePrice,
            "reseller",
            {"type": "MonthlySubscription", "amount": "20", "starts_at": "2026-05-01"},
            80 + 50,
        ),
    ],
)
def test_wrong_dates_are_put_right(act, confirm, billed, action, place, typed, owed):
    of_source = {"source_id": source("Craigslist").id} if "Source" in action.__name__ else {}

    confirm(act(action, getattr(billed, place), reason="Entered wrongly", **typed, **of_source))

    billed.bill(on="2026-05-16")
    assert billed.net_due == owed + 150
