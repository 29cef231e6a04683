from django.contrib import admin
from django.db.models import Q

from core.admin.columns import STAMP, badge, code, count, link, money, text
from core.admin.filters import days, one_of, picked
from core.admin.pages import Page
from invoicing.facts import ChargeType
from invoicing.models import STANDING, Charge, CreditNote, Invoice

_TYPES = {
    ChargeType.SETUP: "Setup",
    ChargeType.SUBSCRIPTION: "Monthly subscription",
    ChargeType.USAGE: "Usage",
    ChargeType.ONE_OFF: "One-off",
}


def _status(charge: Charge) -> str:
    if charge.cancelled_at or charge.waived_at:
        return "Cancelled" if charge.cancelled_at else "Waived"
    return "Invoiced" if charge.is_invoiced else "Waiting"


_HAVING = {
    "Waiting": STANDING & Q(is_invoiced=False),
    "Invoiced": STANDING & Q(is_invoiced=True),
    "Waived": Q(cancelled_at=None, waived_at__isnull=False),
    "Cancelled": Q(cancelled_at__isnull=False),
}


def _invoice(charge: Charge) -> Invoice | None:
    """Return the invoice that stands, if a void has put the charge on several."""
    line = charge.lines.order_by("is_void", "-id").first()
    return line.invoice if line else None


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
        link("Invoice", _invoice),
        link("Credit note", lambda charge: CreditNote.objects.filter(lines__line__charge=charge).first()),
        link("Correction", "correction"),
        text("Service", lambda charge: f"{charge.service_start} to {charge.service_end}"),
        count("Quantity", "quantity"),
        money("Unit price", "unit_price"),
        link("Price", "price"),
        link("Source", "source"),
        *STAMP,
    ]
    joins = ["account", "dealer"]
    list_filter = [
        picked("account"),
        picked("dealer"),
        one_of("type", _TYPES),
        one_of("status", {s: s for s in _HAVING}, _HAVING.__getitem__),
        days("billing_day"),
    ]
    search_fields = ["description", "dealer__name", "account__name"]
    search_help_text = "Description, dealer or account"
    ordering = ["-billing_day", "-id"]
