"""What each route answers, field by field. The figures are worked out in `World`."""

from decimal import Decimal
from unittest.mock import ANY

import pytest

from invoicing.services.announce_overdue import announce_overdue
from products.resellers.services.clean_up import announce_ends
from tests.api.routes import DEALER, PAYMENT, PRICE, RANGE, USAGE, fill
from tests.api.world import stored
from tests.story import context_at, instant


def assert_has(answer, **fields):
    assert {name: answer[name] for name in fields} == fields


def test_an_invoice(api, world):
    invoice = api.get(f"/billing/invoices/{world.invoice}")

    assert invoice.pop("mailStatus") == "NoAddress"  # Lists leave it out.
    assert invoice == {
        "invoiceId": world.invoice,
        "resellerId": world.reseller,
        "resellerName": "Northfield Motors",
        "invoiceNumber": "INV-2026-04-0001",
        "invoiceDate": "2026-04-15T00:00:00Z",
        "dueDate": "2026-05-15T00:00:00Z",
        "billingCycleStart": "2026-04-08T00:00:00Z",
        "billingCycleEnd": "2026-04-30T23:59:59Z",
        "currency": "USD",
        "taxName": None,
        "taxRate": None,
        "taxAmount": 0,
        "taxes": [],
        "homeTax": None,
        "taxTreatment": "Standard",
        "creditAppliedAmount": 0,
        "creditedAmount": 0,
        "excessCreditAmount": 0,
        "disputed": False,
        "voidedDate": None,
        "customerNote": None,
        "replacesInvoiceId": None,
        "subtotal": Decimal("161.33"),
        "totalAmount": Decimal("161.33"),
        "paymentAmount": 100,
        "remainingAmount": Decimal("61.33"),
        "paymentStatus": "PartiallyPaid",
        "settledBy": None,
        "isOverdue": False,
        "paymentUrl": None,
        "paidDate": None,
        "createdAt": "2026-04-15T00:00:00Z",
        "invoiceItems": [ANY] * 3,
    }
    item = invoice["invoiceItems"][2]
    assert_has(item, invoiceItemId=ANY, billingId=ANY, billingType="MonthlySubscription", description=ANY)
    assert_has(item, dealerId=world.dealer, dealerName="ABC Auto Sales", sourceId=world.source, sourceName="Craigslist")
    assert_has(item, billingPeriod="2026-04", quantity=23, unitPrice=30, amount=23)
    assert_has(invoice["invoiceItems"][0], billingType="Setup", sourceId=None, sourceName=None)
    assert api.get("/billing/invoices")["data"][1] == invoice
    assert not api.get("/billing/invoices", includeItems="false")["data"][1].get("invoiceItems")


def test_an_invoice_is_exported_as_pdf_unless_xlsx_is_asked_for(api, world):
    address = f"/billing/invoices/{world.invoice}/export"
    pdf = api.call("GET", address, headers={"Accept": "application/pdf"}, expect=200)

    assert (pdf["Content-Type"], pdf.getvalue()[:5]) == ("application/pdf", b"%PDF-")
    assert "INV-2026-04-0001.pdf" in pdf["Content-Disposition"]
    assert api.call("GET", address, format="XLSX", expect=200).getvalue()[:2] == b"PK"


def test_issuing_an_invoice_by_hand(api, world):
    answer = api.post("/billing/invoices", fill(RANGE, world))

    assert_has(answer, status=201, message="Invoice generated successfully", invoiceNumber="INV-2026-05-0002")
    # Setup 100, and 27 of 31 days of 50 (43.55) and of 30 (26.13).
    assert api.get(f"/billing/invoices/{answer['invoiceId']}")["totalAmount"] == Decimal("169.68")
    assert api.post("/billing/invoices", fill(RANGE, world), expect=400)["code"] == "NOTHING_TO_BILL"


def test_a_preview_shows_the_next_run_and_stores_nothing(api, world):
    before = stored()
    (invoice,) = api.get("/billing/invoices/preview", resellerId=world.reseller)["invoices"]

    assert_has(invoice, invoiceId=None, invoiceDate="2026-05-15T00:00:00Z", totalAmount=Decimal("169.68"))
    assert stored() == before


def test_a_payment(api, world):
    body = fill(PAYMENT, world) | {"transactionReference": "TXN-2", "receiptNo": "RCP-2", "notes": "By hand"}
    answer = api.post("/billing/payments", body)
    payment = api.get(f"/billing/payments/{answer['paymentId']}")

    assert_has(answer, status=201, message="Payment recorded successfully")
    assert_has(payment, **{name: value for name, value in body.items() if name != "invoicePayments"})
    assert_has(payment, resellerName="Northfield Motors", paymentStatus="PartiallyPaid")
    assert_has(payment, **dict.fromkeys(["paymentDate", "createdAt", "updatedAt"], "2026-05-10T12:00:00Z"))
    assert payment["invoicePayments"] == [
        {"paymentDetailsId": ANY, "invoiceId": world.invoice, "invoiceNumber": "INV-2026-04-0001", "paidAmount": 10}
    ]
    assert api.post("/billing/payments", body) == answer
    api.post("/billing/payments", body | {"totalAmount": 11}, expect=409)


def test_a_price_is_added_changed_and_cancelled(api, world):
    body = fill(PRICE, world) | {"scrapingSourceId": world.source, "status": "Active", "effectiveTo": None}
    answer = api.post("/billing/configuration", body, expect=200)
    address = f"/billing/configuration/{answer['billingConfigId']}"

    assert_has(answer, status=200, message="Billing configuration created successfully")
    price = api.get(address)
    assert_has(price, resellerId=world.reseller, resellerName="Northfield Motors", scrapingSourceId=world.source)
    assert_has(price, billingConfigurationType="MonthlySubscription", price=60, status="Scheduled")
    assert_has(price, effectiveFrom="2026-07-01T00:00:00Z", effectiveTo=None, createdAt=ANY, updatedAt=ANY)

    changed = api.put(address, body | {"price": "0.0125", "status": 3, "effectiveTo": "2026-12-31T23:59:59Z"})
    assert "ends on 2026-12-31" in changed.pop("warnings")[0]
    assert changed == {"status": 200, "message": "Billing configuration updated successfully"}
    assert_has(api.get(address), price=Decimal("0.0125"), effectiveTo="2026-12-31T23:59:59Z")
    api.delete(address)
    api.get(address, expect=404)
    api.put(address, body, expect=404)


def test_a_reseller_has_defaults_and_a_patch_changes_only_what_it_names(api):
    reseller = api.post("/resellers", {"name": "Acme", "taxId": "DE1"})
    address = f"/resellers/{reseller['resellerId']}"

    assert_has(reseller, currency="USD", invoiceGrouping="Consolidated", paymentTermsDays=30, billingHold=False)
    assert api.patch(address, {"billingHold": True}) == reseller | {"billingHold": True} == api.get(address)


@pytest.mark.parametrize("path", ["/resellers/{reseller}", "/dealers/{dealer}", "/sources/{source}"])
def test_what_was_read_can_be_sent_back_with_a_new_name(api, world, path):
    renamed = api.get(fill(path, world)) | {"name": "Renamed"}

    assert api.patch(fill(path, world), renamed) == renamed


def test_a_dealer_and_its_source_end_with_the_month(api, world):
    address, end = f"/dealers/{world.dealer}", "2026-05-31T00:00:00Z"
    removal = api.delete(f"{address}/sources/{world.source}", requestedDate="2026-05-09")

    assert_has(api.put(f"{address}/sources/{world.source}/disable"), status=200, scheduledRemovalDate=end)
    assert "the last source" in removal.pop("warnings")[0]
    assert removal == {
        "status": 200,
        "message": "This source will be removed on 2026-05-31. You will continue to be billed until that date.",
        "scheduledRemovalDate": end,
    }
    assert api.put(f"{address}/status", {"status": "Disable"}) == {
        "status": 200,
        "message": "Dealer deactivation scheduled for 2026-05-31. Full monthly charges apply.",
        "scheduledDeactivationDate": end,
    }
    assert_has(api.get(address), status="Active", scheduledDeactivationDate=end, scrapingSourceIds=[world.source])
    assert api.put(f"{address}/status", {"status": "Active"})["scheduledDeactivationDate"] is None


def test_a_batch_of_usage_keeps_its_good_rows(api, world):
    row = fill(USAGE, world)
    rows = [row, row | {"transactionId": "t-2", "recordCount": -1}, row, None, row | {"recordCount": 6}]
    receipt = api.post("/usage/transactions", {"transactions": rows}, expect=200)

    assert_has(receipt, accepted=1, duplicates=1)
    assert [rejection["index"] for rejection in receipt["rejected"]] == [1, 3, 4]
    assert "recordCount" in receipt["rejected"][0]["message"]
    assert_has(api.get("/billing/usage")["data"][0], dealerId=world.dealer, date="2026-05-09T00:00:00Z", recordCount=5)


def test_events_carry_their_payloads(api, world, clock):
    dealer = api.post("/dealers", fill(DEALER, world))["dealerId"]
    api.post(f"/dealers/{dealer}/sources", {"sourceId": world.spare_source})
    api.delete(f"/dealers/{dealer}/sources/{world.source}")
    api.put(f"/dealers/{dealer}/status", {"status": "Disable"})
    payment = api.post("/billing/payments", fill(PAYMENT, world) | {"totalAmount": "61.33", "invoicePayments": []})
    clock.move_to(instant("2026-06-01"))
    announce_ends(context=context_at("2026-06-01"))
    announce_overdue(context=context_at("2026-06-01"))

    today, end = "2026-05-10T00:00:00Z", "2026-05-31T00:00:00Z"
    onboarded = {"onboardedDate": today, "activeSourceCount": 1, "scrapingSourceIds": [world.source]}
    payloads = {
        "DealerOnboarded": {"dealerId": dealer, "resellerId": world.reseller, **onboarded},
        "ScrapingSourceAdded": {
            "dealerId": dealer,
            "sourceType": "CarGurus",
            "addedDate": today,
            "sourceMonthlyFee": 40,
        },
        "ScrapingSourceRemovalScheduled": {"dealerId": dealer, "sourceType": "Craigslist", "scheduledRemovalDate": end},
        "ScrapingSourceRemoved": {"dealerId": dealer, "sourceType": "Craigslist", "removedDate": end},
        "DealerDeactivationScheduled": {"dealerId": dealer, "scheduledDeactivationDate": end},
        "DealerDeactivated": {"dealerId": dealer, "deactivatedDate": end},
        "InvoiceGenerated": {"invoiceId": world.may_invoice, "totalAmount": 133, "occurredUtc": "2026-05-01T00:00:00Z"},
        "InvoicePaid": {"invoiceId": world.invoice, "paidDate": today},
        "InvoiceOverdue": {"invoiceId": world.may_invoice, "remainingAmount": 133},
        "PaymentRecorded": {"paymentId": payment["paymentId"], "totalAmount": Decimal("61.33")},
    }
    for type, payload in payloads.items():
        assert_has(api.get("/events", type=type)["data"][0], type=type, **payload)
    events = api.get("/events")["data"]
    assert (
        len({each["messageId"] for each in events}) == len({each["idempotencyKey"] for each in events}) == len(events)
    )
    assert api.get("/events")["data"] == events
