"""A comparison as a page of its own, made to be printed. A long one shows its first differences and lines."""

from decimal import Decimal
from typing import Any

from django.template.loader import render_to_string

from core.context import Context
from core.money import ZERO, Currency
from invoicing.models import Letterhead
from invoicing.values import ChargeType
from products.resellers.parallel_run.result import Comparison, Pair, Total

_MOST_DIFFERENCES = 500
_MOST_LINES = 30
_MOST_ROWS = 8
_TYPES: dict[str | None, str] = {
    ChargeType.SETUP: "Setup fee",
    ChargeType.SUBSCRIPTION: "Subscriptions",
    ChargeType.USAGE: "Usage",
    ChargeType.TOP_UP: "Minimum top-up",
}


def render_comparison(found: Comparison, *, file_name: str, back: str, context: Context) -> str:
    shown = {
        "found": found,
        "coverage": f"Resellers with no difference: {sum(found.resellers.values()):,} of {len(found.resellers):,}.",
        "file_name": file_name,
        "back": back,
        "made": context,
        "company": Letterhead.newest_first().values_list("name", flat=True).first(),
        "currencies": [_totals(found, each) for each in sorted(found.totals, key=lambda each: each.code or "~")],
        "differences": [*map(_difference, found.differences[:_MOST_DIFFERENCES])],
        "not_shown": f"{max(len(found.differences) - _MOST_DIFFERENCES, 0):,}",
    }
    return render_to_string("resellers/comparison.html", shown)


def _sides(of: Pair | Total, currency: Currency) -> dict[str, str]:
    gap: Decimal = of.ours - of.theirs
    sign = "+" if gap > 0 else "−" if gap else ""
    return {
        "theirs": currency.figure(of.theirs),
        "ours": currency.figure(of.ours),
        "gap": sign + currency.figure(abs(gap)),
    }


def _totals(found: Comparison, currency: Currency) -> dict[str, Any]:
    totals = found.totals[currency]
    months = [month for month in found.months if month in totals]
    rows = [
        _sides(total, currency)
        | {"month": month, "compared": f"{total.compared:,}", "differing": f"{total.differing:,}"}
        for month in [*months, *([None] if len(months) > 1 else [])]
        for total in [totals[month]]
    ]
    return {"code": currency.code, "rows": rows}


def _difference(pair: Pair) -> dict[str, Any]:
    figure, rest = pair.currency.figure, pair.lines[_MOST_LINES:]
    lines = [
        (
            line.description if pair.dealer else f"{line.dealer}: {line.description}",
            "–" if line.amount is None else figure(line.amount),
        )
        for line in pair.lines[:_MOST_LINES]
    ]
    if rest:
        lines.append((f"And {len(rest):,} more", figure(sum((line.amount or ZERO for line in rest), ZERO))))
    rows = ", ".join(map(str, pair.rows[:_MOST_ROWS])) + (" and more" if pair.rows[_MOST_ROWS:] else "")
    return _sides(pair, pair.currency) | {
        "pair": pair,
        "type": _TYPES.get(pair.type, pair.type),
        "rows": rows,
        "lines": lines,
    }
