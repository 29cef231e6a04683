"""The company's details, through the API and the admin."""

from approvals.models import Request
from approvals.tests.asking import grant, require, shown
from core.admin.columns import url_of
from invoicing.admin.company import SetCompanyDetails
from invoicing.models import Letterhead
from invoicing.services.set_letterhead import set_letterhead
from invoicing.services.update_company import update_company
from invoicing.tests.test_logo import half_black
from tests.admin.test_open_forms import Form
from tests.story import context_at, customer

PATH = "/billing/company"
EURO = {"currency": "EUR", "iban": "DE89370400440532013000", "bic": "COBADEFFXXX", "details": ""}
DOLLAR = {"currency": "CAD", "iban": "", "bic": "", "details": "Transit 12345\nAccount 678"}
COMPANY = {
    "name": "Acme GmbH",
    "postalAddress": {
        "line1": "Ring 1",
        "line2": "",
        "city": "Köln",
        "postcode": "50667",
        "region": "",
        "country": "DE",
    },
    "electronicAddress": {"scheme": "9930", "id": "DE136695976"},
    "email": "ar@acme.example",
    "phone": "+49 221 1234",
    "contactName": "Accounts",
    "taxId": "DE136695976",
    "otherTaxIds": [{"name": "QST", "id": "1234567890TQ0001"}],
    "registrationId": "HRB 1234",
    "homeCurrency": "EUR",
    "footer": "Amtsgericht Köln",
    "bankAccounts": [EURO, DOLLAR],
}


def test_a_put_keeps_what_it_leaves_out_and_a_repeat_adds_no_row(api):
    assert (api.get(PATH)["name"], list(api.put(PATH, {"phone": "1"}, expect=400)["errors"])) == ("", ["name"])
    logo, kept = half_black(20, 20), {"address": "Somewhere", "bankDetails": "Any bank"}
    set_letterhead(
        name="Old", address="Somewhere", bank_details="Any bank", logo=logo, context=context_at("2026-01-01")
    )

    assert api.put(PATH, COMPANY) == api.get(PATH) == COMPANY | kept
    typed = {"currency": "eur", "iban": "de89 3704 0044 0532 0130 00", "bic": "cobadeffxxx"}
    assert api.put(PATH, COMPANY | kept | {"bankAccounts": [typed, DOLLAR]}) == COMPANY | kept
    assert Letterhead.objects.count() == 2

    cleared = {"postalAddress": None, "bankAccounts": [], "footer": ""}
    assert api.put(PATH, dict.fromkeys(cleared)) == COMPANY | kept | cleared
    assert bytes(Letterhead.newest_first()[0].logo) == logo


def test_a_wrong_detail_is_refused_by_its_name(api):
    for sent, field in [
        ({"bankAccounts": [DOLLAR, EURO | {"iban": "DE89370400440532013001"}]}, "bankAccounts[1].iban"),
        ({"bankAccounts": [EURO | {"bic": "COBA"}]}, "bankAccounts[0].bic"),
        ({"bankAccounts": [EURO | {"currency": "EU"}]}, "bankAccounts[0].currency"),
        ({"bankAccounts": [{"currency": "EUR"}]}, "bankAccounts[0].iban"),
        ({"bankAccounts": [EURO, EURO]}, "bankAccounts"),
        ({"otherTaxIds": [{"name": "QST"}]}, "otherTaxIds[0].id"),
        ({"postalAddress": COMPANY["postalAddress"] | {"country": "Germany"}}, "postalAddress.country"),
        ({"email": "a@acme.example, b@acme.example"}, "email"),
    ]:
        assert list(api.put(PATH, COMPANY | sent, expect=400)["errors"]) == [field], sent
    assert not Letterhead.objects.exists()


def test_a_change_that_waited_for_the_lock_is_still_the_newest(db):
    update_company(name="Acme", context=context_at("2026-01-02"))
    update_company(phone="1", context=context_at("2026-01-01"))
    assert Letterhead.newest_first().values_list("name", "phone")[0] == ("Acme", "1")


def test_a_new_bank_account_waits_for_approval_whatever_the_limit(api, admin_client):
    api.put(PATH, COMPANY)
    require(money=True, EUR=1_000_000)
    other = EURO | {"iban": "FR1420041010050500013M02606", "bic": ""}
    waiting = api.put(PATH, COMPANY | {"bankAccounts": [other]}, expect=202)
    assert api.put(PATH, COMPANY | {"phone": "2"})["bankAccounts"] == [EURO, DOLLAR]

    request = Request.objects.get(id=waiting["requestId"])
    assert shown(request, "Bank accounts") == [("EUR FR1420041010050500013M02606",)]
    assert EURO["iban"] in admin_client.get(url_of(request)).text
    grant(request)
    assert (api.get(PATH)["bankAccounts"], api.get(PATH)["phone"]) == ([other], "2")


def test_the_form_edits_the_lists_and_keeps_a_colleagues_change(api, admin_client):
    before = api.put(PATH, COMPANY)
    form = Form(admin_client, SetCompanyDetails.url(Letterhead))
    assert not form.send()
    assert Letterhead.objects.count() == 1
    assert list(form.send(**{"bank_accounts-0-iban": "DE00"}).errors) == ["bank_accounts-0-iban"]
    assert list(form.send(**{"other_tax_ids-1-name": "GST"}).errors) == ["other_tax_ids-1-id"]

    api.put(PATH, {"bankAccounts": [EURO]})
    assert not form.send(**{"bank_accounts-3-currency": "usd", "bank_accounts-3-details": "Routing 1"})
    assert api.get(PATH) == before | {"bankAccounts": [EURO, DOLLAR | {"currency": "USD", "details": "Routing 1"}]}


def test_an_invoices_page_shows_the_customer_as_it_was_billed(api, admin_client):
    address = {"address_line1": "Ring 1", "city": "Wien", "postcode": "1010", "country": "AT"}
    story = customer(**address, buyer_reference="PO-7", electronic_scheme="9914", electronic_id="ATU13585627")
    (invoice,) = story.bill(on="2026-04-15").invoices
    api.patch(f"/resellers/{story.reseller.id}", {"postalAddress": None, "buyerReference": None})

    page = admin_client.get(url_of(invoice)).text
    assert all(words in page for words in ["1010 Wien", "Austria", "PO-7", "9914:ATU13585627"])
