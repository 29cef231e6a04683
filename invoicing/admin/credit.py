from collections.abc import Iterator

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from core.admin.columns import STAMP, code, link, money
from core.admin.filters import days, one_of, picked
from core.admin.pages import Page
from core.admin.tables import Table
from invoicing.models import Allocation, Credit

_PAYMENT = link("Payment", lambda credit: getattr(credit, "payment", None))


def allocations_table(title: str, allocations: QuerySet[Allocation]) -> Table:
    columns = [
        code("Date", "allocated_on"),
        link("Payment", lambda allocation: getattr(allocation.credit, "payment", None)),
        link("Invoice", "invoice"),
        money("Amount", "amount"),
    ]
    in_order = allocations.order_by("created_at", *(f"invoice__{field}" for field in ("issued_on", "sequence")))
    return Table.of(title, columns, in_order.select_related("invoice", "credit__payment__account"))


@admin.register(Credit)
class CreditPage(Page):
    list_display = [
        code("Received", "received_on"),
        link("Account", "account"),
        _PAYMENT,
        money("Amount", "amount", currency="account__currency"),
        money("Remaining", "remaining", currency="account__currency"),
    ]
    facts = STAMP
    joins = ["account", "payment__account"]
    list_filter = [
        one_of(
            "status",
            {"Unspent": "Unspent", "Spent": "Spent"},
            lambda s: ~Q(remaining=0) if s == "Unspent" else Q(remaining=0),
        ),
        picked("account"),
        days("received_on"),
    ]
    search_fields = ["account__name"]
    search_help_text = "Account"
    ordering = ["-received_on", "-id"]

    def tables(self, request: HttpRequest, record: Credit) -> Iterator[Table]:
        yield allocations_table("Invoices paid", record.allocations.all())
