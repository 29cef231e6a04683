"""Entering an account's addresses, language and taxes, through the API, the admin and the imports."""

from decimal import Decimal
from uuid import uuid4

import pytest

from accounts.countries import countries, country_named
from accounts.models import Account
from accounts.parties import Tax
from accounts.vat_ids import eu_vat_country
from backoffice.tests.importing import Importer, counts, places
from core.admin.columns import url_of
from imports.outcome import Options
from products.ads.admin.account_actions import EditAdAccount
from products.ads.models import AdAccount
from products.messaging.admin.traffic import EditMessagingAccount
from products.messaging.models import MessagingAccount
from products.resellers.admin.resellers import EditReseller
from products.resellers.models import Reseller
from tests.admin.test_open_forms import Form
from tests.support.api_client import Api

ADDRESS = {"line1": "1 rue Roy", "line2": "", "city": "Québec", "postcode": "G1R 4P5", "region": "QC", "country": "CA"}
PARTY = {
    "postalAddress": ADDRESS,
    "language": "fr-CA",
    "buyerReference": "PO-7",
    "electronicAddress": {"scheme": "0088", "id": "7300010000001"},
}
TAXES = [{"name": "GST", "rate": 5}, {"name": "QST", "rate": Decimal("9.975")}]
STORED_TAXES = [Tax("GST", Decimal(5)), Tax("QST", Decimal("9.975"))]
SENDER = "/v1/admin/accounts/acme"
UPDATE = {"options": Options(update=True)}
KINDS = {
    "resellers": ("name", "Acme"),
    "messaging-accounts": ("account id,tenant id,currency", "acme,t-1,CAD"),
    "ad-accounts": ("advertiser id,balance", f"{uuid4()},0"),
}


@pytest.fixture
def load(db, tmp_path):
    def load(kind, header, *rows, **more):
        names, cells = KINDS[kind]
        return Importer(tmp_path)(kind, f"{names},{header}", *(f"{cells},{row}" for row in rows), **more)

    return load


def part(body, names):
    return {name: body[name] for name in names}


def test_a_reseller_reads_back_as_it_was_sent_and_null_clears(api):
    details = PARTY | {"taxes": TAXES, "taxTreatment": "Exempt"}
    sent = {"resellerId": uuid4(), "name": "Acme", **details}
    path = f"/resellers/{sent['resellerId']}"
    assert part(api.post("/resellers", sent), details) == details
    assert api.post("/resellers", sent) == api.get(path)
    api.post("/resellers", sent | {"postalAddress": ADDRESS | {"city": "Laval"}}, expect=409)
    api.post("/resellers", sent | {"taxes": TAXES[::-1]}, expect=409)

    read = api.get(path)
    assert (read["taxRate"], read["taxName"]) == (Decimal("14.975"), "GST + QST")
    assert api.patch(path, read) == read
    assert api.patch(path, read | {"taxRate": 20, "taxName": "VAT"})["taxes"] == [{"name": "VAT", "rate": 20}]
    assert api.patch(path, api.get(path) | {"taxes": TAXES}) == read

    moved = {"line1": "Ring 1", "city": "Wien", "postcode": "1010", "country": "at"}
    after = api.patch(path, {"postal_address": moved, "language": "DE_at"})
    assert (after["postalAddress"], after["language"]) == (
        moved | {"line2": "", "region": "", "country": "AT"},
        "de-AT",
    )

    cleared = api.patch(path, dict.fromkeys([*details, "eInvoiceFormat"]))
    assert [*part(cleared, details).values()] == [None, "en", "", None, [], "Standard"]
    assert (cleared["taxRate"], cleared["eInvoiceFormat"]) == (None, None)


def test_a_wrong_detail_is_refused_by_its_name_and_a_customer_changes_none(api):
    path = f"/resellers/{api.post('/resellers', {'name': 'Acme'})['resellerId']}"
    before = api.get(path)
    for sent, field in [
        ({"postalAddress": ADDRESS | {"country": "UK"}}, "postalAddress.country"),
        ({"postalAddress": ADDRESS | {"country": "EU"}}, "postalAddress.country"),
        ({"postalAddress": ADDRESS | {"city": " "}}, "postalAddress.city"),
        ({"postalAddress": "1 rue Roy"}, "postalAddress"),
        ({"language": "es"}, "language"),
        ({"language": "fr-JP"}, "language"),
        ({"electronicAddress": {"scheme": "1234", "id": "1"}}, "electronicAddress.scheme"),
        ({"electronicAddress": {"scheme": "0088"}}, "electronicAddress.id"),
        ({"eInvoiceFormat": "edifact"}, "eInvoiceFormat"),
        ({"taxes": [{"name": "GST"}]}, "taxes[0].rate"),
        ({"taxes": [{"name": name, "rate": 1} for name in "ABCD"]}, "taxes"),
        ({"taxes": TAXES, "taxRate": 20}, "taxes"),
    ]:
        assert list(api.patch(path, sent | {"name": "Changed"}, expect=400)["errors"]) == [field], sent
    Api(account=Reseller.objects.get()).patch(path, PARTY, expect=403)
    assert api.get(path) == before


def test_senders_and_advertisers_take_the_same_fields_and_their_forms_keep_them(api, admin_client):
    taxed = PARTY | {"taxes": TAXES}
    read = api.put(SENDER, {"tenantId": "t-1", "currency": "CAD", **taxed})
    assert (part(read, taxed), api.put(SENDER, read)) == (taxed, read)
    opening = {"id": uuid4(), "advertiserId": uuid4(), **PARTY}
    ads = "/api/v1/ads-billing/accounts"
    assert api.post(ads, opening) == api.post(ads, opening)
    api.post(ads, opening | {"language": "de"}, expect=409)
    api.post(ads, opening | {"taxes": TAXES}, expect=400)
    assert part(api.get(f"{ads}/{opening['id']}"), PARTY) == PARTY
    api.post("/resellers", {"name": "Acme", **taxed})

    for action, model in [
        (EditMessagingAccount, MessagingAccount),
        (EditAdAccount, AdAccount),
        (EditReseller, Reseller),
    ]:
        before = Account.objects.values().get(pk=(account := model.objects.get()).pk)
        form = Form(admin_client, action.url(account))
        assert list(form.send(postcode="").errors) == ["postcode"]
        assert not form.send(city="Laval", language="DE")
        assert Account.objects.values().get(pk=account.pk) == before | {"city": "Laval", "language": "de"}
    page = admin_client.get(url_of(account)).text
    assert all(words in page for words in ["Laval QC G1R 4P5", "Canada", "0088:7300010000001", "PO-7", "QST 9.975%"])

    form = Form(admin_client, EditReseller.url(account))
    assert list(form.send(tax_2_rate="").errors) == ["tax_2_rate"]
    assert list(form.send(tax_2_name="gst").errors) == ["tax_2_name"]
    assert not form.send(tax_2_rate="", tax_2_name="")
    assert Reseller.objects.get().taxes == STORED_TAXES[:1]


@pytest.mark.parametrize("kind", KINDS)
def test_an_import_takes_an_address_in_columns_as_people_write_it(load, kind):
    header = "Street,Town,ZIP,Country,Language,Purchase order,Electronic address"
    row = "Ring 1,Dresden,01067,Deutschland,German,PO-7,88:7300010000001"
    assert places(load(kind, header, row.replace("01067", "1067"))) == [(2, "postcode")]
    assert places(load(kind, header, row.replace("Deutschland", "Atlantis"))) == [(2, "country")]
    assert places(load(kind, header, row.replace("Dresden", ""))) == [(2, "city")]
    assert counts(load(kind, header, row, row)) == (1, 1)
    assert counts(load(kind, header, row)) == (0, 1)
    assert places(load(kind, "city", "Leipzig")) == [(2, "city")]
    assert load(kind, "city", "Leipzig", **UPDATE).updated == 1

    account = Account.objects.get()
    assert account.postal_address == ("Ring 1", "", "Leipzig", "01067", "", "DE")
    assert (account.language, account.buyer_reference) == ("de", "PO-7")
    assert account.electronic_address == ("0088", "7300010000001")


def test_free_text_serves_as_the_street_only_beside_the_rest_of_an_address(load):
    outcome = load("resellers", "address,country", "1 High Street,UK")
    assert counts(outcome) == (1, 0)
    assert any("part of an address" in warning for warning in outcome.warnings)
    assert Account.objects.get().postal_address is None

    load("resellers", "address,city,postcode,country", "1 High Street,Leeds,LS1 4AP,UK", **UPDATE)
    assert Account.objects.get().postal_address == ("1 High Street", "", "Leeds", "LS1 4AP", "", "GB")


@pytest.mark.parametrize("kind", ["resellers", "messaging-accounts"])
def test_an_import_takes_several_taxes(load, kind):
    header, row = "tax name,tax rate,tax 2 name,tax 2 rate,tax treatment", "GST,5,QST,9.975%,Zero rated"
    assert places(load(kind, header, "GST,5,QST,,")) == [(2, "tax 2 rate")]
    assert places(load(kind, header, "GST,5,QST,101,")) == [(2, "tax 2 rate")]
    assert counts(load(kind, header, row, row)) == (1, 1)
    assert counts(load(kind, header, row)) == (0, 1)
    assert (Account.objects.get().taxes, Account.objects.get().tax_treatment) == (STORED_TAXES, "ZeroRated")

    (change,) = load(kind, "tax 2 rate", "10", **UPDATE).changes
    assert (change.column, change.old, change.new) == ("tax 2 rate", "9.975", "10")
    assert Account.objects.get().taxes == [("GST", 5), ("QST", 10)]
    load(kind, "tax name,tax rate", "HST,15", **UPDATE)
    assert Account.objects.get().taxes == [("HST", 15)]


def test_countries_are_those_of_iso_3166():
    assert len(countries()) == 249
    names = ["na", "USA", "États-Unis", "Osterreich", "united kingdom", "DEU"]
    assert [country_named(name) for name in names] == ["NA", "US", "US", "AT", "GB", "DE"]


def test_a_vat_id_names_its_country_only_if_its_digits_agree():
    ids = ["de 136 695 976", "EL094259216", "DE136695977", "GB980780684", "EU372022452", ""]
    assert [eu_vat_country(id) for id in ids] == ["DE", "GR", None, None, None, None]
