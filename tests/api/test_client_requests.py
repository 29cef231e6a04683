"""Every name that the clients of the five products send, as they spell it. None may ever be refused as unknown."""

from uuid import UUID

import pytest

from tests.api.ads_routes import ADMIN, ADS
from tests.api.routes import fill
from tests.api.world import undone

ID = str(UUID(int=9))
POLICY = "/api/billing/accounts/{policy}"
DAYS = "StartDate=2026-04-01&EndDate=2026-05-31T23:59:59Z"
PAGE, AD_PAGE = "PageNumber=1&RowsPerPage=25", "pageNumber=1&pageSize=5"
BASE = {"resellerId": "{reseller}", "scrapingSourceId": None, "effectiveFrom": "2026-08-01T00:00:00Z"}
FOR_SOURCE = BASE | {"billingConfigurationType": "MonthlySubscription", "scrapingSourceId": "{source}"}
CLICK = {"AdvertiserId": "{advertiser}", "CampaignId": ID, "AdId": ID, "ChargeType": "click", "Amount": 7}
PREMIUM_PAID = {"accountId": "{policy}", "amount": 40.5, "referenceNumber": "WIRE-7"}
ENVELOPE = {"MessageId": ID, "OccurredUtc": "2026-05-10T08:00:00Z", "IdempotencyKey": "k-1", "CustomerId": "{policy}"}
ROUTE = {"operatorId": "isletel", "direction": "INBOUND", "currency": "USD", "effectiveFrom": "2026-06-01"}

RESELLERS = [
    ("POST /billing/configuration", FOR_SOURCE | {"price": 32.5, "status": "Active", "effectiveTo": None}),
    ("POST /billing/configuration", BASE | {"billingConfigurationType": "Setup", "price": 80, "status": "Active"}),
    (
        "PUT /billing/configuration/{price}",
        BASE | {"billingConfigurationType": 2, "price": 58, "status": 3, "effectiveTo": "2027-01-31T23:59:59Z"},
    ),
    ("GET /billing/configuration?&searchkeyword=north&pagenumber=1&rowsperpage=5", None),
    (
        "GET /billing/configuration?ResellerId={reseller}&BillingConfigurationType=1&MinPrice=1&MaxPrice=500"
        f"&Status=Active&EffectiveFrom=2026-01-01&EffectiveTo=2026-12-31&SearchKeyword=&{PAGE}",
        None,
    ),
    (
        "POST /billing/invoices",
        {"resellerId": "{reseller}", "startDate": "2026-05-01T00:00:00Z", "endDate": "2026-05-31T23:59:59Z"},
    ),
    (
        "GET /billing/invoices?resellerid={reseller}&PaymentStatuses[0]=Pending&PaymentStatuses[1]=Paid"
        f"&PaymentStatuses[2]=Overdue&PaymentStatuses[3]=Cancelled&billingPeriod=2026-04&{DAYS}&{PAGE}",
        None,
    ),
    ("GET /billing/invoices/{invoice}", None),
    ("GET /billing/invoices/{invoice}/export", None),
    (
        "POST /billing/payments",
        {
            "resellerId": "{reseller}",
            "totalAmount": 45,
            "paymentMethod": "Check",
            "invoicePayments": [
                {"invoiceId": "{invoice}", "amountPaid": 15},
                {"invoiceId": "{may_invoice}", "amountPaid": 30},
            ],
            "transactionReference": "CHQ-4471",
            "receiptNo": "R-88",
            "notes": "Handed in at the desk",
        },
    ),
    (
        "GET /billing/payments?resellerId={reseller}&paymentStatuses=Pending&paymentStatuses=PartiallyPaid"
        f"&PaymentMethod=2&{DAYS}&{PAGE}",
        None,
    ),
    ("GET /billing/payments/{payment}", None),
    ("PUT /dealers/{dealer}/status", {"status": "Disable"}),
    ("DELETE /dealers/{dealer}/sources/{source}?requestedDate=2026-05-09", None),
    (
        "POST /usage/transactions",
        {
            "transactions": [
                {"transactionid": ID, "dealerid": "{dealer}", "sourceid": "{source}", "operationtype": "Update"}
                | {"recordcount": 12, "transactiondate": "2026-05-08", "createdat": "2026-05-08"}
            ]
        },
    ),
]
ADVERTISERS = [
    (f"POST {ADS}/accounts", {"AdvertiserId": ID, "WalletId": None, "PaymentMethod": "creditcard"}),
    (f"POST {ADS}/accounts/{{ad_account}}/add-funds", {"AccountId": "{ad_account}", "Amount": 2000}),
    (f"PUT {ADS}/accounts/{{ad_account}}/threshold", {"Amount": 9000, "AutoCharge": False}),
    (f"POST {ADS}/charges", CLICK | {"Currency": "VND", "ChargedAt": "2026-05-10T07:00:00Z"}),
    (f"POST {ADS}/charges", {"Charges": [CLICK | {"Currency": "VND", "Processed": False}]}),
    (f"GET {ADS}/invoices?billingAccountId={{ad_account}}&status=Issued&{AD_PAGE}", None),
    (f"POST {ADS}/credit-lines/request", {"AdvertiserId": "{advertiser}", "RequestedAmount": 700, "Reason": "Launch"}),
    (f"GET {ADMIN}/accounts?status=Active&paymentMethod=postpaid&{AD_PAGE}", None),
    (f"POST {ADMIN}/accounts/{{ad_account}}/suspend", {"Reason": "Under review"}),
    (f"POST {ADMIN}/accounts/{{ad_account}}/reactivate", {}),
    (f"PUT {ADMIN}/accounts/{{ad_account}}/credit-limit", {"NewCreditLimit": 4000}),
    (
        f"GET {ADMIN}/charges?advertiserId={{advertiser}}&campaignId={ID}&chargeType=Click&processed=true"
        f"&fromDate=2026-04-01&toDate=2026-04-30&{AD_PAGE}",
        None,
    ),
    (f"GET {ADMIN}/charges/analytics/by-advertiser?top=3", None),
    (f"GET {ADMIN}/invoices?status=2&fromDate=2026-05-01&toDate=2026-05-31&{AD_PAGE}", None),
    (f"POST {ADMIN}/invoices/{{ad_invoice}}/mark-paid", b"null"),
    (
        f"POST {ADMIN}/invoices/regenerate",
        {"BillingAccountId": "{ad_account}", "StartDate": "2026-04-01", "EndDate": "2026-04-30"},
    ),
]
POLICIES = [
    (
        "POST /api/billing/accounts",
        {"accountId": "A-77", "customerId": "C-77", "policyNumber": "P-77", "policyHolderName": "Quay Florists"}
        | {"currentPremiumOwed": 640.5, "billingCycle": "SemiAnnual", "effectiveDate": "2026-05-01T00:00:00Z"},
    ),
    (f"PUT {POLICY}/premium", {"accountId": "{policy}", "newPremiumOwed": 130, "changeReason": "A second van"}),
    (f"PUT {POLICY}/billing-cycle", {"newBillingCycle": "Annual", "changeReason": "Fewer bills"}),
    (f"POST {POLICY}/activate", {"accountId": "{policy}"}),
    (f"POST {POLICY}/suspend", {"suspensionReason": "In arrears"}),
    (f"POST {POLICY}/close", {"closureReason": "Moved abroad"}),
    ("POST /api/billing/payments", PREMIUM_PAID),
    ("POST /api/billing/payments/async", PREMIUM_PAID),
    (
        "POST /api/billing/events",
        ENVELOPE | {"Type": "FundsSettled", "TransactionId": "T-5", "Amount": 20, "SettledUtc": "2026-05-10"},
    ),
]
MESSAGING_AND_TOKENS = [
    (
        "POST /v1/billing/events",
        {
            "events": [
                {"messageId": ID, "tenantId": "tenant-1", "accountId": "{sender_name}", "accountTier": "STANDARD"}
                | {"operatorId": "{sender_name}", "direction": "OUTBOUND", "segmentCount": 2, "currency": "USD"}
                | {"chargedAt": "2026-05-10T07:00:00Z", "schemaVersion": 1}
            ]
        },
    ),
    ("GET /v1/billing/usage?accountId={sender}&from=2026-04-01&to=2026-04-30&granularity=hour", None),
    ("GET /v1/billing/invoices?accountId=acme", None),
    (
        "POST /v1/admin/pricing",
        ROUTE | {"accountTier": "BULK", "pricingModel": "FLAT_PER_MESSAGE", "unitPrice": 0.04, "effectiveTo": None},
    ),
    ("PATCH /v1/admin/pricing/{message_price}", {"effectiveTo": "2026-09-01"}),
    ("POST /v1/admin/operator-costs", ROUTE | {"costPerSegment": 0.01}),
    ("POST /v1/admin/invoices/{messaging_invoice}/void", None),
    ("POST /token/debit", {"user_id": "{user}"}),
]


@pytest.mark.whole
def test_the_requests_of_existing_clients_are_accepted(api, world):
    for request, body in [*RESELLERS, *ADVERTISERS, *POLICIES, *MESSAGING_AND_TOKENS]:
        method, address = fill(request, world).split()
        with undone():
            answer = api.call(method, address, body if isinstance(body, bytes) else fill(body, world))
        assert answer.status_code in (200, 201, 202), (request, answer.body)
        assert not isinstance(answer.body, dict) or not (answer.body.get("rejected") or answer.body.get("error"))
