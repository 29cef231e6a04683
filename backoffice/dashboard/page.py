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
from backoffice.dashboard.charts import FLOW_MODELS
from backoffice.dashboard.figures import AllCurrencies, OneCurrency
from backoffice.dashboard.first_steps import first_steps
from backoffice.dashboard.recurring import recent_mrr
from backoffice.dashboard.tiles import may_view, tiles
from backoffice.models import Verification
from backoffice.monitor.summary import alarms, next_run
from backoffice.reports.forms import RecurringRevenue
from core.admin.columns import url_of
from core.admin.run_action import has_permission
from core.calendar import day_of
from core.money import Currency
from events.models import Pause
from invoicing.admin.company import SetCompanyDetails
from invoicing.home_currency import home_currency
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
    codes, home = _currency_codes(), home_currency()
    figures = _figures(request.GET.get("currency"), codes, home=home, today=today)
    if may_view(request, Run):
        coming = next_run(today)
        context |= {"alarms": alarms(now), "next_run": coming, "next_totals": figures.next_totals(coming.totals)}
    if may_view(request, Invoice) and not Invoice.objects.exists():
        context["first_steps"] = first_steps(request)
    elif may_view(request, Invoice):
        context |= {"currencies": codes, "home_currency": codes != [home.code] and home.code}
        context |= _charts(request, figures)
    return context


def _currency_codes() -> list[str]:
    """The one that most accounts have comes first."""
    by_use = Account.objects.values_list("currency_code").annotate(n=Count("*")).order_by("-n", "currency_code")
    return [code for code, _ in by_use]


def _figures(asked: str | None, codes: list[str], *, home: Currency, today: date) -> OneCurrency:
    if asked == "all":
        return AllCurrencies(home, today)
    return OneCurrency(Currency(asked if asked and asked in codes else next(iter(codes), home.code)), today)


def _charts(request: HttpRequest, figures: OneCurrency) -> dict[str, Any]:
    sees_flows, sees_reports = may_view(request, *FLOW_MODELS), has_permission(request, RecurringRevenue)
    charts: dict[str, Any] = {
        "currency": figures.currency.code,
        "is_all": isinstance(figures, AllCurrencies),
        "sees_flows": sees_flows,
        "flow": sees_flows and figures.flow(),
        "ageing": figures.ageing(),
        "ageing_url": sees_reports and reverse("reports"),
    }
    if sees_reports:
        recent = recent_mrr(today=figures.today)
        charts |= {
            "mrr": recent and figures.mrr(recent.by_currency),
            "mrr_made_at": recent and recent.made_at,
            "mrr_is_awaited": not recent,
            "mrr_url": reverse("reports", args=[RecurringRevenue.slug()], query={"by": "reseller"}),
        }
    return charts
