"""One valid request for every route of ads, and the advertiser that they name."""

from products.ads.tests.advertiser import SPRING, Advertiser

ADS, ADMIN = "/api/v1/ads-billing", "/api/v1/admin/ads-billing"
CLICK = {"advertiserId": "{advertiser}", "campaignId": str(SPRING), "adId": str(SPRING), "chargeType": 2, "amount": 5}
INCREASE = {"advertiserId": "{advertiser}", "requestedAmount": 5}
APRIL = {"billingAccountId": "{ad_account}", "startDate": "2026-04-01", "endDate": "2026-04-30"}


def add_advertiser(world):
    """Its limit covers any sound amount: a charge that the limit refused would rightly be stored."""
    advertiser = Advertiser(limit=10**12, funding="CreditCard")
    advertiser.charge("100")
    world.ad_charge = str(advertiser.account.ad_charges.get().id)
    world.ad_invoice = str(advertiser.bill(on="2026-05-09")[0].id)
    world.ad_account, world.advertiser = str(advertiser.id), str(advertiser.advertiser_id)


def ads_examples(example):
    account, managed = ADS + "/accounts/{ad_account}", ADMIN + "/accounts/{ad_account}"
    own = {"allow_bound": True, "owner": "ad_account"}
    return [
        example(f"POST {ADS}/accounts", "ads.write", {"advertiserId": str(SPRING)}, status=201),
        example(f"GET {account}", "ads.read", **own),
        example(f"GET {account}/balance", "ads.read", **own),
        example(f"POST {account}/add-funds", "ads.write", {"amount": 10}),
        example(f"POST {account}/top-ups", "ads.write", {"amount": 10}, status=201, **own),
        example(f"PUT {account}/threshold", "ads.write", {"amount": 10, "autoCharge": True}),
        example(f"POST {ADS}/charges", "ads.write", {"charges": [CLICK]}),
        example(f"POST {ADS}/charges/withdraw", "ads.write", {"chargeIds": ["{ad_charge}"], "reason": "Fraud"}),
        example(f"GET {ADS}/credit-lines/{{advertiser}}", "ads.read", **own),
        example(f"POST {ADS}/credit-lines/request", "ads.write", INCREASE, status=202, **own),
        example(f"GET {ADS}/invoices", "ads.read", **own),
        example(f"GET {ADS}/invoices/{{ad_invoice}}", "ads.read", **own),
        example(f"GET {ADS}/invoices/{{ad_invoice}}/download", "ads.read", **own),
        example(f"GET {ADMIN}/accounts", "ads.admin"),
        example(f"GET {ADMIN}/accounts/stats", "ads.admin"),
        example(f"POST {managed}/suspend", "ads.admin", {"reason": "Fraud"}),
        example(f"POST {managed}/reactivate", "ads.admin"),
        example(f"PUT {managed}/credit-limit", "ads.admin", {"newCreditLimit": 10}),
        example(f"PUT {managed}/payment-method", "ads.admin", {"paymentMethod": "Prepaid"}),
        example(f"GET {ADMIN}/charges", "ads.admin"),
        example(f"GET {ADMIN}/charges/stats", "ads.admin"),
        example(f"GET {ADMIN}/charges/analytics/by-advertiser", "ads.admin"),
        example(f"GET {ADMIN}/invoices", "ads.admin"),
        example(f"GET {ADMIN}/invoices/stats", "ads.admin"),
        example(f"POST {ADMIN}/invoices/{{ad_invoice}}/mark-paid", "ads.admin"),
        example(f"POST {ADMIN}/invoices/regenerate", "ads.admin", APRIL),
    ]
