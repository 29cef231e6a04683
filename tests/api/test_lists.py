"""Filters, pages, and what a list costs."""

from urllib.parse import parse_qs

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.api.routes import EXAMPLES, LISTS, fill
from tests.api.world import WholeWorld

# How many rows each query finds in two worlds.
FILTERS = {
    "/billing/invoices": {
        "": 4,
        "resellerid={reseller}": 2,
        "paymentStatuses=Pending": 2,
        "paymentStatuses=unpaid,PARTIALLYPAID": 4,
        "paymentStatuses=1&PaymentStatuses=2": 4,
        "paymentStatuses=3,Cancelled,Overdue": 0,
        "startDate=2026-05-01": 2,
        "endDate=2026-04-15": 2,
        "endDate=2026-04-14T23:59:59Z": 0,
        "billingPeriod=2026-04": 4,
        "billingPeriod=2026-05": 2,
        "invoiceNumber=INV-2026-04-0002": 1,
        "includeItems=false": 4,
    },
    "/billing/payments": {
        "resellerId={reseller}": 1,
        "paymentStatuses=PartiallyPaid": 2,
        "paymentStatuses=Pending,Paid": 0,
        "paymentMethod=2": 2,
        "paymentMethod=cash": 0,
        "startDate=2026-05-02T12:30:00+02:00": 2,
        "startDate=2026-05-02T10:30:01": 0,
        "endDate=2026-05-02": 2,
        "endDate=2026-05-02T10:30:00Z": 2,
        "endDate=2026-05-01": 0,
        "startDate=0001-01-01&endDate=9999-12-31": 2,
    },
    "/billing/configuration": {
        "resellerId={reseller}": 6,
        "priceListId={reseller}": 0,
        "dealerId={dealer}": 0,
        "billingConfigurationType=3": 2,
        "scrapingSourceId={source}": 2,
        "minPrice=50&maxPrice=55": 4,
        "status=1": 10,
        "status=2": 0,
        "status=scheduled": 2,
        "effectiveFrom=2026-06-01": 2,
        "effectiveTo=2026-05-31": 10,
        "searchkeyword=setup": 2,
        "searchKeyword=55": 2,
        "searchKeyword=Scheduled": 2,
        "searchKeyword=2026-06-01": 4,
        "searchKeyword=%25": 0,
    },
    "/billing/charges": {
        "resellerId={reseller}": 9,
        "dealerId={dealer}": 6,
        "billingType=3": 2,
        "billingPeriod=2026-05": 10,
        "startDate=2026-05-05": 6,
        "endDate=2026-04-08": 8,
        "isInvoiced=false": 6,
        "isInvoiced=True": 12,
        "includeCancelled=true": 18,
    },
    "/billing/usage": {
        "resellerId={reseller}": 1,
        "dealerId={new_dealer}": 0,
        "startDate=2026-04-20&endDate=2026-04-20": 2,
        "startDate=2026-04-21": 0,
        "endDate=2026-04-19": 0,
    },
    "/usage/transactions": {
        "": 2,
        "transactionId={usage_row}": 1,
        "resellerId={reseller}": 1,
        "dealerId={dealer}": 1,
        "dealerId={new_dealer}": 0,
        "startDate=2026-04-20&endDate=2026-04-20": 2,
        "startDate=2026-04-20T00:00:01Z": 0,
        "endDate=2026-04-19": 0,
        "isWithdrawn=false": 2,
        "isWithdrawn=true": 0,
    },
    "/dealers": {
        "resellerId={reseller}": 2,
        "status=Active": 4,
        "status=Disable": 0,
        "searchKeyword=zenith": 2,
        "externalId=Zenith Autos": 0,
    },
    "/resellers": {"searchKeyword=north": 1, "billingHold=true": 0, "billingHold=false": 2, "externalId=north": 0},
    "/sources": {"searchKeyword=LIST": 1, "status=Active": 2, "status=Disabled": 0},
    "/events": {"type=invoicegenerated,PaymentRecorded": 6, "startDate=2026-05-05": 2, "endDate=2026-04-15": 4},
}

RATES = {
    "operatorId={sender_name}": 1,
    "direction=OUTBOUND": 2,
    "direction=INBOUND": 0,
    "currency=usd": 2,
    "currency=EUR": 0,
}
WHOLE_FILTERS = {
    "/billing/exchange-rates": {
        "currency=chf": 1,
        "currency=EUR": 0,
        "startDate=2026-04-11": 0,
        "endDate=2026-04-10": 2,
    },
    "/billing/price-lists": {"searchKeyword=of north": 1, "currency=usd": 2, "currency=EUR": 0},
    "/v1/admin/pricing": RATES | {"accountTier=STANDARD": 2, "accountTier=BULK": 0},
    "/v1/admin/operator-costs": RATES,
    "/v1/billing/invoices": {"accountId={sender_name}": 1, "status=finalized": 2, "status=DRAFT": 0},
    "/billing/credit-notes": {
        "resellerId={reseller}": 1,
        "invoiceId={may_invoice}": 0,
        "startDate=2026-05-07&endDate=2026-05-07": 2,
        "endDate=2026-05-06": 0,
    },
    "/billing/discounts": {"": 2, "resellerId={reseller}": 1, "dealerId={dealer}": 0, "sourceId={source}": 0},
    "/billing/earlier-credits": {"resellerId={reseller}": 0, "undecided=false": 2, "undecided=true": 0},
    "/billing/allocations": {"resellerId={reseller}": 2, "invoiceId={may_invoice}": 0},
    "/billing/refunds": {"": 2, "resellerId={reseller}": 1},
}


@pytest.mark.parametrize("filters", [FILTERS, pytest.param(WHOLE_FILTERS, marks=pytest.mark.whole)])
def test_each_filter_finds_its_rows(api, world, other, filters):
    def count(path, query):
        return api.get(path, **parse_qs(fill(query, world)))["totalNumber"]

    assert {path: {query: count(path, query) for query in queries} for path, queries in filters.items()} == filters


def test_every_filter_is_tried_above():
    for example in LISTS:
        tried = {name.lower() for query in (FILTERS | WHOLE_FILTERS)[example.path] for name in parse_qs(query)}
        paging = {
            "pagenumber",
            "rowsperpage",
            *(["after"] if example.path == "/events" else []),
        }  # See test_polling.py.
        assert {name.lower() for name in example.spec.query().fields} - tried == paging


def test_pages_of_rows_on_one_date_hold_each_row_once(api, story):
    ids = [str(story.pay("1", on="2026-04-01").id) for _ in range(23)]
    pages = [api.get("/billing/payments", pagenumber=number, rowsperpage=5) for number in range(1, 7)]

    assert sorted(row["paymentId"] for page in pages for row in page["data"]) == sorted(ids)
    assert [(len(page["data"]), page["hasPreviousPage"], page["hasNextPage"]) for page in pages] == [
        (5, False, True),
        *[(5, True, True)] * 3,
        (3, True, False),
        (0, True, False),
    ]
    assert {(page["totalNumber"], page["totalPages"], page["rowsPerPage"]) for page in pages} == {(23, 5, 5)}


def test_page_sizes(api):
    assert api.get("/billing/configuration")["rowsPerPage"] == 10
    assert api.get("/billing/invoices")["rowsPerPage"] == api.get("/billing/payments")["rowsPerPage"] == 50
    for example in LISTS:
        assert api.get(example.path, rowsPerPage=501)["rowsPerPage"] == 500


@pytest.mark.whole
def test_reading_takes_no_more_queries_when_there_are_more_rows(api, world):
    def queries(example):
        with CaptureQueriesContext(connection) as captured:
            example.send(api, world, expect=200)
        return len(captured)

    reads = [example for example in EXAMPLES if example.method == "GET"]
    reads = [each for each in reads if not each.path.endswith("/archive")]  # A worker prints each document.
    few = {str(example): queries(example) for example in reads}
    for number in range(3):
        WholeWorld(f"Reseller {number}")
        world.story.onboard(f"Dealer {number}", on="2026-05-06", sources=["Craigslist", "CarGurus"])

    assert {str(example): queries(example) for example in reads} == few
    assert (
        max(few[str(example)] for example in LISTS) <= 7
    )  # The key, the count, the page, and a payment's four children.
