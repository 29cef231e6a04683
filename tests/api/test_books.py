"""The routes that put mistakes right, with the figures of the world in world.py."""

from decimal import Decimal as D

import pytest

from tests.api.world import stored

WHY = {"reason": "A mistake"}


def figures(api, invoice, *names):
    details = api.get(f"/billing/invoices/{invoice}")
    return [details[name] for name in names]


def test_a_credit_note_beyond_what_remains_becomes_credit_that_can_be_refunded(api, world):
    issued = api.post("/billing/credit-notes", WHY | {"invoiceId": world.invoice, "amount": 70})
    note = api.get(f"/billing/credit-notes/{issued['creditNoteId']}")

    assert (issued["creditNoteNumber"], note["totalAmount"], note["excessAmount"]) == ("CN-2026-05-0001", 70, D("8.67"))
    assert figures(api, world.invoice, "creditedAmount", "remainingAmount", "paymentStatus") == [70, 0, "Paid"]
    refund = {"resellerId": world.reseller, "paymentMethod": "Check"}
    assert "8.67" in api.post("/billing/refunds", refund | {"amount": "8.68"}, expect=400)["errors"]["amount"][0]
    api.post("/billing/refunds", refund | {"amount": "8.67"})
    assert api.get("/billing/balance", resellerId=world.reseller)["netDue"] == 133


@pytest.mark.whole
def test_a_refund_is_reversed_once(api, world):
    def net_due():
        return api.get("/billing/balance", resellerId=world.reseller)["netDue"]

    before, url = net_due(), f"/billing/refunds/{world.refund}/reverse"
    assert "date" in api.post(url, WHY | {"date": "2026-05-07"}, expect=400)["errors"]
    api.post(url, WHY | {"date": "2026-05-09"}, expect=200)
    api.post(url, WHY, expect=400)

    assert net_due() == before - 10
    (refund,) = api.get("/billing/refunds", resellerId=world.reseller)["data"]
    assert refund["reversedDate"] == "2026-05-09T00:00:00Z"


def test_a_reissue_takes_the_new_tax_and_the_old_payment(api, world):
    api.patch(f"/resellers/{world.reseller}", {"taxRate": 20, "taxName": "VAT"})
    new = api.post(f"/billing/invoices/{world.invoice}/void", WHY | {"reissue": True}, expect=200)["reissuedInvoiceId"]

    assert figures(api, world.invoice, "paymentStatus", "taxAmount", "paymentAmount") == ["Cancelled", 0, 0]
    assert figures(api, new, "taxAmount", "totalAmount", "remainingAmount") == [D("32.27"), D("193.60"), D("93.60")]
    assert api.get("/billing/invoices", paymentStatuses="Cancelled")["totalNumber"] == 1


def test_a_payment_with_a_bank_fee_is_moved_and_reversed(api, world):
    api.put(f"/billing/invoices/{world.invoice}/dispute", WHY | {"disputed": True})
    payment = {"resellerId": world.reseller, "totalAmount": 45, "bankFee": 5, "paymentMethod": 2}
    path = f"/billing/payments/{api.post('/billing/payments', payment)['paymentId']}"
    (share,) = api.get(path)["invoicePayments"]
    assert (share["invoiceId"], share["paidAmount"]) == (world.may_invoice, 50)

    api.post(f"/billing/allocations/{share['paymentDetailsId']}/move", {"invoiceId": world.invoice}, expect=200)
    assert figures(api, world.invoice, "remainingAmount", "disputed") == [D("11.33"), True]
    api.post(f"{path}/reverse", WHY, expect=200)
    assert (api.get(path)["paymentStatus"], api.get(path)["invoicePayments"]) == ("Reversed", [])
    assert figures(api, world.invoice, "remainingAmount") == [D("61.33")]


def test_a_dry_run_shows_what_the_correction_then_does(api, world):
    path, before = f"/billing/configuration/{world.record_price}/correct", stored()
    tiers = WHY | {"tierMode": "graduated", "tiers": [{"upTo": 500, "price": "0.10"}, {"upTo": None, "price": "0.05"}]}

    dry = api.post(path, tiers | {"dryRun": True}, expect=200)
    assert stored() == before
    real = api.post(path, tiers, expect=200)

    for answer in (dry, real):
        amounts = [[each["amount"] for each in answer[name]] for name in ("cancelledCharges", "newCharges")]
        assert (amounts, answer["creditNotes"][0]["totalAmount"]) == ([[53], [D("51.50")]], 53)
    assert [each["creditNotes"][0]["creditNoteNumber"] for each in (dry, real)] == [None, "CN-2026-05-0001"]
    price = api.get(f"/billing/configuration/{real['billingConfigId']}")
    assert (price["price"], price["tiers"][1], price["corrects"]) == (
        None,
        {"upTo": None, "price": D("0.05")},
        world.record_price,
    )

    line = api.get(f"/billing/invoices/{world.story.bill(on='2026-05-10').invoices[0].id}")["invoiceItems"][0]
    assert line["description"] == "April usage - 530 records processed (500 × 0.10 + 30 × 0.05)"
    assert (line["unitPrice"], line["breakdown"][1]) == (
        None,
        {"quantity": 30, "price": D("0.05"), "amount": D("1.50")},
    )


def test_a_closed_month_takes_no_document(api, world):
    api.post("/billing/periods/close", WHY | {"billingPeriod": "2026-04"}, expect=200)

    assert api.get("/billing/periods") == {"closedThrough": "2026-04", "nextToClose": "2026-05"}
    assert api.get("/events", type="BillingPeriodClosed")["data"][0]["billingPeriod"] == "2026-04"
    refusal = api.post(f"/billing/invoices/{world.invoice}/void", WHY | {"date": "2026-04-30"}, expect=400)
    assert (refusal["code"], list(refusal["errors"])) == ("MONTH_CLOSED", ["date"])
