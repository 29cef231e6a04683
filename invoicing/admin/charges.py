from django.contrib import admin

from core.admin.columns import badge, code, count, link, money, text
from core.admin.filters import days, one_of, picked
from core.admin.pages import Page
from invoicing.facts import ChargeType
from invoicing.models import Charge, Invoice

_TYPES = {ChargeType.SETUP: "Setup", ChargeType.SUBSCRIPTION: "Monthly subscription", ChargeType.USAGE: "Usage"}


def _status(charge: Charge) -> str:
    return "Cancelled" if charge.cancelled_at else "Invoiced" if charge.is_invoiced else "Waiting"


@admin.register(Charge)
class ChargePage(Page):
    list_display = [
        text("Description", "description"),
        link("Account", "account"),
        link("Dealer", "dealer"),
        code("Period", "period"),
        code("Billing day", "billing_day"),
        money("Amount", "amount"),
        badge("Status", _status, tones={"Invoiced": "good", "Waiting": "warning"}),
    ]
    facts = [
        link("Invoice", lambda charge: Invoice.objects.filter(lines__charge=charge).first()),
        text("Service", lambda charge: f"{charge.service_start} to {charge.service_end}"),
        count("Quantity", "quantity"),
        money("Unit price", "unit_price"),
        link("Price", "price"),
        link("Source", "source"),
        code("Created", "created_at"),
        code("Id", "id"),
    ]
    joins = ["account", "dealer"]
    list_filter = [picked("account"), picked("dealer"), one_of("type", _TYPES), "is_invoiced", days("billing_day")]
    search_fields = ["description", "dealer__name", "account__name"]
    search_help_text = "Description, dealer or account"
    ordering = ["-billing_day", "-id"]
