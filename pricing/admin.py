from datetime import date, datetime, time

from django.contrib import admin
from django.utils import timezone

from core.admin.columns import STAMP, badge, code, link, money, text
from core.admin.filters import days, one_of, picked
from core.admin.pages import Page
from core.calendar import ONE_DAY
from pricing.kinds import PriceStatus, PriceType
from pricing.models import Price

PRICE_TYPES = {
    PriceType.SETUP: "Setup fee",
    PriceType.SUBSCRIPTION: "Monthly subscription",
    PriceType.PER_RECORD: "Price per record",
}


def _from(start: datetime) -> date:
    return start.date() if start.time() == time.min else start


def _through(end: datetime | None) -> date | None:
    """An end at midnight reads as the day before it, which is the last day included."""
    return end.date() - ONE_DAY if end and end.time() == time.min else end


def _status(price: Price) -> str:
    return "Cancelled" if price.cancelled_at else price.status(timezone.now()).value


@admin.register(Price)
class PricePage(Page):
    list_display = [
        text("Price of", lambda price: price.name),
        link("Reseller", "account"),
        money("Price", "amount"),
        code("From", lambda price: _from(price.starts_at)),
        code("Through", lambda price: _through(price.ends_at)),
        badge("Status", _status, tones={"Active": "good", "Scheduled": "warning"}),
    ]
    facts = [
        code("Requested end", lambda price: _through(price.requested_end_at)),
        code("Cancelled", "cancelled_at"),
        *STAMP,
    ]
    joins = ["account", "source"]
    list_filter = [
        picked("account"),
        one_of("type", PRICE_TYPES),
        picked("source"),
        one_of("status", {s: s.value for s in PriceStatus}, lambda status: Price.having_status(status, timezone.now())),
        days("starts_at"),
    ]
    search_fields = ["account__name", "source__name", "type"]
    search_help_text = "Reseller, source or type"
    ordering = ["-starts_at", "-id"]
