"""The start page: what needs attention, and the commonest actions."""

from typing import Any

from django.conf import settings
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse

from accounts.models import Account, Dealer
from backoffice.verify.page import failed_verification
from core.admin.attempts import may
from core.admin.columns import url_of_list
from core.admin.fields import today
from core.admin.tables import excerpt
from events.models import Delivery, DeliveryState, Parked, ParkedState
from invoicing.admin.company import SetCompanyDetails
from invoicing.billing_days import billing_day_after
from invoicing.models import Invoice, InvoiceStatus, Letterhead, Run
from payments.models import BankEntry, EntryState, Payment
from products.ads.models import CreditRequest, Decision
from products.resellers.models import MissingPrice, Reseller


def fill_home_page(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    pages: list[Any] = [admin.site.get_model_admin(model) for model in (Payment, Run, Reseller, Dealer)]
    tables = [excerpt(request, "Latest invoices", Invoice, most=8), excerpt(request, "Latest runs", Run, most=3)]
    return context | {
        "title": "Home",
        "failed_verification": failed_verification(request),
        "lacks_company_details": not Letterhead.objects.exists(),
        "company_details_url": may(request, SetCompanyDetails) and SetCompanyDetails.url(Letterhead),
        "mail_folder": None if settings.MAIL_SERVER else settings.MAIL_FOLDER,
        "buttons": [button for page in pages if page.has_view_permission(request) for button in page.buttons(request)],
        "tiles": _tiles(request),
        "next_billing_day": billing_day_after(today()),
        "tables": [table for table in tables if table],
    }


def _tiles(request: HttpRequest) -> list[dict[str, object]]:
    overdue = Invoice.objects.filter(Invoice.having_status(InvoiceStatus.OVERDUE, today()))
    tiles: list[tuple[str, QuerySet[Any], str, bool]] = [
        ("Open invoices", Invoice.objects.filter(remaining__gt=0), "status=Open", False),
        ("Overdue invoices", overdue, "status=Overdue", True),
        ("Open bank entries", BankEntry.objects.filter(state=EntryState.OPEN), "", True),
        ("Missing prices", MissingPrice.objects.all(), "", True),
        ("Failed deliveries", Delivery.objects.filter(state=DeliveryState.FAILED), "state=Failed", True),
        ("Parked messages", Parked.objects.filter(state=ParkedState.PARKED), "state=Parked", True),
        ("Credit requests", CreditRequest.objects.filter(decision=Decision.PENDING), "decision=Pending", True),
        ("Accounts on hold", Account.objects.filter(billing_hold=True), "billing_hold__exact=1", False),
    ]
    return [
        {
            "title": title,
            "count": (n := rows.count()),
            "url": reverse("admin:reconciliation") if rows.model is BankEntry else f"{url_of_list(rows.model)}?{query}",
            "is_alarming": bad and n,
        }
        for title, rows, query, bad in tiles
        if admin.site.get_model_admin(rows.model).has_view_permission(request)
    ]
