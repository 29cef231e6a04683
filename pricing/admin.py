from datetime import date, datetime, time

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone

from approvals.admin.requests import approvals_table
from approvals.models import Request
from core.admin.base import BaseAdmin
from core.admin.columns import CREATED, badge, code, link, link_to, money, text
from core.admin.filters import choice_filter
from core.admin.tables import Table
from core.calendar import ONE_DAY
from core.tables.export.table import ExportTable
from pricing.export import price_table
from pricing.kinds import PriceStatus, PriceType, TierScope
from pricing.models import Price
from pricing.tiers import write_tiers

PRICE_TYPES = {
    PriceType.SETUP: "Setup fee",
    PriceType.SUBSCRIPTION: "Monthly subscription",
    PriceType.PER_RECORD: "Price per record",
    PriceType.MINIMUM: "Minimum commitment",
}
_OWNERS = {"list": "A price list", "reseller": "A reseller", "dealer": "A dealer"}
_OWNED = {"list": Q(account=None), "reseller": Q(price_list=None, dealer=None), "dealer": Q(dealer__isnull=False)}


def _from(start: datetime) -> date:
    return start.date() if start.time() == time.min else start


def _through(end: datetime | None) -> date | None:
    """An end at midnight is shown as the previous day, which is the last day included."""
    return end.date() - ONE_DAY if end and end.time() == time.min else end


def _status(price: Price) -> str:
    if price.cancelled_at:
        return "Corrected" if hasattr(price, "corrected_by") else "Cancelled"
    return price.status(timezone.now()).value


def _tiers(price: Price) -> str:
    tiers = price.tiers
    pooled = ", pooled" if price.tier_scope == TierScope.RESELLER else ""
    return f"{tiers.mode}{pooled}\n{write_tiers(tiers, currency=price.currency)}" if tiers else ""


def _url_of_corrections(price: Price) -> str:
    if not price.corrects_id and not hasattr(price, "corrected_by"):
        return ""
    return f"{reverse('admin:invoicing_correction_changelist')}?{_of_reseller(price)}mistake=Price"


def _url_of_charges(price: Price) -> str:
    return f"{reverse('admin:invoicing_charge_changelist')}?{_of_reseller(price)}price__id__exact={price.id}"


def _of_reseller(price: Price) -> str:
    return f"account__id__exact={price.account_id}&" if price.account_id else ""


def _approval(price: Price, field: str) -> str | None:
    """Return a field of the price's latest approval. The Approvals table lists them all."""
    approvals = Request.objects.filter(record_ids__contains=[price.id]).order_by("-decided_at")
    return approvals.values_list(field, flat=True).first()


@admin.register(Price)
class PriceAdmin(BaseAdmin):
    list_display = [
        text("Price of", lambda price: price.name),
        link("Reseller", "account"),
        link("List or dealer", lambda price: price.price_list or price.dealer),
        money("Price", lambda price: price.flat_amount),
        text("Tiers", _tiers),
        code("From", lambda price: _from(price.starts_at)),
        code("Through", lambda price: _through(price.ends_at)),
        badge("Status", _status, tones={"Active": "good", "Scheduled": "warning"}),
    ]
    detail_display = [
        code("Requested end", lambda price: _through(price.requested_end_at)),
        code("Cancelled", "cancelled_at"),
        link("Corrects", "corrects"),
        link("Corrected by", lambda price: getattr(price, "corrected_by", None)),
        link_to("Who and why", _url_of_corrections, words="The price corrections"),
        link_to("Charges", _url_of_charges, words="The charges at this price"),
        *CREATED,
        text("Asked by", lambda price: _approval(price, "created_by")),
        text("Approved by", lambda price: _approval(price, "decided_by")),
    ]
    list_select_related = ["account", "dealer", "price_list", "source", "corrected_by"]
    list_filter = [
        choice_filter("owner", _OWNERS, _OWNED.__getitem__),
        "account",
        "price_list",
        "dealer",
        choice_filter("type", PRICE_TYPES),
        "source",
        choice_filter(
            "status", {s: s.value for s in PriceStatus}, lambda status: Price.having_status(status, timezone.now())
        ),
        "starts_at",
    ]
    search_fields = ["account__name", "price_list__name", "dealer__name", "source__name", "type"]
    search_help_text = "Reseller, list, dealer, source or type"
    ordering = ["-starts_at", "-id"]
    empty_message = "A dealer is billed at its reseller's prices. Add a price, or import a file of them."

    def tables(self, request: HttpRequest, record: Price) -> list[Table | None]:
        return [approvals_table(request, record)]

    def download_table(self, records: QuerySet[Price]) -> ExportTable:
        return price_table(records)
