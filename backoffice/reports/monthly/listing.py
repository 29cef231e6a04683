"""What these pages share: their addresses, paging, and the cells that lead on."""

from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from typing import Any
from uuid import UUID

from django import forms
from django.core.exceptions import BadRequest
from django.core.paginator import Paginator
from django.db.models import OuterRef, Subquery
from django.http import HttpRequest
from django.urls import reverse
from django.utils.http import urlencode

from accounting.reports.prepare import prepare_month
from core.admin import fields
from core.admin.changelist import page_links, page_number
from core.admin.columns import Column, anchor, code, link
from core.admin.tables import Row, Table
from core.calendar import Month
from core.context import Context, EntryPoint
from core.errors import Refused
from core.money import Currency
from invoicing.models import Invoice
from ledger.charge_types import CHARGE_TYPES
from ledger.models import Entry

PER_PAGE = 100


def last_month() -> str:
    return str(Month.of(fields.today()).previous)


def address(name: str, *args: str, **query: object) -> str:
    return f"{reverse(name, args=args)}?{urlencode({key: str(value) for key, value in query.items() if value})}"


def read_query(request: HttpRequest, kind: type[forms.Form]) -> dict[str, Any]:
    """Return a form's cleaned data from the address. A field that is left out takes its initial value."""
    form = kind({each.name: request.GET.get(each.name) or each.initial for each in kind()})
    for name, errors in form.errors.items():
        raise BadRequest(f"{name}: {errors[0]}")
    return {name: value or None for name, value in form.cleaned_data.items()}


def prepare(request: HttpRequest, month: Month) -> None:
    try:
        prepare_month(month, context=Context.now(request.user.get_username(), EntryPoint.ADMIN))
    except Refused as refusal:
        raise BadRequest(refusal.message) from refusal


def paged(
    request: HttpRequest,
    title: str,
    columns: Sequence[Column],
    records: Any,
    *,
    complete: Callable[[list[Any]], Sequence[Any]] = list,
    total: str = "",
) -> Table:
    """Show one page of a list or a queryset. `complete` loads what only that page's rows need."""
    pages = Paginator(records, PER_PAGE)
    page = pages.get_page(page_number(request, "page"))
    rows = [Row.of(record, columns) for record in complete(list(page))]
    if total and rows:
        rows.append(Row(heading=f"Total of all {pages.count:,} rows" if pages.num_pages > 1 else "Total", total=total))
    if pages.num_pages > 1:
        title = f"{title}, {page.start_index():,} to {page.end_index():,} of {pages.count:,}"
    return Table(title, columns, rows, page_links=page_links(request, "page", has_next=page.has_next()))


def figure(amount: Decimal, currency_code: str, url: str = "", *, with_code: bool = False) -> str:
    """An amount that leads to what is behind it."""
    currency = Currency(currency_code)
    words = (currency.format if with_code else currency.figure)(amount or Decimal(0))  # Never "-0.00".
    return anchor(url, words) if url else words


def figures(heading: str, reader: Callable[[Any], str | None]) -> Column:
    return Column(heading, reader, lambda value, _: value, kind="figure")


def kind_of_charge(type: str) -> str:
    return CHARGE_TYPES[type].title if type in CHARGE_TYPES else type


def load_entries(ids: Collection[UUID]) -> dict[UUID, Entry]:
    number = Subquery(Invoice.objects.filter(id=OuterRef("invoice_id")).values("number"))
    return {
        each.id: each for each in Entry.objects.filter(id__in=ids).select_related("account").annotate(number=number)
    }


def _invoice(entry: Any, _: object) -> str:
    return anchor(reverse("admin:invoicing_invoice_change", args=[entry.invoice_id]), entry.number)


# For rows that have an `entry` from `load_entries`.
ENTRY_COLUMNS = [
    code("Posted on", "entry__posted_on"),
    link("Journal entry", "entry"),
    link("Account", "entry__account"),
    Column("Invoice", lambda row: row.entry if row.entry.number else None, _invoice, kind="code"),
]
