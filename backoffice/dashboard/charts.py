"""One currency's charts and their figures, as the template draws them."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.db.models import Model
from django.utils.html import format_html

from backoffice.dashboard.ages import Band
from backoffice.dashboard.flow import Flow
from core.admin.columns import Column, anchor, code, url_of_list
from core.admin.scale import Scale
from core.admin.tables import Table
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


def flow_chart(currency: Currency, flows: Sequence[Flow]) -> dict[str, Any]:
    scale = Scale.fitting([amount for flow in flows for amount in (flow.billed, flow.collected)])

    def bar(flow: Flow, name: str, *, opens: str) -> dict[str, str]:
        amount = getattr(flow, name)
        words = f"{flow.month.name}: {name} {currency.format(amount)}"
        return {"name": name, "style": scale.place(amount), "words": words, "url": _url(opens, flow, currency)}

    months = []
    for flow in flows:
        bars = [bar(flow, "billed", opens="invoiced"), bar(flow, "collected", opens="received")]
        months.append({"day": flow.month.first_day, "bars": bars})
    moved = [flow for flow in reversed(flows) if any(getattr(flow, part) for part in _LISTS)]
    parts = [part for part in _BILLED + _COLLECTED if part not in _LISTS or any(getattr(flow, part) for flow in moved)]
    columns = [code("Month", lambda flow: f"{flow.month.first_day:%b %Y}"), *(_column(p, currency) for p in parts)]
    table = Table.of(f"Month by month, in {currency.code}", columns, moved)
    return {"ticks": scale.ticks, "months": months, "tables": [table]}


def ageing_chart(currency: Currency, bands: Sequence[Band]) -> dict[str, Any]:
    longest = max(band.amount for band in bands)
    rows = [
        {
            "name": band.name,
            "amount": currency.figure(band.amount),
            "invoice_count": band.invoice_count,
            "width": f"{100 * band.amount / longest:.2f}",
            "url": url_of_list(
                Invoice, status="Open", currency_code=currency.code, due_on_from=band.due_from, due_on_to=band.due_to
            ),
        }
        for band in bands
    ]
    return {"bands": rows, "total": currency.figure(sum((band.amount for band in bands), ZERO))}


def _column(part: str, currency: Currency) -> Column:
    def show(amount: Decimal, flow: Flow) -> str:
        if part not in _LISTS:
            return format_html("<strong>{}</strong>", currency.figure(amount))
        return anchor(_url(part, flow, currency), currency.figure(amount)) if amount else "–"

    return Column(part.replace("_", " ").capitalize(), part, show, kind="figure")


def _url(part: str, flow: Flow, currency: Currency) -> str:
    model, day, narrowed = _LISTS[part]
    start, end = ("__gte", "__lte") if part == "voided" else ("_from", "_to")
    query: dict[str, object] = {day + start: flow.month.first_day, day + end: flow.month.last_day, **narrowed}
    if model not in (Reversal, RefundReversal):  # Their lists have no filter by currency, but total each apart.
        query["account__currency_code"] = currency.code
    return url_of_list(model, **query)
