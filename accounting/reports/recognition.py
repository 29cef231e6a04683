"""What a month billed and earned, and when its deferred revenue will be earned."""

from collections.abc import Iterator

from accounting.loading import load_figures
from accounting.recognition import Figures, Recognised, add_up, recognise
from accounts.models import Account
from core.calendar import Month
from core.db.transactions import snapshot
from core.money import Currency
from core.tables.export.table import ExportField, ExportRow, ExportTable, ExportType

_CURRENCY = ExportField("currency", "Currency", ExportType.CODE)
_TYPE = ExportField("billingType", "Kind of charge", ExportType.CODE)
_FIGURES = [
    ExportField("billed", "Billed", ExportType.MONEY),
    ExportField("earned", "Earned", ExportType.MONEY),
    ExportField("deferredOpening", "Deferred, opening", ExportType.MONEY),
    ExportField("deferredClosing", "Deferred, closing", ExportType.MONEY),
    ExportField("accruedOpening", "Accrued, opening", ExportType.MONEY),
    ExportField("accruedClosing", "Accrued, closing", ExportType.MONEY),
]
_ACCOUNT = [ExportField("accountId", "Account id", ExportType.ID), ExportField("name", "Account")]
FIELDS = {
    "currency": [_CURRENCY, *_FIGURES],
    "account": [*_ACCOUNT, _TYPE, _CURRENCY, *_FIGURES],
    "type": [_TYPE, _CURRENCY, *_FIGURES],
    "schedule": [
        ExportField("month", "Earned in", ExportType.CODE),
        _CURRENCY,
        ExportField("amount", "Amount", ExportType.MONEY),
    ],
}


@snapshot()
def recognition(month: Month, by: str = "currency") -> ExportTable:
    """Before tax, and in each account's own currency. `by` is a key of `FIELDS`."""
    rows = list(_ROWS[by](*load_figures(month)))
    if by == "schedule":
        title, name = "Deferred revenue", f"deferred-revenue-{month}"
    else:
        title, name = "Earned revenue", f"earned-revenue-{month}-by-{by}"
    return ExportTable(title=title, file_name=name, fields=FIELDS[by], rows=rows)


def _by_currency(opening: Figures, closing: Figures) -> Iterator[ExportRow]:
    for code, found in sorted(recognise(opening, closing, by=lambda source: source.currency_code).items()):
        yield _figures(code, found)


def _by_type(opening: Figures, closing: Figures) -> Iterator[ExportRow]:
    sums = recognise(opening, closing, by=lambda source: (source.currency_code, source.type))
    for (code, type), found in sorted(sums.items()):
        yield type, *_figures(code, found)


def _by_account(opening: Figures, closing: Figures) -> Iterator[ExportRow]:
    sums = recognise(opening, closing, by=lambda source: source)
    names = dict(Account.objects.filter(id__in={source.account_id for source in sums}).values_list("id", "name"))
    for source in sorted(sums, key=lambda source: (names[source.account_id].casefold(), source)):
        id, code, type = source
        yield str(id), names[id], type, *_figures(code, sums[source])


def _schedule(opening: Figures, closing: Figures) -> Iterator[ExportRow]:
    sums = add_up(((key.source.currency_code, key.month), amount) for key, amount in closing.deferred.items())
    for (code, month), amount in sorted(sums.items()):
        yield str(month), code, Currency(code).exact(amount)


def _figures(code: str, found: Recognised) -> ExportRow:
    billed, *balances = found
    return code, *map(Currency(code).exact, (billed, found.earned, *balances))


_ROWS = {"currency": _by_currency, "account": _by_account, "type": _by_type, "schedule": _schedule}
