"""The search box: a few records of each kind that the user may see.

Unfold's own search is not used: it keeps its results for five minutes, and cannot group them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.contrib import admin
from django.db.models import Model, Q, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import path
from django.utils.text import capfirst

from accounts.admin.accounts import product_models
from accounts.models import Account, Dealer
from core.admin.columns import row_link, url_of, url_of_list
from core.admin.tables import Row, Table
from core.admin.views import render, staff_view
from core.text import printable
from imports.directory import as_id
from invoicing.models import CreditNote, Invoice
from payments.models import Payment
from pricing.models import Discount, PriceList

MOST_HITS = 10
SHORTEST_PART = 3  # A trigram index needs three letters. Only accounts are few enough to scan.

# The fields searched, and an order that an index gives, so that a common word ends the search early.
_SEARCHED: dict[type[Model], tuple[Sequence[str], Sequence[str]]] = {
    Account: (["name", "external_id"], ["name", "id"]),
    Dealer: (["name", "external_id"], ["-id"]),
    PriceList: (["name"], ["name", "id"]),
    Discount: (["name"], ["-id"]),
    Invoice: (["number"], Invoice.NEWEST_FIRST),
    CreditNote: (["number"], CreditNote.NEWEST_FIRST),
    Payment: (["reference"], ["-paid_at"]),
}


@dataclass(frozen=True)
class Group:
    model: type[Model]
    hits: Sequence[Model]  # The exact ones come first.
    exact: Sequence[Model]
    has_more: bool


def _find(request: HttpRequest, text: str) -> Iterator[Group]:
    id = as_id(text)
    for model, (fields, order) in _SEARCHED.items():
        records = _visible(request, model).order_by(*order)
        lookup = "icontains" if len(text) >= SHORTEST_PART or model is Account else "iexact"
        hits = list(records.filter(_matching(fields, lookup, text, id))[: MOST_HITS + 1])
        if has_more := len(hits) > MOST_HITS:
            exact = list(records.filter(_matching(fields, "iexact", text, id))[:MOST_HITS])
        else:
            exact = [hit for hit in hits if hit.pk == id or text.upper() in (getattr(hit, f).upper() for f in fields)]
        if hits:
            yield Group(model, [*exact, *(hit for hit in hits if hit not in exact)][:MOST_HITS], exact, has_more)


def _only_exact_hit(groups: Sequence[Group]) -> Model | None:
    """Return the only exact hit, unless its model has partial hits too: "Dealer 1" must not hide "Dealer 12"."""
    exact = [group for group in groups if group.exact]
    return exact[0].hits[0] if len(exact) == 1 and len(exact[0].hits) == 1 else None


def _visible(request: HttpRequest, model: type[Model]) -> QuerySet[Any]:
    page = admin.site.get_model_admin(model)
    records = page.get_queryset(request)
    if model is Account:
        kinds = [kind for kind in product_models() if admin.site.get_model_admin(kind).has_view_permission(request)]
        of_a_kind = [(f"{kind._meta.model_name}__isnull", False) for kind in kinds]
        return records.filter(Q(*of_a_kind, _connector=Q.OR)) if kinds else records.none()
    return records if page.has_view_permission(request) else records.none()


def _matching(fields: Sequence[str], lookup: str, text: str, id: UUID | None) -> Q:
    condition = Q(*((f"{field}__{lookup}", text) for field in fields), _connector=Q.OR)
    return condition | Q(pk=id) if id else condition


@staff_view()
def search_page(request: HttpRequest) -> HttpResponseBase:
    text = printable(request.GET.get("text", "")).strip()
    groups = list(_find(request, text)) if text else []
    if record := _only_exact_hit(groups):
        return redirect(url_of(record))
    return render(request, "search", {"title": "Search", "sought": text, "tables": [_table(g, text) for g in groups]})


def _table(group: Group, text: str) -> Table:
    page: Any = admin.site.get_model_admin(group.model)
    first, *others = (column for column in page.list_display if column.kind != "buttons")
    columns = [row_link(first), *others]
    title = str(capfirst(group.model._meta.verbose_name_plural))
    if not group.has_more:
        return Table.of(title, columns, group.hits)
    rows = [Row.of(hit, columns) for hit in group.hits]
    return Table(f"{title}: the first {MOST_HITS}", columns, rows, url_of_all=url_of_list(group.model, q=text))


urlpatterns = [path("find/", search_page, name="find")]  # Unfold has taken "search/".
