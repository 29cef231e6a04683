"""A report as the admin shows it."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import islice
from operator import itemgetter

from backoffice.reports.fields import CURRENCY
from core.admin import columns, tables
from core.admin.actions import Shown
from core.table_files.table import Field, Kind, Row, Table

MOST_ROWS = 100
_MOST_STREAMED = 1000  # A longer journal is not read to its end, and so has no totals.
_COLUMNS = {Kind.TEXT: columns.text, Kind.MONEY: columns.count, Kind.NUMBER: columns.count}


def on_screen(table: Table, *, with_totals: bool, buttons: Sequence[dict[str, str]]) -> Shown:
    rows = table.rows if isinstance(table.rows, Sequence) else list(islice(table.rows, _MOST_STREAMED + 1))
    is_whole = rows is table.rows or len(rows) <= _MOST_STREAMED
    shown = [_column(field, place) for place, field in enumerate(table.fields) if field.kind != Kind.ID]
    top = tables.Table.of(table.title, shown, rows[:MOST_ROWS])
    totals = [_totals(table.fields, rows)] if with_totals and rows and is_whole else []
    warnings = [f"These are the first {MOST_ROWS} rows. A download has them all."] if len(rows) > MOST_ROWS else []
    if totals and warnings:
        warnings.append(f"The totals are those of all {len(rows):,} rows.")
    return Shown(tables=[*totals, top], warnings=warnings, buttons=buttons)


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
