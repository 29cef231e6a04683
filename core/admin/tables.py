"""The tables under a record's facts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest
from django.utils.http import urlencode

from core.admin.columns import Column, opener, url_of_list


@dataclass(frozen=True)
class Row:
    cells: Sequence[tuple[Column, str]] = ()
    heading: str = ""
    total: str = ""  # With a heading, this makes the row a subtotal.

    @classmethod
    def of(cls, record: object, columns: Sequence[Column]) -> "Row":
        return cls([(column, column(record)) for column in columns])


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    url_of_all: str = ""

    @classmethod
    def of(cls, title: str, columns: Sequence[Column], records: Iterable[object]) -> "Table":
        return cls(title, columns, [Row.of(record, columns) for record in records])


def excerpt(request: HttpRequest, title: str, model: type[Model], *, most: int = 10, **of: Model) -> Table | None:
    """Return the top of another model's list, narrowed as in `dealer=dealer`, or None if the user may not see it."""
    page: Any = admin.site.get_model_admin(model)
    if not page.has_view_permission(request):
        return None
    first, *others = [column for column in page.list_display if column.reader not in of]
    columns = [opener(first), *others]
    rows = [Row.of(record, columns) for record in page.get_queryset(request).filter(**of)[:most]]
    query = urlencode({f"{name}__id__exact": record.pk for name, record in of.items()})
    return Table(title, columns, rows, url_of_all=f"{url_of_list(model)}?{query}")
