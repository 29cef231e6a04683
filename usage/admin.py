from django.contrib import admin
from django.urls import reverse

from core.admin.columns import badge, code, count, link, link_to, text
from core.admin.filters import days, one_of, picked
from core.admin.pages import Page
from usage.models import DailyUsage, Operation, UsageRow


@admin.register(DailyUsage)
class DailyUsagePage(Page):
    list_display = [
        code("Day", "day"),
        link("Reseller", "account"),
        link("Dealer", "dealer"),
        count("Records", "quantity"),
        count("Records charged", "charged_quantity"),
    ]
    joins = ["account", "dealer"]
    list_filter = [picked("account"), picked("dealer"), days("day")]
    search_fields = ["dealer__name", "account__name"]
    search_help_text = "Dealer or reseller"
    ordering = ["-day", "-id"]


def _url_of_correction(row: UsageRow) -> str:
    return reverse("admin:invoicing_correction_change", args=[row.correction_id]) if row.correction_id else ""


@admin.register(UsageRow)
class UsageRowPage(Page):
    list_display = [
        text("Transaction id", "id"),
        code("Time", "occurred_at"),
        link("Reseller", "account"),
        link("Dealer", "dealer"),
        link("Source", "source"),
        text("Operation", "operation"),
        count("Records", "records"),
        badge("Status", lambda row: "Withdrawn" if row.withdrawn_at else None, tones={"Withdrawn": "bad"}),
    ]
    facts = [
        code("Received", "received_at"),
        code("Withdrawn", "withdrawn_at"),
        link_to("Correction", _url_of_correction, words="Who and why"),
    ]
    joins = ["account", "dealer", "source"]
    list_filter = [
        picked("account"),
        picked("dealer"),
        one_of("operation", dict(Operation.choices)),
        days("occurred_at"),
    ]
    search_fields = ["id__exact", "dealer__name"]
    search_help_text = "Transaction id or dealer"
    ordering = ["-occurred_at", "-id"]
