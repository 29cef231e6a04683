"""A customer reads who it is, and keeps its own billing details."""

import pytest

from accounts.models import Account
from events.models import Event
from invoicing.tests.e_invoicing import french, set_company
from tests.api.world import NOW, stored
from tests.story import Story
from tests.support.api_client import Api

pytestmark = pytest.mark.usefixtures("db", "clock")
OLD = ["ap@north.example", "cfo@north.example"]


@pytest.fixture
def north():
    return Story("North", email=", ".join(OLD), language="de").reseller


def test_any_credential_reads_its_scopes_and_its_account(north):
    unbound, narrow = Api(scopes=["usage.write"]).get("/me"), Api(scopes=["billing.read"], account=north).get("/me")

    assert (unbound["scopes"], unbound["account"]) == (["usage.write"], None)
    assert narrow["account"] == {
        **dict.fromkeys(["accountId", "resellerId"], str(north.id)),
        "kind": "reseller",
        "name": "North",
        "currency": "USD",
        "language": "de",
    }
    assert Api(account=north).get("/me")["account"]["email"] == north.email


def test_the_old_addresses_are_told_once_in_the_accounts_language(north, smtp):
    portal = Api(scopes=["accounts.write"], account=north)

    for _ in range(2):
        saved = portal.patch("/me/account", {"email": "new@north.example", "buyerReference": "PO <7> & 8"})
    portal.patch("/me/account", saved)
    mails = smtp.sweep(NOW)

    assert Account.objects.values_list("email", "buyer_reference").get() == ("new@north.example", "PO <7> & 8")
    assert sorted(mail["To"] for mail in mails) == OLD
    text = mails[0].get_body().get_content()
    assert "Die Rechnungsdaten Ihres Kontos wurden geändert." in text
    assert f"{north.email} → new@north.example" in text
    assert "- → PO <7> & 8" in text
    assert Event.objects.get(type="AccountDetailsChanged").payload["previous"]["email"] == north.email


def test_a_change_of_language_is_told_in_both(north, smtp):
    assert Api(account=north).patch("/me/account", {"language": "FR_ca"})["language"] == "fr-CA"

    text = smtp.sweep(NOW)[0].get_body().get_content()
    assert text.index("wurden geändert") < text.index("ont été modifiées")


def test_what_is_refused_changes_nothing(north):
    portal, unbound, reader = Api(account=north), Api(), Api(scopes=["accounts.read"], account=north)
    before = stored()

    for name, values in {
        "email": ["", " , ;", None, "nobody", "a@b.example\nBcc: c@d.example", "a\0@b.example", ["a@b.example"]],
        "language": ["xx", "de-ZZ", "x" * 20_000],
        "buyerReference": ["x" * 201],
        "name": ["Renamed"],
        "taxRate": [0],
        "paymentTermsDays": [365],
    }.items():
        for value in values:
            assert list(portal.patch("/me/account", {"language": "fr", name: value}, expect=400)["errors"]) == [name]
    assert "bound to an account" in unbound.patch("/me/account", {"language": "fr"}, expect=403)["message"]
    assert "accounts.write" in reader.patch("/me/account", {"language": "fr"}, expect=403)["message"]
    assert stored() == before


def test_an_e_invoice_account_keeps_what_it_needs_and_hears_nothing_of_what_the_company_lacks():
    set_company()
    story = Story("Garage Dupont", **french("xrechnung"))
    set_company(phone="", on="2020-01-02")
    portal, invoice = Api(account=story.reseller), story.invoice("10", on="2026-05-01")

    refusal = portal.patch("/me/account", {"buyerReference": " "}, expect=400)
    export = portal.get(f"/billing/invoices/{invoice.id}/export", format="xrechnung", expect=400)

    assert (refusal["code"], list(refusal["errors"])) == ("E_INVOICE_DETAILS_MISSING", ["buyerReference"])
    assert export["message"] == f"{invoice.number} is not available as an e-invoice. Download its PDF."
    assert portal.patch("/me/account", {"buyerReference": "PO-2"})["buyerReference"] == "PO-2"
