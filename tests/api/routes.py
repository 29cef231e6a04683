"""One valid request for every route. The tests of access, bad input and query counts run over this table."""

import json
import re
from dataclasses import dataclass, field

from django.urls import URLResolver, get_resolver, resolve

from core.api.pagination import PageQuerySerializer
from core.api.views import ANY_SCOPE, BaseView
from tests.api.ads_routes import ads_examples
from tests.api.messaging_invoice_routes import messaging_invoice_examples
from tests.api.policy_routes import policy_examples
from tests.api.rating_routes import rating_examples

PRICE = {"resellerId": "{reseller}", "billingConfigurationType": 2, "price": 60, "effectiveFrom": "2026-07-01"}
DEALER = {"resellerId": "{reseller}", "name": "New Dealer", "scrapingSourceIds": ["{source}"]}
DISCOUNT = {"resellerId": "{reseller}", "name": "Launch", "percent": 15, "fromMonth": "2026-07"}
RANGE = {"resellerId": "{reseller}", "startDate": "2026-05-01", "endDate": "2026-05-31"}
DAYS = {"startDate": "2026-04-01", "endDate": "2026-05-31"}
SHARE = {"invoiceId": "{invoice}", "amountPaid": 10}
PAYMENT = {"resellerId": "{reseller}", "totalAmount": 10, "paymentMethod": "Cash", "invoicePayments": [SHARE]}
REFUND = {"resellerId": "{reseller}", "amount": 10, "paymentMethod": "Cash"}
TIERS = {"tierMode": "Volume", "tiers": [{"upTo": None, "price": "0.08"}]}
DEACTIVATED = {
    "type": "DealerDeactivatedEvent",
    "messageId": "m-1",
    "dealerId": "{dealer}",
    "deactivatedDate": "2026-05-10",
}
MOVE = {"resellerId": "{second_reseller}", "fromMonth": "2026-07"}
COMPANY = {"name": "Acme", "bankAccounts": [{"currency": "EUR", "iban": "DE89370400440532013000"}]}
WHY = {"reason": "A mistake"}
USAGE = {
    "transactionId": "t-1",
    "dealerId": "{dealer}",
    "operationType": "Insert",
    "recordCount": 5,
    "transactionDate": "2026-05-09T08:00:00Z",
}


def fill(template, world):
    """Put a world's ids in place of names such as {dealer}."""
    return json.loads(re.sub(r"\{(\w+)\}", lambda name: getattr(world, name[1]), json.dumps(template)))


@dataclass
class Example:
    request: str
    scope: str
    body: dict | None = None
    query: dict = field(default_factory=dict)
    status: int = 200
    allow_bound: bool = False  # Whether a credential that is bound to an account may call it.
    owner: str = "reseller"  # The world's name for the id of that account.

    def __post_init__(self):
        self.method, self.path = self.request.split()

    def __str__(self):
        return self.request

    @property
    def match(self):
        return resolve(re.sub(r"\{\w+\}", "00000000-0000-0000-0000-000000000000", self.path))

    @property
    def spec(self):
        return getattr(self.match.func.view_class, self.method.lower()).spec

    def send(self, api, world, *, suffix="", **more):
        path, body, query = fill([self.path, self.body, self.query], world)
        return api.call(self.method, path + suffix, body, **query, **more)


EXAMPLES = [
    Example("GET /me", ANY_SCOPE, allow_bound=True),
    Example("GET /events", "events.read"),
    Example("POST /events", "accounts.write", DEACTIVATED, status=202),
    Example("GET /billing/approvals/{approval}", "billing.read"),
    Example("POST /billing/portal-sessions", "accounts.write", {"resellerId": "{reseller}"}, status=201),
    Example("GET /billing/company", "billing.settings.view.all"),
    Example("PUT /billing/company", "billing.settings.manage", COMPANY),
    Example("GET /resellers", "accounts.read", allow_bound=True),
    Example("POST /resellers", "accounts.write", {"name": "New Reseller"}, status=201),
    Example("GET /resellers/{reseller}", "accounts.read", allow_bound=True),
    Example("PATCH /resellers/{reseller}", "accounts.write", {"name": "Renamed", "status": "Disable"}),
    Example("PUT /resellers/{reseller}/status", "accounts.write", {"status": "Disable"}),
    Example("PUT /resellers/{reseller}/term", "billing.settings.manage", {"billingTerm": 3, "fromMonth": "2026-07"}),
    Example("GET /billing/discounts", "billing.settings.view.all", allow_bound=True),
    Example("POST /billing/discounts", "billing.settings.manage", DISCOUNT, status=201),
    Example("GET /billing/discounts/{discount}", "billing.settings.view.all", allow_bound=True),
    Example("PUT /billing/discounts/{discount}/end", "billing.settings.manage", {"throughMonth": "2026-12"}),
    Example("GET /sources", "accounts.read", allow_bound=True),
    Example("POST /sources", "accounts.write", {"name": "New Source"}, status=201),
    Example("GET /sources/{source}", "accounts.read", allow_bound=True),
    Example("PATCH /sources/{source}", "accounts.write", {"name": "Renamed"}),
    Example("GET /dealers", "accounts.read", allow_bound=True),
    Example("POST /dealers", "accounts.write", DEALER, status=201, allow_bound=True),
    Example("GET /dealers/{dealer}", "accounts.read", allow_bound=True),
    Example("PATCH /dealers/{dealer}", "accounts.write", {"name": "Renamed"}, allow_bound=True),
    Example("PUT /dealers/{dealer}/status", "accounts.write", {"status": "Disable"}, allow_bound=True),
    Example(
        "POST /dealers/{dealer}/sources", "accounts.write", {"sourceId": "{spare_source}"}, status=201, allow_bound=True
    ),
    Example("DELETE /dealers/{dealer}/sources/{source}", "accounts.write", allow_bound=True),
    Example("PUT /dealers/{dealer}/sources/{source}/disable", "accounts.write", allow_bound=True),
    Example("GET /billing/price-lists", "billing.settings.view.all", allow_bound=True),
    Example("POST /billing/price-lists", "billing.settings.manage", {"name": "Gold", "currency": "USD"}, status=201),
    Example("GET /billing/price-lists/{price_list}", "billing.settings.view.all", allow_bound=True),
    Example(
        "PUT /resellers/{reseller}/price-list",
        "billing.settings.manage",
        {"priceListId": "{price_list}", "fromMonth": "2026-08"},
    ),
    Example("GET /billing/configuration", "billing.settings.view.all", allow_bound=True),
    Example("POST /billing/configuration", "billing.settings.manage", PRICE),
    Example("GET /billing/configuration/{price}", "billing.settings.view.all", allow_bound=True),
    Example("PUT /billing/configuration/{price}", "billing.settings.manage", PRICE),
    Example("DELETE /billing/configuration/{price}", "billing.settings.manage"),
    Example(
        "POST /billing/price-changes",
        "billing.settings.manage",
        {"resellerIds": ["{reseller}"], "percent": 5, "fromMonth": "2026-09"},
    ),
    Example("POST /usage/transactions", "usage.write", {"transactions": [USAGE]}),
    Example("GET /usage/transactions", "billing.read", allow_bound=True),
    Example("GET /billing/usage", "billing.read", allow_bound=True),
    Example("GET /billing/usage/summary", "billing.read", query=RANGE, allow_bound=True),
    Example(
        "GET /billing/costs",
        "billing.read",
        query={"resellerId": "{reseller}", "billingPeriod": "2026-04"},
        allow_bound=True,
    ),
    Example("GET /billing/charges", "billing.read", allow_bound=True),
    Example("GET /billing/charges/{charge}/explanation", "billing.read", allow_bound=True),
    Example("GET /billing/invoices", "billing.read", allow_bound=True),
    Example("POST /billing/invoices", "billing.write", RANGE, status=201),
    Example("GET /billing/invoices/preview", "billing.read", query={"resellerId": "{reseller}"}, allow_bound=True),
    Example("GET /billing/invoices/archive", "billing.read", allow_bound=True),
    Example("GET /billing/invoices/{invoice}", "billing.read", allow_bound=True),
    Example("GET /billing/invoices/{invoice}/export", "billing.read", allow_bound=True),
    Example("GET /billing/payments", "billing.read", allow_bound=True),
    Example("POST /billing/payments", "billing.write", PAYMENT, status=201),
    Example("GET /billing/payments/{payment}", "billing.read", allow_bound=True),
    Example("POST /billing/payments/{payment}/reverse", "billing.write", WHY),
    Example("GET /billing/refunds", "billing.read", allow_bound=True),
    Example("POST /billing/refunds", "billing.write", REFUND, status=201),
    Example("POST /billing/refunds/{refund}/reverse", "billing.write", WHY),
    Example("GET /billing/allocations", "billing.read", allow_bound=True),
    Example(
        "POST /billing/allocations",
        "billing.write",
        {"resellerId": "{reseller}", "invoicePayments": [SHARE]},
        status=201,
    ),
    Example("POST /billing/allocations/{allocation}/move", "billing.write", {"invoiceId": "{may_invoice}"}),
    Example("GET /billing/invoices/{invoice}/queries", "billing.read", allow_bound=True),
    Example(
        "POST /billing/invoices/{invoice}/queries", "billing.write", {"message": "Why?"}, status=201, allow_bound=True
    ),
    Example("PUT /billing/invoices/{invoice}/dispute", "billing.write", WHY | {"disputed": True}),
    Example("POST /billing/invoices/{may_invoice}/void", "billing.write", WHY),
    Example("GET /billing/credit-notes", "billing.read", allow_bound=True),
    Example("POST /billing/credit-notes", "billing.write", WHY | {"invoiceId": "{invoice}", "amount": 1}, status=201),
    Example("GET /billing/credit-notes/archive", "billing.read", allow_bound=True),
    Example("GET /billing/credit-notes/{credit_note}", "billing.read", allow_bound=True),
    Example("GET /billing/credit-notes/{credit_note}/export", "billing.read", allow_bound=True),
    Example("POST /billing/charges/{charge}/waive", "billing.write", WHY | {"earlierCredits": "Keep"}),
    Example("POST /billing/charges/{waived_charge}/rebill", "billing.write", WHY),
    Example("POST /billing/invoices/{void_invoice}/rebill", "billing.write", WHY),
    Example("GET /billing/earlier-credits", "billing.read"),
    Example("PUT /billing/earlier-credits/{earlier_credit}", "billing.write", {"treatment": "Offset"}),
    Example("POST /dealers/{dealer}/move", "billing.settings.manage", MOVE, status=201),
    Example("POST /dealers/{dealer}/move/undo", "billing.settings.manage", {"reason": "A mistake"}),
    Example("POST /dealers/{new_dealer}/correct", "billing.write", WHY | {"onboardedDate": "2026-05-04"}),
    Example("POST /dealers/{new_dealer}/sources/{source}/correct", "billing.write", WHY | {"addedDate": "2026-05-06"}),
    Example("POST /billing/configuration/{record_price}/correct", "billing.write", WHY | TIERS),
    Example("POST /usage/transactions/withdraw", "billing.write", WHY | {"transactionIds": ["{usage_row}"]}),
    Example("POST /dealers/{new_dealer}/sources/{source}/cancel", "billing.write", WHY),
    Example("POST /dealers/{new_dealer}/cancel", "billing.write", WHY),
    *ads_examples(Example),
    *policy_examples(Example),
    *rating_examples(Example),
    *messaging_invoice_examples(Example),
    Example("POST /token/debit", "tokens.write", {"user_id": "{user}"}),
    Example("POST /token/grant", "tokens.write", {"user_id": "{user}", "amount": 5}),
    Example("POST /token/revoke", "tokens.write", {"user_id": "{user}", "amount": 1, "reason": "A mistake"}),
    Example("PUT /token/users/{user}", "tokens.write", {"debit_amount": 2, "overdraft": 1}),
    Example("GET /token/balance/{user}", "tokens.read"),
    Example("GET /billing/periods", "billing.read"),
    Example("POST /billing/periods/close", "billing.write", {"billingPeriod": "2026-04", "reason": "Agreed"}),
    Example("GET /billing/exchange-rates", "billing.read"),
    Example(
        "POST /billing/exchange-rates",
        "billing.write",
        {"date": "2026-05-04", "currency": "GBP", "rate": "1.25"},
        status=201,
    ),
    Example("GET /billing/ledger-accounts", "billing.read"),
    Example("PUT /billing/ledger-accounts", "billing.settings.manage", {"key": "Cash", "code": "1010"}),
    Example("GET /billing/balance", "billing.read", query={"resellerId": "{reseller}"}, allow_bound=True),
    Example("GET /billing/statement", "billing.read", query=RANGE, allow_bound=True),
    Example("GET /billing/reports/ageing", "billing.read"),
    Example("GET /billing/reports/revenue", "billing.read", query=DAYS),
    Example("GET /billing/reports/tax", "billing.read", query=DAYS),
    Example("GET /billing/reports/ec-sales", "billing.read", query=DAYS),
    Example("GET /billing/reports/journal", "billing.read", query=DAYS),
    Example("GET /billing/reports/mrr", "billing.read", query={"startMonth": "2026-04", "endMonth": "2026-05"}),
    Example("GET /billing/reports/recognition", "billing.read", query={"month": "2026-04"}),
    Example("GET /billing/reports/month-end", "billing.read", query={"month": "2026-04"}),
]
# These refuse the unbound credential that the tests over EXAMPLES use. test_me.py covers them.
BOUND_ONLY = [Example("PATCH /me/account", "accounts.write", {"language": "de"}, allow_bound=True)]
LISTS = [each for each in EXAMPLES if each.spec.query and issubclass(each.spec.query, PageQuerySerializer)]

# These need no token. The admin has a login of its own.
PUBLIC = {
    "",
    "admin",
    "admin/",
    "favicon.ico",
    "hangfire",
    "health",
    "health/live",
    "health/ready",
    "api/schema",
    "api/docs",
    "swagger",
}
PUBLIC |= {"api/billing/payments/health", "files/<str:token>", "billing/stripe/webhook"}


def failure(response):
    """Return a failure as `{message, code}`, having checked that it has the format of its route's product."""
    body = response.body
    if not response.request["PATH_INFO"].startswith("/api/billing/"):
        return body
    assert set(body) == {"error", "errorCode"}
    return {"message": body["error"], "code": body["errorCode"]}


def guarded_views(patterns=None, prefix=""):
    """Yield the route and view of everything in the URL map that is not PUBLIC."""
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        route = prefix + str(pattern.pattern)
        if isinstance(pattern, URLResolver):
            if route not in ("admin/", "portal", "pay/"):  # Each has its own tests of access.
                yield from guarded_views(pattern.url_patterns, route)
        elif route not in PUBLIC:
            yield route, getattr(pattern.callback, "view_class", pattern.callback)


def operations():
    methods = BaseView.http_method_names
    return {(method.upper(), route) for route, view in guarded_views() for method in methods if hasattr(view, method)}
