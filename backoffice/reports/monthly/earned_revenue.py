"""Earned revenue on screen, and the accounts and entries behind each of its figures."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from types import SimpleNamespace
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase

from accounting.breakdown import Revenue
from accounting.loading import load_figures
from accounting.recognition import Figures, Source, add_up, recognise
from accounts.models import Account
from backoffice.reports.monthly.listing import (
    ENTRY_COLUMNS,
    address,
    figure,
    figures,
    kind_of_charge,
    last_month,
    load_entries,
    paged,
    prepare,
    read_query,
)
from core.admin import fields
from core.admin.columns import Column, anchor, code, text, url_of
from core.admin.tables import Table
from core.admin.views import render, staff_view
from core.calendar import Month
from core.db.transactions import snapshot
from core.money import ZERO
from invoicing.home_currency import home_currency
from product_kit.checklist import month_name

VIEWS = {"currency": "By currency", "type": "By kind of charge", "account": "By account", "schedule": "Schedule"}

_GROUPS: dict[str, Callable[[Source], tuple[str, Any, Any]]] = {
    "currency": lambda source: (source.currency_code, None, None),
    "type": lambda source: (source.currency_code, source.type, None),
    "account": lambda source: (source.currency_code, source.type, source.account_id),
}
_HEADINGS = {"billed": "Billed in", "deferred": "Deferred at the end of", "accrued": "Accrued at the end of"}
_MEANINGS = {
    "billed": "Revenue posted in the month, before tax, and net of credit notes and voids.",
    "deferred": "Revenue posted by the month's end, for later months of service.",
    "accrued": "Revenue posted after the month's end, for that or earlier months of service. A closed month has only "
    "what was known when it closed.",
}


def url_behind(revenue: Revenue) -> str:
    return address("revenue-behind", **vars(revenue))


def revenue_table(request: HttpRequest, month: Month, by: str) -> Table:
    opening, closing = load_figures(month)
    if by == "schedule":
        return _schedule(request, closing)
    found = recognise(opening, closing, by=_GROUPS[by])
    accounts = _accounts([account_id for *_, account_id in found if account_id])
    rows = [
        (Revenue(month=month, figure="billed", currency=currency, type=type, account=account_id), sums)
        for (currency, type, account_id), sums in found.items()
    ]
    rows.sort(key=lambda row: _order(row[0], accounts))

    def leading(heading: str, name: str, **which: Any) -> Column:
        def cell(row: Any) -> str:
            revenue, amount = replace(row[0], **which), getattr(row[1], name)
            return figure(amount, revenue.currency, url_behind(revenue) if amount else "")

        return figures(heading, cell)

    columns = [
        *([_account_column(lambda row: accounts[row[0].account])] if by == "account" else []),
        *([text("Kind of charge", lambda row: kind_of_charge(row[0].type))] if by != "currency" else []),
        code("Currency", lambda row: row[0].currency),
        leading("Billed", "billed"),
        leading("Deferred, opening", "deferred_opening", figure="deferred", month=month.previous),
        leading("Deferred, closing", "deferred_closing", figure="deferred"),
        leading("Accrued, opening", "accrued_opening", figure="accrued", month=month.previous),
        leading("Accrued, closing", "accrued_closing", figure="accrued"),
        figures("Earned", lambda row: figure(row[1].earned, row[0].currency)),
    ]
    return paged(request, f"Earned in {month_name(month)}", columns, rows)


def _schedule(request: HttpRequest, closing: Figures) -> Table:
    sums = add_up(((key.source.currency_code, key.month), amount) for key, amount in closing.deferred.items())
    rows = [
        (Revenue(month=closing.month, figure="deferred", currency=currency, earned_in=month), amount)
        for (currency, month), amount in sorted(sums.items())
    ]
    columns = [
        code("Currency", lambda row: row[0].currency),
        text("Will be earned in", lambda row: month_name(row[0].earned_in)),
        figures("Amount", lambda row: figure(row[1], row[0].currency, url_behind(row[0]))),
    ]
    return paged(request, f"Deferred at the end of {month_name(closing.month)}", columns, rows)


def _accounts(ids: Sequence[Any]) -> dict[Any, Account]:
    return {each.id: each for each in Account.objects.filter(id__in=set(ids)).only("name")}


def _account_column(account_of: Callable[[Any], Account]) -> Column:
    return Column("Account", account_of, lambda account, _: anchor(url_of(account), account.name), kind="link")


def _order(revenue: Revenue, accounts: dict[Any, Account]) -> tuple[str, ...]:
    name = accounts[revenue.account].name.casefold() if revenue.account else ""
    return revenue.currency, name, str(revenue.account), revenue.type or ""


class _Query(forms.Form):
    month = fields.Period(initial=last_month)
    figure = forms.ChoiceField(choices=list(_HEADINGS.items()), initial="billed")
    currency = forms.RegexField("^[A-Z]{3}$", required=False)
    type = forms.CharField(max_length=30, required=False)
    account = forms.UUIDField(required=False)
    billed_on = fields.Day(required=False)
    earned_in = fields.Period(required=False)


@staff_view("ledger.view_entry")
def revenue_behind(request: HttpRequest) -> HttpResponseBase:
    """List a figure's accounts or, for one account, its entries."""
    query = read_query(request, _Query)
    query["currency"] = query["currency"] or home_currency().code
    revenue = Revenue(**query)
    month = revenue.month
    prepare(request, month)
    with snapshot():
        _, closing = load_figures(month)
        table = (_entries if revenue.account else _by_account)(request, revenue, closing)
    facts = {
        "Amount": figure(sum(revenue.by_source(closing).values(), ZERO), revenue.currency, with_code=True),
        "Kind of charge": revenue.type and kind_of_charge(revenue.type),
        "Billed on": revenue.figure == "deferred" and revenue.billed_on and str(revenue.billed_on),
        "Earned in": revenue.figure == "deferred" and revenue.earned_in and month_name(revenue.earned_in),
    }
    trail = [{"title": "Earned revenue", "url": address("reports", "earned-revenue", month=month)}]
    if revenue.account:
        trail.append({"title": "All accounts", "url": url_behind(replace(revenue, account=None))})
    context = {
        "title": f"{_HEADINGS[revenue.figure]} {month_name(month)}",
        "explanation": _MEANINGS[revenue.figure],
        "trail": trail,
        "facts": {name: value for name, value in facts.items() if value},
        "tables": [table],
    }
    return render(request, "figure", context)


def _by_account(request: HttpRequest, revenue: Revenue, closing: Figures) -> Table:
    amounts = revenue.by_source(closing)
    accounts = _accounts([source.account_id for source in amounts])
    rows = [(replace(revenue, account=source.account_id, type=source.type), n) for source, n in amounts.items()]
    rows.sort(key=lambda row: _order(row[0], accounts))
    columns = [
        _account_column(lambda row: accounts[row[0].account]),
        text("Kind of charge", lambda row: kind_of_charge(row[0].type)),
        figures(f"Amount, {revenue.currency}", lambda row: figure(row[1], revenue.currency, url_behind(row[0]))),
    ]
    return paged(request, "Accounts", columns, rows, total=figure(sum(amounts.values(), ZERO), revenue.currency))


def _entries(request: HttpRequest, revenue: Revenue, closing: Figures) -> Table:
    found = revenue.by_entry(closing)

    def complete(keys: list[Any]) -> list[SimpleNamespace]:
        entries = load_entries([id for _, id, _ in keys])
        return [
            SimpleNamespace(entry=entries[key[1]], type=key[2], amount=found[key][0], months=found[key][1])
            for key in keys
        ]

    columns = [
        *ENTRY_COLUMNS,
        text("Kind of charge", lambda row: kind_of_charge(row.type)),
        code("Months of service", lambda row: " to ".join(map(str, sorted({min(row.months), max(row.months)})))),
        figures(f"Amount, {revenue.currency}", lambda row: figure(row.amount, revenue.currency)),
    ]
    total = figure(sum((amount for amount, _ in found.values()), Decimal(0)), revenue.currency)
    return paged(request, "Journal entries", columns, sorted(found), complete=complete, total=total)
