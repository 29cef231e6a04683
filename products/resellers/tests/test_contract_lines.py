"""What the API, documents, mail and the admin show of a contract's charges, and why each has its amount."""

from dataclasses import replace
from decimal import Decimal
from io import BytesIO

import pytest
from pypdf import PdfReader

from core.admin.columns import url_of
from events.tasks import sweep
from invoicing.documents.pdf.invoice import render_pdf
from invoicing.models import Charge
from invoicing.services.set_letterhead import set_letterhead
from invoicing.services.waive_charge import waive_charge
from invoicing.tests import sample_documents
from invoicing.tests.test_what_the_customer_reads import printed
from pricing.tiers import Tier, TierMode, Tiers
from products.ads.tests.advertiser import Advertiser
from products.resellers.services.correct_price import correct_price
from tests.story import Story, context_at, customer
from tests.support.api_client import Api

pytestmark = pytest.mark.django_db
FORMATS = ("pdf", "xlsx")


def tiers(mode, limit, below, above):
    return Tiers(TierMode(mode), (Tier(limit, Decimal(below)), Tier(None, Decimal(above))))


def why(api, charge):
    """Return each step's kind, quantity and amount, having checked that they add up to the charge."""
    answer = api.get(f"/billing/charges/{charge.id}/explanation")
    steps = answer["steps"]
    assert sum(each["amount"] or 0 for each in steps) == answer["amount"] == charge.amount
    return [(each["step"], each["quantity"], None if each["amount"] is None else str(each["amount"])) for each in steps]


def words(api, charge):
    return [each["description"] for each in api.get(f"/billing/charges/{charge.id}/explanation")["steps"]]


def figures(item):
    return str(item["listAmount"]), str(item["discountAmount"]), item["discountName"], str(item["amount"])


def test_a_discount_shows_wherever_its_line_does(api, admin_client):
    story = Story()
    story.prices(base="50", Craigslist="30")
    story.discount("15", start="2026-04", name="Launch <b>", charge_types=["MonthlySubscription"])
    story.onboard(on="2026-04-08")
    (preview,) = api.get("/billing/invoices/preview", resellerId=story.reseller.id, date="2026-04-15")["invoices"]
    (invoice,) = story.bill(on="2026-04-15").invoices
    base = Charge.objects.get(source=None)
    note = story.credit(invoice, on="2026-04-16", line_ids=[base.lines.get().id])

    listed = api.get("/billing/charges", resellerId=story.reseller.id)["data"]
    for items in preview["invoiceItems"], api.get(f"/billing/invoices/{invoice.id}")["invoiceItems"]:
        assert figures(items[0]) == ("38.33", "5.75", "Launch <b>", "32.58")
    assert list(map(figures, listed)) == [("23.00", "3.45", "Launch <b>", "19.55")]
    for document in invoice, note:
        assert "32.58 After a discount of 5.75 (Launch <b>, 15%)" in printed(api, document, "pdf")
        assert "32.58 5.75 Launch <b>, 15%" in printed(api, document, "xlsx")
    assert why(api, base) == [
        ("Price", None, None),
        ("Days", 23, "38.33"),
        ("Discount", None, "-5.75"),
        ("State", None, None),
    ]
    page = admin_client.get(url_of(invoice)).text
    assert f'href="{url_of(base)}">Why this amount?' in page
    assert "5.75 USD (Launch &lt;b&gt;, 15%)" in page
    page = admin_client.get(url_of(base)).text
    assert "23 of 30 days, from 8 April 2026: 50.00 × 23 ÷ 30" in page
    assert "Launch &lt;b&gt;, 15% off 38.33" in page


def test_a_discount_and_a_deduction_are_separate_steps(api):
    """45.00 and 27.00 less a note of 60 leave 12.00 to credit, so 33.00 comes off the 36.00 that replaces the 45.00."""
    story = Story()
    base, _ = story.prices(base="50", Craigslist="30")
    story.discount("10", start="2026-04", name="Partner")
    story.onboard(on="2026-04-01")
    (invoice,) = story.bill(on="2026-04-15").invoices
    story.credit(invoice, "60", on="2026-04-16")
    correct_price(
        price_id=base.id, amount=Decimal(40), reason="Typo", earlier_credits="Keep", context=context_at("2026-04-17")
    )
    story.bill(on="2026-04-18")

    new = Charge.objects.get(source=None, cancelled_at=None)
    (item,) = [each for each in api.get("/billing/charges")["data"] if each["billingId"] == str(new.id)]
    assert figures(item) == ("7.00", "4.00", "Partner", "3.00")
    assert why(api, new)[1:] == [("Days", 1, "40.00"), ("Discount", None, "-4.00"), ("CreditedBefore", None, "-33.00")]


def test_pooled_usage_and_a_top_up_show_their_working_under_one_heading(api, admin_client):
    story = Story()
    story.prices(base="50", Craigslist="30")
    story.price("per_record", tiers("Volume", 1000, "0.10", "0.05"), tier_scope="Reseller")
    story.price("minimum", "500", start="2026-04-01")
    ace, best = (story.onboard(name, on="2026-04-01") for name in ("Ace", "Best"))
    story.use(ace, records=900, on="2026-04-10")
    story.use(best, records=700, on="2026-04-11")
    (invoice,) = story.bill(on="2026-05-01").invoices
    pooled, top_up = (Charge.objects.get(type=type) for type in ("UsageBasedCharges", "MinimumTopUp"))

    assert api.get(f"/billing/invoices/{invoice.id}")["invoiceItems"][0]["dealerRecords"] == [
        {"dealerId": str(ace.id), "dealerName": "Ace", "quantity": 900},
        {"dealerId": str(best.id), "dealerName": "Best", "quantity": 700},
    ]
    (listed,) = api.get("/billing/charges", billingType="MinimumTopUp")["data"]
    assert (listed["dealerName"], listed["amount"]) == (None, 260)
    assert {each["billingType"] for each in api.get("/billing/charges", dealerId=ace.id)["data"]} == {
        "MonthlySubscription"
    }
    pdf, sheet = (printed(api, invoice, format) for format in FORMATS)
    assert "Account-wide charges April usage" in pdf
    assert "80.00 Ace 900 Best 700 Minimum commitment" in pdf
    assert "(500.00, less 160.00 of subscriptions and 80.00 of usage)" in pdf
    assert "Best Its part of the pooled records above 700.00" in sheet
    assert "Account-wide charges Subtotal 340.00" in sheet
    assert why(api, pooled)[1:] == [
        ("Dealer", 900, None),
        ("Dealer", 700, None),
        ("Quantity", 1600, None),
        ("Tier", 1600, "80.00"),
    ]
    assert why(api, top_up)[1:] == [("Minimum", None, "500.00"), ("TowardsMinimum", None, "-240.00")]
    assert "The total reaches the tier above 1,000" in admin_client.get(url_of(pooled)).text


def test_a_thousand_pooled_dealers_break_over_pages():
    shares = [(f"Dealer {number:04}", 7) for number in range(1000)]
    document = sample_documents.invoice(lines=[replace(sample_documents.line("Pool"), shares=shares)])

    pages = [page.extract_text() for page in PdfReader(BytesIO(render_pdf(document))).pages]

    assert "Dealer 0000" in pages[0]
    assert sum(page.count("Dealer ") for page in pages) == 1000
    assert all("(continued)" in page for page in pages[1:] if "Dealer " in page)


def test_late_usage_is_explained_as_the_months_total_less_what_was_charged(api):
    """1,500 records cost 6.25, with 0.63 off. 3 more make 6.2875, or 6.29, with the same 0.63 off."""
    story = Story()
    story.prices(base="50", Craigslist="30")
    story.price("per_record", tiers("Graduated", 1000, "0", "0.0125"))
    story.discount("10", start="2026-04", name="Partner")
    dealer = story.onboard(on="2026-04-01")
    story.use(dealer, records=1500, on="2026-04-10")
    story.bill(on="2026-05-01")
    story.use(dealer, records=3, on="2026-04-11", sent="2026-05-02")
    story.bill(on="2026-06-01")

    assert why(api, Charge.objects.get(quantity=3))[1:] == [
        ("Quantity", 1503, None),
        ("Tier", 1000, "0.00"),
        ("Tier", 503, "6.2875"),
        ("Rounding", None, "0.0025"),
        ("ChargedBefore", 1500, "-6.25"),
        ("Discount", None, "0.00"),
    ]


def test_equal_months_paid_ahead_print_as_one_line(api):
    story = Story()
    story.prices(base="60", Craigslist="30")
    story.term("Annual", start="2026-01")
    story.discount("50", start="2026-12", on="2026-01-01", name="Winter")
    story.onboard(on="2026-08-17")
    (first,) = story.bill(on="2026-09-01").invoices
    note = story.credit(first, on="2026-09-02", line_ids=list(first.lines.values_list("id", flat=True)))
    (renewal,) = story.bill(on="2027-01-01").invoices

    for document in first, note:
        text = printed(api, document, "pdf")
        assert "Base subscription - Prorated for 15 days 17–31 Aug 2026 15/31 60.00 29.03" in text
        assert "Base subscription - September 2026 to November 2026 1 Sep – 30 Nov 2026 3 60.00 180.00" in text
        assert "Base subscription - December 2026 1–31 Dec 2026 1 60.00 30.00" in text
    assert "January 2027 to December 2027" in (sheet := printed(api, renewal, "xlsx"))
    assert "12.00 60.00 360.00 360.00 Winter, 50%" in sheet
    assert len(api.get(f"/billing/invoices/{renewal.id}")["invoiceItems"]) == 24
    march = Charge.objects.get(source=None, service_start="2027-03-01")
    assert "Paid ahead: due on 1 January 2027, at that day's price" in words(api, march)


def test_months_that_a_late_run_catches_up_keep_their_own_lines(api):
    (invoice,) = customer().bill(on="2026-06-01").invoices

    text = printed(api, invoice, "xlsx")

    assert [text.count(f"Base subscription - {month} 2026") for month in ("April", "May", "June")] == [1, 1, 1]


def test_a_customer_sees_whose_price_and_which_tier_but_nothing_internal(api):
    story = Story()
    story.prices(Craigslist="30")
    story.join(story.price_list("Hagglers", base=tiers("Volume", 2, "50", "40")))
    for name in "ABC":
        dealer = story.onboard(name, on="2026-03-01")
    story.bill(on="2026-04-01")
    april = dealer.charges.get(source=None, service_start="2026-04-01")
    waive_charge(charge_id=april.id, reason="They threatened to leave", context=context_at("2026-04-02"))
    portal, path = Api(account=story.reseller), f"/billing/charges/{april.id}/explanation"

    assert why(portal, april)[1:3] == [("Tier", 3, None), ("Days", 1, "40.00")]
    assert words(portal, april)[:2] == [
        "Base subscription: the price list's price, in force from 1 January 2020",
        "Subscriptions of this kind that ran on into April 2026, which reach the tier above 2",
    ]
    notes = [each["internalNote"] for each in api.get(path)["steps"]]
    assert notes == ["Price list: Hagglers", None, None, "They threatened to leave"]
    assert not any(secret in str(portal.get(path)) for secret in ("Hagglers", "threatened"))


def test_other_charges_have_a_plain_explanation(api):
    advertiser = Advertiser(limit=100)
    advertiser.charge("12.5")
    advertiser.bill(on="2026-06-01")
    spend = Charge.objects.get()

    assert [kind for kind, _, _ in why(api, spend)] == ["Quantity"]
    assert why(api, Story().charge("75", on="2026-06-02")) == [("Quantity", 1, "75.00")]


def mailed(smtp, story, *, on):
    set_letterhead(name="Acme", context=context_at("2025-01-01"))
    story.bill(on=on)
    sweep()
    return smtp.mails[-1].get_body().get_content().splitlines()


def test_an_invoices_mail_says_which_dealer_added_which_source(smtp):
    story = customer(email="ap@northfield.example")
    story.prices(CarGurus="40")
    assert "Dealer ABC Auto Sales added Craigslist on 1 April 2026 - Charge for 30 days: 30.00 USD" in mailed(
        smtp, story, on="2026-04-15"
    )
    story.add(story.dealer, "CarGurus", on="2026-04-20")

    assert [line for line in mailed(smtp, story, on="2026-05-01") if line.startswith("Dealer")] == [
        "Dealer ABC Auto Sales added CarGurus on 20 April 2026 - Prorated charge for 11 days: 14.67 USD"
    ]


def test_the_mail_names_twenty_first_months_and_counts_the_rest(smtp):
    story = Story(email="ap@northfield.example")
    sources = [f"Source {number:02}" for number in range(22)]
    story.prices(base="60", **dict.fromkeys(sources, "30"))
    story.onboard(on="2026-04-01", sources=sources, trial="2026-04-15")

    lines = mailed(smtp, story, on="2026-05-01")

    named = [line for line in lines if line.startswith("Dealer")]
    assert named[0] == (
        "Dealer ABC Auto Sales pays for the base subscription from 16 April 2026, after its trial"
        " - Prorated charge for 15 days: 30.00 USD"
    )
    assert len(named) == 20
    assert "And 3 more, which the invoice lists." in lines
