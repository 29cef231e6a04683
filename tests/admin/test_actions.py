from datetime import date
from io import BytesIO

from celery import current_app
from PIL import Image

from accounts.admin.api_keys import MakeKey, RevokeKey
from accounts.models import ApiKey, Dealer, Source
from accounts.services.api_keys import digest_of
from invoicing.admin.account_actions import InvoiceNow, Preview
from invoicing.admin.company import SetCompanyDetails
from invoicing.admin.runs.pages import StartRun
from invoicing.models import Invoice, Letterhead, Run
from payments.admin.payments import ChoosePayer, PayInvoice, RecordPayment
from payments.models import Payment
from pricing.models import Price
from products.resellers.admin import dealer_actions as dealers
from products.resellers.admin.prices import AddPrice, CancelPrice, ChangePrice
from products.resellers.admin.resellers import ActivateReseller, AddReseller, DisableReseller, EditReseller
from products.resellers.admin.sources import AddSource, RenameSource
from products.resellers.models import MissingPrice, Reseller
from tests.factories import FileFactory, SourceFactory
from tests.story import instant


def faults(page):
    return list(page.context["form"].errors)


def remaining():
    return list(Invoice.objects.order_by("issued_on").values_list("remaining", flat=True))


def test_a_reseller_is_added_once_edited_disabled_and_activated(act):
    act(AddReseller, Reseller, name="Acme", currency_code="jpy", invoice_grouping="Separate", clicks=2)
    reseller = Reseller.objects.get(currency_code="JPY", created_by="admin (admin)")
    act(EditReseller, reseller, billing_hold="on")
    assert "scheduled for 2024-02-29" in act(DisableReseller, reseller, on="2024-02-10").text
    assert faults(act(ActivateReseller, reseller, on="2024-02-09")) == ["on"]
    act(ActivateReseller, reseller, on="2024-02-11")
    assert Reseller.objects.values_list("name", "billing_hold", "ends_on").get() == ("Acme", True, None)


def test_a_refusal_shows_at_its_field_and_keeps_what_was_typed(act):
    page = act(AddReseller, Reseller, name="Acme", currency_code="ZZZ", invoice_grouping="Separate")
    assert faults(page) == ["currency_code"]
    assert "is not an ISO 4217 code" in page.text
    assert 'value="Acme"' in page.text
    assert not Reseller.objects.exists()


def test_a_sent_form_that_is_changed_asks_before_it_adds_another(act):
    act(AddSource, Source, name="Cars", clicks=2)
    first = Source.objects.get()
    page = act(AddSource, Source, id=first.id, name="Vans")
    assert "was sent before" in page.text
    act(AddSource, Source, id=page.context["form"]["id"].value(), name="Vans")
    act(RenameSource, first, name="Autos")
    assert sorted(map(str, Source.objects.all())) == ["Autos", "Vans"]


def test_a_dealers_life(act, story):
    cars, vans = SourceFactory(name="Cars"), SourceFactory(name="Vans")
    onboarding = {"name": "ABC", "external_id": "D-1", "source_ids": [cars.id], "on": "2024-01-10"}
    too_early = act(dealers.OnboardDealer, story.reseller, **onboarding, billed_through="2023-12")
    assert faults(too_early) == ["billed_through"]
    act(dealers.OnboardDealer, story.reseller, **onboarding, clicks=2, confirms=True)
    dealer = Dealer.objects.get()

    assert dealer.external_id == "D-1"
    act(dealers.RenameDealer, dealer, name="XYZ", external_id="D-2")
    assert Dealer.objects.get().external_id == "D-2"
    assert faults(act(dealers.AddDealerSource, dealer, source_id=vans.id, on="2024-01-09")) == ["on"]
    act(dealers.AddDealerSource, dealer, source_id=vans.id, on="2024-01-11", confirms=True)
    removal = act(dealers.RemoveDealerSource, dealer, source_id=cars.id, on="2024-01-12")
    assert "This source will be removed on 2024-01-31." in removal.text
    assert "deactivation scheduled for 2024-02-29" in act(dealers.DisableDealer, dealer, on="2024-02-01").text
    act(dealers.ActivateDealer, dealer, on="2024-02-02")

    dealer = Dealer.objects.get(name="XYZ")
    ends = {id: subscription.ends_on for id, subscription in dealer.latest.items()}
    assert ends == {None: None, cars.id: date(2024, 1, 31), vans.id: None}


def test_a_scheduled_price_includes_its_last_day_and_can_be_changed_and_cancelled(act, story):
    terms = {"type": "Setup", "starts_at": "2999-01-01", "requested_end_at": "2999-01-31"}
    assert faults(act(AddPrice, story.reseller, **terms, amount="0")) == ["amount"]
    act(AddPrice, story.reseller, **terms, amount="10", clicks=2, confirms=True)
    act(ChangePrice, Price.objects.get(), amount="12", confirms=True)
    assert Price.objects.values_list("amount", "ends_at").get() == (12, instant("2999-02-01"))
    act(CancelPrice, Price.objects.get())
    assert Price.objects.get().cancelled_at


def test_changing_an_amount_keeps_the_time_of_day(act, story):
    price = story.price("base", "10", start="2999-01-01T14:30", on="2024-01-01")
    act(ChangePrice, price, amount="12", confirms=True)
    assert Price.objects.values_list("amount", "starts_at").get() == (12, instant("2999-01-01T14:30"))


def test_a_price_in_force_cannot_be_cancelled(act, story):
    assert "Only a Scheduled version" in act(CancelPrice, story.price("base", "10")).text


def test_a_missing_price_is_added_from_its_own_page(act, history):
    act(AddPrice, MissingPrice.objects.get(), amount="0.10", confirms=True)
    assert history.bill(on="2024-02-01").totals == ["120.00"]


def test_a_key_is_shown_once_and_revoked(act, admin_client):
    page = act(MakeKey, ApiKey, name="Portal", scopes=["billing.read"])
    token, key = page.context["shown"].secret, ApiKey.objects.get()
    assert token in page.text
    assert key.digest == digest_of(token)
    assert "no-store" in page["Cache-Control"]
    assert "messages" not in admin_client.cookies
    assert token not in str(dict(admin_client.session))

    assert "already made" in act(MakeKey, ApiKey, id=key.id, name="Portal", scopes=["billing.read"]).text
    assert "Revoked Portal" in act(RevokeKey, key).text
    assert ApiKey.objects.get().revoked_at


def test_a_payment_pays_the_oldest_first_and_once(act, history):
    chosen = act(ChoosePayer, Payment, account_id=history.reseller.id)
    assert "160.00 USD remaining" in chosen.text
    act(RecordPayment, history.reseller, amount="170", clicks=2)
    assert remaining() == [0, 70]


def test_a_payment_pays_the_invoices_chosen_and_once(act, history):
    field = f"to_{history.february}"
    assert "exceeds the 80.00 USD" in act(RecordPayment, history.reseller, amount="90", **{field: "81"}).text
    page = act(RecordPayment, history.reseller, amount="80", clicks=2, **{field: "80"})
    assert "Recorded 80.00 USD" in page.text
    assert remaining() == [160, 0]


def test_a_payment_from_an_invoices_page_leaves_the_rest_as_credit(act, history):
    assert faults(act(PayInvoice, history.february, amount="1.005")) == ["amount"]
    assert faults(act(PayInvoice, history.february, paid_at="2999-01-01")) == ["paid_at"]
    assert "Recorded 100.00 USD" in act(PayInvoice, history.february, amount="100", clicks=2).text
    assert remaining() == [160, 0]
    assert Payment.objects.get(amount=100).credit.remaining == 20


def test_a_preview_stores_nothing_and_a_range_is_invoiced_once(act, admin_client, history):
    preview = admin_client.get(Preview.url(history.reseller), {"on": "2024-03-01"})
    assert "80.00 USD" in preview.text
    assert faults(admin_client.get(Preview.url(history.reseller), {"on": "2999-01-01"})) == ["on"]
    assert remaining() == [160, 80]

    page = act(InvoiceNow, history.reseller, start="2024-03-01", end="2024-03-31", on="2024-03-01", clicks=2)
    assert "nothing to bill" in page.text
    assert remaining() == [160, 80, 80]


def test_a_run_is_opened_once(act, story):
    current_app.control.purge()
    assert faults(act(StartRun, Run, on="2999-01-01")) == ["on"]
    assert "The run has started" in act(StartRun, Run, clicks=2).text
    assert Run.objects.get().results.get().account_id == story.reseller.id
    assert current_app.control.purge() == 2  # One task a click. The second would find its result done.


def test_company_details_keep_their_logo_until_it_is_removed(act):
    picture = BytesIO()
    Image.new("RGB", (4, 4)).save(picture, "PNG")
    assert faults(act(SetCompanyDetails, Letterhead, name="A", logo=FileFactory(name="a.png", content=b"no"))) == [
        "logo"
    ]
    act(SetCompanyDetails, Letterhead, name="A", logo=FileFactory(name="a.png", content=picture.getvalue()))
    assert "data:image/png" in act(SetCompanyDetails, Letterhead, name="B", clicks=2).text
    act(SetCompanyDetails, Letterhead, without_logo="on")
    versions = [(each.name, bool(each.logo)) for each in Letterhead.newest_first()]
    assert versions == [("B", False), ("B", True), ("A", True)]
