"""What each dealer cost in a month, and the charges behind it."""

from decimal import Decimal
from typing import Any
from uuid import UUID

from django.core.paginator import Paginator
from django.db.models import Sum
from django.http import HttpResponse, HttpResponseBase
from django.urls import path
from django.utils.translation import gettext as _

from accounts.models import Dealer
from core.calendar import Month
from core.db.transactions import snapshot
from core.language import write_days, write_figure
from core.money import ZERO, Currency
from core.tables.export.response import FILE_FORMATS, table_response
from invoicing.models import Charge, InvoiceLine
from invoicing.wording import describe
from portal.charts import share_of
from portal.months import MonthPicker, pick_month
from portal.pages import Visit
from portal.resellers import reseller_page
from products.resellers.costs import POOLED, costs_table, dealer_costs, share_pool, standing_charges, total_of
from usage.models import MonthlyUsage

ROWS_PER_PAGE = 50


@reseller_page
@snapshot()
def costs(visit: Visit) -> HttpResponseBase:
    account, picker = visit.account, _picker(visit)
    month, currency = picker.month, account.currency
    if (format := visit.request.GET.get("format", "")) in FILE_FORMATS:
        return table_response(costs_table(account, month), format=format)
    found = sorted(dealer_costs(account, month), key=lambda cost: (not cost.dealer_id, -cost.amount))
    before = {cost.dealer_id: cost.amount for cost in dealer_costs(account, month.previous)}
    total, largest = total_of(found), max((cost.amount for cost in found), default=ZERO)
    page = Paginator(found, ROWS_PER_PAGE).get_page(visit.request.GET.get("page"))
    rows = [
        {
            "cost": cost,
            "share": share_of(cost.amount, whole=total.amount, largest=largest),
            "change": _signed(cost.amount - before[cost.dealer_id], currency) if cost.dealer_id in before else None,
        }
        for cost in page
    ]
    values = {
        "picker": picker,
        "page": page,
        "rows": rows,
        "total": total,
        "currency": currency,
        "dealer_count": sum(1 for cost in found if cost.dealer_id),
        "change": _signed(total.amount - sum(before.values()), currency) if before else None,
        "is_open": _is_open(visit, month),
    }
    return visit.render("costs", values)


@reseller_page
@snapshot()
def charges(visit: Visit, id: UUID | None = None) -> HttpResponse:
    """A dealer's charges or, with no id, those of the whole account."""
    dealer = visit.find(Dealer.objects.all(), id) if id else None
    account, picker = visit.account, _picker(visit)
    pool, own = share_pool(account, picker.month), standing_charges(account, picker.month).filter(dealer=dealer)
    own = own.exclude(POOLED) if pool else own
    share = pool.get(id) if id else None
    in_order = own.select_related("source").order_by("service_start", "created_at", "id")
    page = Paginator(in_order, ROWS_PER_PAGE).get_page(visit.request.GET.get("page"))
    lines = InvoiceLine.objects.filter(charge__in=[each.id for each in page], is_void=False)
    invoices = {line.charge_id: line.invoice for line in lines.select_related("invoice")}
    values = {
        "name": dealer.name if dealer else _("Account-wide charges"),
        "picker": picker,
        "page": page,
        "rows": [_row(each, account.currency) | {"invoice": invoices.get(each.id)} for each in page],
        "share": share,
        "pooled_records": sum(each.records for each in pool.values()),
        "total": own.aggregate(total=Sum("amount", default=ZERO))["total"] + (share.amount if share else ZERO),
        "currency": account.currency,
        "is_open": _is_open(visit, picker.month),
    }
    return visit.render("costs_charges", values)


def _picker(visit: Visit) -> MonthPicker:
    """Start at last month, which is the one to bill on."""
    usual = Month.of(visit.context.today).previous
    return pick_month(visit, Charge.objects.filter(account=visit.account), "period", usual=usual)


def _is_open(visit: Visit, month: Month) -> bool:
    uncharged = MonthlyUsage.objects.filter(account=visit.account, month=month, is_charged=False)
    return month >= Month.of(visit.context.today) or uncharged.exists()


def _row(charge: Charge, currency: Currency) -> dict[str, Any]:
    words = describe(charge.facts, currency, source_name=charge.source.name if charge.source else "")
    return {"charge": charge, "words": words, "days": write_days(charge.service_start, charge.service_end)}


def _signed(change: Decimal, currency: Currency) -> str:
    return ("+" if change > 0 else "−" if change else "±") + write_figure(abs(change), currency)


urlpatterns = [
    path("/costs", costs, name="costs"),
    path("/costs/dealers/<uuid:id>", charges, name="dealer_costs"),
    path("/costs/account", charges, name="account_costs"),
]
