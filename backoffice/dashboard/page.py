"""The home page, limited to what the user may see."""

from datetime import date
from typing import Any

from django.conf import settings
from django.contrib import admin
from django.db.models import Count
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone

from accounts.models import Account
from backoffice.closing.close import VIEWING, ended_open_months
from backoffice.dashboard.ages import ages
from backoffice.dashboard.charts import FLOW_MODELS, ageing_chart, flow_chart
from backoffice.dashboard.first_steps import first_steps
from backoffice.dashboard.flow import flows
from backoffice.dashboard.tiles import may_view, tiles
from backoffice.models import Verification
from backoffice.monitor.summary import alarms, next_run
from core.admin.columns import url_of
from core.admin.run_action import has_permission
from core.calendar import Month, day_of
from core.money import Currency
from events.models import Pause
from invoicing.admin.company import SetCompanyDetails
from invoicing.models import Invoice, Letterhead, Run
from payments.models import Payment
from product_kit.hooks import all_hooks


def fill_home_page(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    now = timezone.now()
    today = day_of(now)
    models: list[Any] = [Payment, Run, *(model for hooks in all_hooks() for model in hooks.home_buttons)]
    pages: list[Any] = [admin.site.get_model_admin(model) for model in models]
    counted = tiles(request)
    context |= {
        "title": "Home",
        "pause": Pause.in_force().first(),
        "lacks_company_details": not Letterhead.objects.exists(),
        "company_details_url": has_permission(request, SetCompanyDetails) and SetCompanyDetails.url(Letterhead),
        "mail_folder": None if settings.MAIL_SERVER else settings.MAIL_FOLDER,
        "buttons": [button for page in pages if page.has_view_permission(request) for button in page.buttons(request)],
        "tiles": counted,
        "waiting": [tile for tile in counted if tile["count"]],
        "to_close": next(iter(ended_open_months(today)), None) if request.user.has_perms(VIEWING) else None,
    }
    if may_view(request, Verification) and (latest := Verification.latest()) and latest.difference_count:
        context["failed_verification"] = {"count": latest.difference_count, "url": url_of(latest)}
    if may_view(request, Run):
        coming = next_run(today)
        totals = [currency.format(total) for currency, total in coming.totals.items()]
        context |= {"alarms": alarms(now), "next_run": coming, "next_totals": totals}
    if may_view(request, Invoice):
        context |= _money(request, today) if Invoice.objects.exists() else {"first_steps": first_steps(request)}
    return context


def _money(request: HttpRequest, today: date) -> dict[str, Any]:
    """The charts show one currency at a time: the one asked for, or else the one that most accounts have."""
    last = Month.of(today)
    first = Month.of(last.first_day.replace(year=today.year - 1)).next
    sees_flows = may_view(request, *FLOW_MODELS)
    moved, owed = flows(first=first, last=last) if sees_flows else {}, ages(today=today)
    by_use = Account.objects.values_list("currency_code").annotate(n=Count("*")).order_by("-n", "currency_code")
    codes = [code for code, _ in by_use]
    asked = request.GET.get("currency")
    currency = Currency(asked if asked and asked in codes else codes[0])
    return {
        "currencies": codes,
        "currency": currency.code,
        "sees_flows": sees_flows,
        "flow": currency in moved and flow_chart(currency, moved[currency]),
        "ageing": currency in owed and ageing_chart(currency, owed[currency]),
        "ageing_url": request.user.has_perm("ledger.view_entry") and reverse("reports"),
    }
