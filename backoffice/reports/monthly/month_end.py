"""The month's entry on screen, and what is behind each cause of a ledger account's movement."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from types import SimpleNamespace
from typing import Any

from django import forms
from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.html import format_html

from accounting import breakdown
from accounting.breakdown import Part
from accounting.loading import EntryFacts, load_entry, load_entry_facts
from backoffice.reports.monthly.earned_revenue import url_behind
from backoffice.reports.monthly.listing import (
    ENTRY_COLUMNS,
    address,
    figure,
    figures,
    last_month,
    load_entries,
    paged,
    prepare,
    read_query,
)
from core.admin import fields
from core.admin.columns import Column, code, text
from core.admin.tables import Row, Table
from core.admin.views import render, staff_view
from core.calendar import Month
from core.db.transactions import snapshot
from core.money import ZERO
from invoicing.home_currency import home_currency
from ledger.chart import EXCHANGE_DIFFERENCES, ONE_TAX, RECEIVABLES, Chart
from ledger.rates import CurrencyDay, Rates
from ledger.services.ledger_codes import chart_of_accounts
from product_kit.checklist import month_name

_CAUSES = {
    "posted": "The month's journal lines on this ledger account, each at the rate of its day.",
    "deferral": "The change in revenue that is billed and not yet earned, by the day of its invoice. It keeps that "
    "day's rate.",
    "accrual": "Revenue that was earned by the month's end and billed later, at the rate of the month's last day. Last "
    "month's is reversed.",
    "revaluation": "What foreign balances are worth at the month's end, less what the ledger held for them.",
}
_DIFFERENCES = (
    "Each line of an entry is translated and rounded by itself. These cents make the entries balance again. A "
    "conversion by Stripe has an entry in each currency, and the two net to its gain or loss."
)
_PARTS: dict[str, Callable[[EntryFacts, str], list[Part]]] = {
    "deferral": breakdown.deferral_parts,
    "accrual": breakdown.accrual_parts,
    "revaluation": breakdown.revaluation_parts,
}


def entry_table(month: Month) -> Table:
    home, chart = home_currency(), chart_of_accounts()
    lines = sorted(load_entry(month, home), key=lambda line: (chart[line.ledger_account].code, line.ledger_account))

    def by_cause(cause: str) -> Column:
        def cell(line: Any) -> str | None:
            url = address("entry-behind", month=month, ledger_account=line.ledger_account, cause=cause)
            return figure(amount, home.code, url) if (amount := getattr(line, cause)) else None

        return figures(cause.capitalize(), cell)

    columns = [
        code("Code", lambda line: chart[line.ledger_account].code),
        text("Ledger account", lambda line: chart[line.ledger_account].name),
        *map(by_cause, _CAUSES),
        figures("Debit", lambda line: figure(line.amount, home.code) if line.amount > 0 else None),
        figures("Credit", lambda line: figure(-line.amount, home.code) if line.amount < 0 else None),
    ]
    rows = [Row.of(line, columns) for line in lines]
    if lines:
        sides = [figure(sum((max(sign * line.amount, ZERO) for line in lines), ZERO), home.code) for sign in (1, -1)]
        cells = [format_html("<strong>{}</strong>", each) for each in ["", "Total", *[""] * len(_CAUSES), *sides]]
        rows.append(Row(list(zip(columns, cells, strict=True))))
    return Table(f"The entry for {month_name(month)}, in {home.code}", columns, rows)


class _Query(forms.Form):
    month = fields.Period(initial=last_month)
    ledger_account = forms.CharField(max_length=100, initial=RECEIVABLES)
    cause = forms.ChoiceField(choices=[(each, each) for each in _CAUSES], initial="posted")
    currency = forms.RegexField("^[A-Z]{3}$", required=False)  # It narrows what was posted.


@staff_view("ledger.view_entry")
def entry_behind(request: HttpRequest) -> HttpResponseBase:
    month, key, cause, currency_code = read_query(request, _Query).values()
    entry_url = address("reports", "month-end", month=month)
    prepare(request, month)
    with snapshot():
        home, chart = home_currency(), chart_of_accounts()
        if key not in chart and not key.startswith(ONE_TAX):
            raise BadRequest(f"There is no ledger account {key!r}.")
        facts = load_entry_facts(month, home)
        if facts.rates.missing:
            return redirect(entry_url)  # It says which.
        explanation = _CAUSES[cause]
        if cause != "posted":
            total, table = _parts(request, _PARTS[cause](facts, key), facts, chart)
        elif key == EXCHANGE_DIFFERENCES:
            explanation, (total, table) = _DIFFERENCES, _differences(request, month, facts.rates)
        else:
            total, table = _posted(request, key, currency_code, facts)
    side = "Debit" if total > 0 else "Credit" if total else "Amount"
    context = {
        "title": f"{chart[key].name}: {cause} in {month_name(month)}",
        "explanation": f"{explanation} A debit is positive.",
        "trail": [{"title": "Month's entry", "url": entry_url}],
        "facts": {side: home.format(abs(total)), "Ledger code": chart[key].code},
        "tables": [table],
    }
    return render(request, "figure", context)


def _rate_columns(rates: Rates, of: Callable[[Any], tuple[str, date | None]]) -> list[Column]:
    def rate(row: Any) -> Any:
        currency_code, day = of(row)
        return day and rates.found.get(CurrencyDay(currency_code, day))

    def digits(value: Decimal) -> str:
        whole, _, decimals = f"{value:f}".partition(".")
        return f"{whole}.{decimals.rstrip('0'):0<2}"

    columns = [
        Column("Rate", rate, lambda found, _: digits(found.value), kind="figure"),
        Column("Rate of", rate, lambda found, _: str(found.day), kind="code"),
    ]
    return columns if rates.found else []


def _posted(request: HttpRequest, key: str, currency_code: str | None, facts: EntryFacts) -> tuple[Decimal, Table]:
    rates, home = facts.rates, facts.rates.home.code
    alike = [
        each for each in facts.posted if each.ledger_account == key and currency_code in (None, each.currency_code)
    ]
    total = sum((each.lines * rates.translate(each.amount, each.currency_code, each.day) for each in alike), ZERO)

    def complete(lines: list[Any]) -> list[Any]:
        entries = load_entries([line.entry_id for line in lines])
        for line in lines:
            line.entry = entries[line.entry_id]
            line.when = line.entry.currency.code, line.entry.posted_on
        return lines

    own = figures("Amount", lambda line: figure(line.amount, line.when[0], with_code=True))
    columns = [
        *ENTRY_COLUMNS,
        *([own] if rates.found else []),
        *_rate_columns(rates, lambda line: line.when),
        figures(f"In {home}", lambda line: figure(rates.translate(line.amount, *line.when), home)),
    ]
    lines = breakdown.posted_lines(facts.closing.month, key, currency_code)
    title = f"Journal entries in {currency_code}" if currency_code else "Journal entries"
    return total, paged(request, title, columns, lines, complete=complete, total=figure(total, home))


def _differences(request: HttpRequest, month: Month, rates: Rates) -> tuple[Decimal, Table]:
    found, home = breakdown.posted_differences(month, rates), rates.home.code
    total = sum(found.values(), ZERO)

    def complete(keys: list[Any]) -> list[SimpleNamespace]:
        entries = load_entries([id for _, id in keys])
        return [SimpleNamespace(entry=entries[key[1]], amount=found[key]) for key in keys]

    columns = [
        *ENTRY_COLUMNS,
        *_rate_columns(rates, lambda row: (row.entry.currency.code, row.entry.posted_on)),
        figures(f"In {home}", lambda row: figure(row.amount, home)),
    ]
    return total, paged(
        request, "Journal entries", columns, sorted(found), complete=complete, total=figure(total, home)
    )


def _parts(request: HttpRequest, parts: list[Part], facts: EntryFacts, chart: Chart) -> tuple[Decimal, Table]:
    total, home = sum((part.movement for part in parts), ZERO), facts.rates.home.code

    def url(part: Part) -> str:
        if part.revenue:
            return url_behind(part.revenue)
        if part.rate_day is None:
            which = {"ledger_account": part.ledger_account, "currency": part.currency_code}
            return address("entry-behind", month=facts.closing.month, **which)
        return address("reports", "ageing", as_of=part.rate_day) if part.ledger_account == RECEIVABLES else ""

    columns = [
        text("What", "what"),
        text("Ledger account", lambda part: chart[part.ledger_account].name),
        code("Date", "rate_day"),
        figures("Amount", lambda part: figure(part.amount, part.currency_code, url(part), with_code=True)),
        *_rate_columns(facts.rates, lambda part: (part.currency_code, part.rate_day)),
        figures(f"In {home}", lambda part: figure(part.movement, home)),
    ]
    return total, paged(request, "What it is made of", columns, parts, total=figure(total, home))
