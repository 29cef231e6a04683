"""Monthly recurring revenue and its movements, by currency or by reseller."""

from decimal import Decimal

from accounting.recurring_revenue import MOVEMENTS, Mrr, mrr_by_account, mrr_by_currency
from backoffice.reports.parts import ACCOUNT, CURRENCY, money
from core.calendar import Month
from core.money import Currency
from core.tables.export.table import ExportField, ExportRow, ExportTable, ExportType

_MONTH = ExportField("month", "Month", ExportType.CODE)
_FIGURES = [
    CURRENCY,
    money("mrr", "Recurring revenue"),
    *(money(name, name.capitalize()) for name in MOVEMENTS),
    ExportField("unpriced", "Subscriptions without a price", ExportType.NUMBER),
]
FIELDS = {"currency": [_MONTH, *_FIGURES], "reseller": [_MONTH, *ACCOUNT, *_FIGURES]}


def mrr(*, first: Month, last: Month, by: str = "currency") -> ExportTable:
    rows = _by_reseller(first, last) if by == "reseller" else _by_currency(first, last)
    return ExportTable(title="Recurring revenue", file_name=f"mrr-{first}-to-{last}", fields=FIELDS[by], rows=rows)


def _by_currency(first: Month, last: Month) -> list[ExportRow]:
    found = sorted(mrr_by_currency(first=first, last=last).items(), key=lambda each: each[0].code)
    return [
        (str(month), *_figures(currency, series[month])) for month in first.through(last) for currency, series in found
    ]


def _by_reseller(first: Month, last: Month) -> list[ExportRow]:
    found = sorted(mrr_by_account(first=first, last=last).items(), key=lambda each: (each[0].name, each[0].id))
    return [
        (str(month), str(account.id), account.name, *_figures(account.currency, series[month]))
        for month in first.through(last)
        for account, series in found
        if any(series[month])
    ]


def _figures(currency: Currency, figures: Mrr) -> ExportRow:
    return currency.code, *map(currency.exact, (figures.amount, *figures.movements.values())), Decimal(figures.unpriced)
