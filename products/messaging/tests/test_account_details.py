from decimal import Decimal

from invoicing.services.bill_account import bill_account
from products.messaging.models import MessagingAccount
from products.messaging.tests.traffic import cost, event, price, send
from tests.story import context_at, day

FIRST = event(segmentCount=100)
OPENING = {"tenantId": FIRST["tenantId"], "currency": "usd"}


def put(api, body, *, expect=200, id=FIRST["accountId"]):
    return api.call("PUT", f"/v1/admin/accounts/{id}", body, expect=expect).body


def test_details_set_before_the_first_message_are_on_the_first_invoice(api):
    price(), cost()
    saved = put(api, OPENING | {"name": "Acme Ltd", "address": "1 Quay", "paymentTermsDays": 10})
    taxed = saved | {"taxRate": 20, "taxes": [{"name": "", "rate": 20}]}
    assert put(api, saved | {"taxRate": 20}) == put(api, {}) == taxed

    send(FIRST)
    account = MessagingAccount.objects.get()
    (invoice,) = bill_account(account_id=account.id, on=day("2026-05-01"), context=context_at("2026-05-01")).invoices

    assert (invoice.customer_name, invoice.customer_address, invoice.due_on) == (
        "Acme Ltd",
        "1 Quay",
        day("2026-05-11"),
    )
    assert (invoice.subtotal, invoice.total) == (Decimal(5), Decimal(6))  # 100 segments at 0.05, and 20%.


def test_a_new_account_needs_a_tenant_and_a_currency_which_then_stay(api):
    assert list(put(api, {"name": "Acme"}, expect=400)["errors"]) == ["tenantId"]
    assert list(put(api, OPENING | {"currency": "XXQ"}, expect=400)["errors"]) == ["currency"]
    assert list(put(api, OPENING | {"email": "nobody"}, expect=400)["errors"]) == ["email"]
    assert "printable" in put(api, OPENING, id="a%00b", expect=400)["message"]
    assert not MessagingAccount.objects.exists()

    assert put(api, OPENING, id="north/west/")["accountId"] == "north/west"

    assert put(api, {"currency": "EUR", "name": "New"}, id="north/west", expect=400)["code"] == "CURRENCY_MISMATCH"
    assert put(api, {"tenantId": "other"}, id="north/west", expect=400)["code"] == "TENANT_MISMATCH"
    assert MessagingAccount.objects.get().name == "north/west"
