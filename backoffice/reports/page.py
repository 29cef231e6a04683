"""The admin's page of company-wide reports, which belong to no model."""

from django.http import Http404, HttpRequest, HttpResponseBase
from django.urls import path, reverse

from backoffice.reports.forms import Ageing, EcSales, Journal, RecurringRevenue, Report, Revenue, Tax
from backoffice.reports.monthly.earned_revenue import revenue_behind
from backoffice.reports.monthly.forms import EarnedRevenue, MonthEnd
from backoffice.reports.monthly.month_end import entry_behind
from core.admin.fields import apply_unfold_style
from core.admin.run_action import has_permission, run_action
from core.admin.views import MissingPermission, render, staff_view
from ledger.admin import CloseMonth

REPORTS: dict[str, type[Report]] = {
    report.slug(): report
    for report in (Ageing, Revenue, EarnedRevenue, RecurringRevenue, Tax, EcSales, Journal, MonthEnd)
}


@staff_view()
def report_page(request: HttpRequest, slug: str = Ageing.slug()) -> HttpResponseBase:
    if slug not in REPORTS:
        raise Http404
    if not has_permission(request, REPORTS[slug]):
        raise MissingPermission(REPORTS[slug].permission)
    form = REPORTS[slug](request.GET)
    form.request, form.by_closer = request, has_permission(request, CloseMonth)
    result = run_action(request, form)
    if isinstance(result, HttpResponseBase):
        return result
    for field in form.fields.values():
        apply_unfold_style(field.widget)
    context = {
        "title": form.title,
        "form": form,
        "shown": result,
        "back": reverse("admin:index"),
        "buttons": [{"title": each.title, "url": reverse("reports", args=[name])} for name, each in REPORTS.items()],
    }
    return render(request, form.template, context)


urlpatterns = [
    path("reports/", report_page, name="reports"),
    path("reports/<slug:slug>/", report_page, name="reports"),
    path("reports/earned-revenue/behind/", revenue_behind, name="revenue-behind"),
    path("reports/month-end/behind/", entry_behind, name="entry-behind"),
]
