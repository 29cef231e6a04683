"""A report as the admin shows it."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import islice
from operator import itemgetter

from backoffice.reports.fields import CURRENCY
from core.admin import columns, tables
from core.admin.actions import Shown
from core.table_files.table import Field, Kind, Row, Table

MOST_ROWS = 1000
_COLUMNS = {Kind.TEXT: columns.text, Kind.MONEY: columns.count, Kind.NUMBER: columns.count}


def on_screen(table: Table, *, with_totals: bool, buttons: Sequence[dict[str, str]]) -> Shown:
    rows = list(islice(table.rows, MOST_ROWS + 1))
    shown = [_column(field, place) for place, field in enumerate(table.fields) if field.kind != Kind.ID]
    top = tables.Table.of(table.title, shown, rows[:MOST_ROWS])
    if len(rows) > MOST_ROWS:
        warning = f"These are the first {MOST_ROWS:,} rows. A download has them all."
        return Shown(tables=[top], warnings=[warning], buttons=buttons)
    return Shown(tables=[_totals(table.fields, rows), top] if with_totals and rows else [top], buttons=buttons)


def _column(field: Field, place: int) -> columns.Column:
    return _COLUMNS.get(field.kind, columns.code)(field.heading, itemgetter(place))


def _totals(fields: Sequence[Field], rows: Sequence[Row]) -> tables.Table:
    """A row for each currency."""
    currency = fields.index(CURRENCY)
    amounts = [place for place, field in enumerate(fields) if field.kind == Kind.MONEY]
    totals: dict[str, dict[int, Decimal]] = {}
    for row in rows:
        sums = totals.setdefault(str(row[currency]), {})
        for place in amounts:
            if isinstance(amount := row[place], Decimal):
                sums[place] = sums.get(place, 0) + amount
    shown = [_column(fields[place], place) for place in (currency, *amounts)]
    return tables.Table.of("Totals", shown, [{currency: code, **totals[code]} for code in sorted(totals)])
