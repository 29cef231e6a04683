"""A report as the admin shows it."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain, islice
from operator import itemgetter

from backoffice.reports.parts import CURRENCY
from core.admin import columns, tables
from core.admin.actions import InlineResult
from core.tables.export.table import ExportField, ExportRow, ExportTable, ExportType

MOST_ROWS = 100
_COLUMNS = {ExportType.TEXT: columns.text, ExportType.MONEY: columns.count, ExportType.NUMBER: columns.count}


def on_screen(
    table: ExportTable,
    *,
    with_totals: bool,
    not_totalled: Sequence[str] = (),
    buttons: Sequence[dict[str, str]],
    most_read: int | None = None,
) -> InlineResult:
    """Show the first rows. A table of more than `most_read` is not read to its end, and so has no totals."""
    rest = islice(table.rows, most_read and most_read + 1)
    first = list(islice(rest, MOST_ROWS + 1))
    shown = [_column(field, place) for place, field in enumerate(table.fields) if field.kind != ExportType.ID]
    top = tables.Table.of(table.title, shown, first[:MOST_ROWS])
    warnings = [f"These are the first {MOST_ROWS} rows. A download has them all."] if len(first) > MOST_ROWS else []
    if with_totals and first:
        totals, count = _totals(table.fields, chain(first, rest), but=not_totalled)
        if not most_read or count <= most_read:
            warnings += [f"The totals are those of all {count:,} rows."] if warnings else []
            return InlineResult(tables=[totals, top], warnings=warnings, buttons=buttons)
    return InlineResult(tables=[top], warnings=warnings, buttons=buttons)


def _column(field: ExportField, place: int) -> columns.Column:
    return _COLUMNS.get(field.kind, columns.code)(field.heading, itemgetter(place))


def _totals(
    fields: Sequence[ExportField], rows: Iterable[ExportRow], *, but: Sequence[str]
) -> tuple[tables.Table, int]:
    """Return a row for each currency, and how many rows were added up."""
    currency = fields.index(CURRENCY)
    amounts = [place for place, field in enumerate(fields) if field.kind == ExportType.MONEY and field.name not in but]
    totals: dict[str, dict[int, Decimal]] = {}
    count = 0
    for row in rows:
        count += 1
        sums = totals.setdefault(str(row[currency]), {})
        for place in amounts:
            if isinstance(amount := row[place], Decimal):
                sums[place] = sums.get(place, 0) + amount
    shown = [_column(fields[place], place) for place in (currency, *amounts)]
    return tables.Table.of("Totals", shown, [{currency: code, **totals[code]} for code in sorted(totals)]), count
