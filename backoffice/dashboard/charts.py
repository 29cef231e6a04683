"""The charts and their figures, as the template draws them. With `is_all`, links lead to every currency's rows."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from django.db.models import Model
from django.urls import reverse
from django.utils.html import format_html

from accounting.recurring_revenue import MOVEMENTS, Series
from backoffice.dashboard.ages import Band
from backoffice.dashboard.flow import Flow
from backoffice.reports.forms import RecurringRevenue
from core.admin.columns import Column, anchor, code, url_of_list
from core.admin.scale import Scale
from core.admin.tables import Table
from core.calendar import Month
from core.money import ZERO, Currency
from invoicing.models import CreditNote, Invoice
from payments.models import Payment, Refund, RefundReversal, Reversal

# For each part of a flow: the model whose list it links to, the date field, and any other filters.
_LISTS: dict[str, tuple[type[Model], str, dict[str, str]]] = {
    "invoiced": (Invoice, "issued_on", {}),
    "credited": (CreditNote, "issued_on", {"kind": "Credit note"}),
    "voided": (Invoice, "voided_on", {}),
    "received": (Payment, "credit__received_on", {}),
    "reversed": (Reversal, "reversed_on", {}),
    "refunded": (Refund, "refunded_on", {}),
    "refunds_reversed": (RefundReversal, "reversed_on", {}),
}
FLOW_MODELS = {model for model, _, _ in _LISTS.values()} - {RefundReversal}  # Whoever sees a refund sees its status.
_BILLED = ("invoiced", "credited", "voided", "billed")  # The table's columns: the parts, then their net.
_COLLECTED = ("received", "reversed", "refunded", "refunds_reversed", "collected")


def flow_chart(currency: Currency, flows: Sequence[Flow], *, is_all: bool = False) -> dict[str, Any]:
    only = None if is_all else currency.code
    scale = Scale.fitting([amount for flow in flows for amount in (flow.billed, flow.collected)])

    def bar(flow: Flow, name: str, *, opens: str) -> dict[str, str]:
        amount = getattr(flow, name)
        words = f"{flow.month.name}: {name} {currency.format(amount)}"
        return {"name": name, "style": scale.place(amount), "words": words, "url": _url(opens, flow, only)}

    months = []
    for flow in flows:
        bars = [bar(flow, "billed", opens="invoiced"), bar(flow, "collected", opens="received")]
        months.append({"day": flow.month.first_day, "bars": bars})
    moved = [flow for flow in reversed(flows) if any(getattr(flow, part) for part in _LISTS)]
    parts = [part for part in _BILLED + _COLLECTED if part not in _LISTS or any(getattr(flow, part) for flow in moved)]
    columns = [_month_column(lambda flow: flow.month), *(_column(part, currency, only) for part in parts)]
    table = Table.of(f"Month by month, in {currency.code}", columns, moved)
    return {"ticks": scale.ticks, "months": months, "tables": [table]}


def ageing_chart(currency: Currency, bands: Sequence[Band], *, is_all: bool = False) -> dict[str, Any]:
    only = None if is_all else currency.code
    longest = max(band.amount for band in bands) or 1  # Translated, a few yen can come to nothing.
    rows = [
        {
            "name": band.name,
            "amount": currency.figure(band.amount),
            "invoice_count": band.invoice_count,
            "width": f"{100 * band.amount / longest:.2f}",
            "url": url_of_list(
                Invoice, status="Open", currency_code=only, due_on_from=band.due_from, due_on_to=band.due_to
            ),
        }
        for band in bands
    ]
    return {"bands": rows, "total": currency.figure(sum((band.amount for band in bands), ZERO))}


def mrr_chart(currency: Currency, series: Series) -> dict[str, Any]:
    """Return the bars of recurring revenue, and those of its movements: gains stacked above zero, and losses below."""
    levels = Scale.fitting([each.amount for each in series.values()])
    moves = Scale.fitting([end for m in series.values() for end in (m.new + m.expansion, m.contraction + m.churn)])

    def bar(month: Month, name: str, amount: Decimal, style: str) -> dict[str, str]:
        url = reverse(
            "reports", args=[RecurringRevenue.slug()], query={"first": str(month), "last": str(month), "by": "reseller"}
        )
        return {"name": name, "style": style, "words": f"{month.name}: {name} {currency.format(amount)}", "url": url}

    level_months, move_months = [], []
    for month, each in series.items():
        bases = {"expansion": each.new, "churn": each.contraction}
        stack = [
            bar(month, name, amount, moves.place(amount, base=bases.get(name, ZERO)))
            for name, amount in each.movements.items()
            if amount
        ]
        move_months.append({"day": month.first_day, "bars": stack})
        level = bar(month, "recurring", each.amount, levels.place(each.amount))
        level_months.append({"day": month.first_day, "bars": [level]})
    latest_month, latest = max(series.items())
    return {
        "levels": {"ticks": levels.ticks, "months": level_months},
        "moves": {"ticks": moves.ticks, "months": move_months},
        "day": latest_month.last_day,
        "latest": currency.figure(latest.amount),
        "change": f"{currency.exact(latest.change):+,f}",
        "unpriced": [(month.first_day, each.unpriced) for month, each in series.items() if each.unpriced],
        "tables": [_mrr_table(currency, series)],
    }


def _mrr_table(currency: Currency, series: Series) -> Table:
    def figure(heading: str, name: str) -> Column:
        return Column(
            heading,
            lambda month: getattr(series[month], name) or None,
            lambda amount, _: currency.figure(amount),
            kind="figure",
        )

    columns = [
        _month_column(lambda month: month),
        *(figure(name.capitalize(), name) for name in (*MOVEMENTS, "change")),
        figure("Recurring revenue", "amount"),
    ]
    months = [month for month, each in sorted(series.items(), reverse=True) if any(each)]
    return Table.of(f"Recurring revenue month by month, in {currency.code}", columns, months)


def _month_column(month_of: Callable[[Any], Month]) -> Column:
    return code("Month", lambda row: f"{month_of(row).first_day:%b %Y}")


def _column(part: str, currency: Currency, only: str | None) -> Column:
    def show(amount: Decimal, flow: Flow) -> str:
        if part not in _LISTS:
            return format_html("<strong>{}</strong>", currency.figure(amount))
        return anchor(_url(part, flow, only), currency.figure(amount)) if amount else "–"

    return Column(part.replace("_", " ").capitalize(), part, show, kind="figure")


def _url(part: str, flow: Flow, only: str | None) -> str:
    model, day, narrowed = _LISTS[part]
    start, end = ("__gte", "__lte") if part == "voided" else ("_from", "_to")
    query: dict[str, object] = {day + start: flow.month.first_day, day + end: flow.month.last_day, **narrowed}
    if model not in (Reversal, RefundReversal):  # Their lists have no filter by currency, but total each apart.
        query["account__currency_code"] = only
    return url_of_list(model, **query)
