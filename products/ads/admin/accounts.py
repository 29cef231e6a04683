from collections.abc import Iterator

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from accounts.admin.account_page import BaseAccountAdmin
from accounts.admin.parties import CUSTOMER_FACTS
from core.admin.columns import CREATED, badge, code, count, money, text
from core.admin.filters import choice_filter
from core.admin.tables import Table, related_table
from invoicing.models import Invoice
from payments.models import Payment
from products.ads.balances import with_funds
from products.ads.models import AdAccount, AdCharge, CreditRequest, DailySpend, Funding, Status


@admin.register(AdAccount)
class AdAccountAdmin(BaseAccountAdmin):
    list_display = [
        text("Name", "name"),
        text("Payment method", "funding"),
        money("Funds", lambda account: account.balance if account.is_prepaid else None),
        money("Owes", lambda account: None if account.is_prepaid else account.balance),
        money("Credit limit", "credit_limit"),
        badge("Status", "status", tones={Status.ACTIVE: "good", Status.SUSPENDED: "warning"}),
    ]
    detail_display = [
        text("Reason for status", "status_reason"),
        money("May still spend", "available"),
        money("Unbilled spend", "unbilled"),
        money("Threshold", "threshold"),
        text("Invoiced at threshold", "charges_at_threshold"),
        text("Email", "email"),
        *CUSTOMER_FACTS,
        count("Payment terms (days)", "payment_terms_days"),
        text("Billing hold", "billing_hold"),
        code("Advertiser id", "advertiser_id"),
        code("Wallet id", "wallet_id"),
        *CREATED,
    ]
    list_filter = [
        choice_filter("status", dict(Status.choices)),
        choice_filter("funding", dict(Funding.choices)),
        "billing_hold",
        "currency_code",
    ]
    search_fields = ["name", "email", "=id", "=advertiser_id"]
    search_help_text = "Name, email, id or advertiser id"
    ordering = ["name", "pk"]
    empty_message = "Open an account for an advertiser, here or through the API."

    def get_queryset(self, request: HttpRequest) -> QuerySet[AdAccount]:
        return with_funds(super().get_queryset(request))

    def overview(self, request: HttpRequest, record: AdAccount) -> Iterator[Table | None]:
        yield related_table(request, "Latest invoices", Invoice, most=5, account=record)
        yield related_table(request, "Latest payments", Payment, most=5, account=record)
        yield related_table(request, "Credit requests", CreditRequest, account=record)
        yield related_table(request, "Latest daily spend", DailySpend, account=record)
        yield related_table(request, "Latest ad charges", AdCharge, account=record)
