"""Exchange rates: a file of the ECB's, or a plain table. A rate is identified by its currency and its day."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple

from backoffice.imports.ecb import EuroRates, read_ecb
from core.api import fields
from core.errors import Refused
from core.money import Currency, trimmed
from core.tables.fields import CellError, ColumnSpec, ColumnType
from imports.columns import CURRENCY, ImportColumn, canonical
from imports.job import ImportKind, Job
from invoicing.home_currency import home_currency
from ledger.models import RateSource
from ledger.rates import CurrencyDay
from ledger.services.exchange_rates import (
    DECIMALS,
    DIGITS,
    add_rates,
    check_currency,
    check_rate,
    jump_warnings,
    lock_rates,
)

_PRECISE = Context(prec=60, rounding=ROUND_HALF_UP)
_LAST_DECIMAL = Decimal(1).scaleb(-DECIMALS)


class _Given(NamedTuple):
    row: int
    column: str
    key: CurrencyDay
    rate: Decimal


def import_rates(job: Job, *, skips_stored: bool = False) -> None:
    """With `skips_stored`, a rate that contradicts a stored one is left out, and is no error."""
    home, outcome = home_currency(), job.outcome
    published = read_ecb(job.path, job.options.conventions)
    given = list(_from_table(job, home) if published is None else _crossed(job, published, home))
    stored = lock_rates(home, {each.key.day for each in given})
    firsts: dict[CurrencyDay, _Given] = {}
    skipped = 0
    for each in given:
        if (first := firsts.setdefault(each.key, each)).rate != each.rate:
            _refuse(job, each, home, f"but row {first.row} has {trimmed(first.rate):f}. Keep one row.")
        elif (has := stored.get(each.key, each.rate)) != each.rate and skips_stored:
            skipped += 1
        elif has != each.rate:
            advice = "An import cannot change it: leave the row out, or set the rate under Exchange rates."
            _refuse(job, each, home, f"but {trimmed(has):f} is here already. {advice}")
    if skipped:
        outcome.warnings.append(f"Rates that differ from stored ones, which were kept: {skipped:,}.")
    if not outcome.errors:
        new = {key: each.rate for key, each in firsts.items() if key not in stored}
        outcome.warnings += jump_warnings(new, home) if published is None else []
        add_rates(new, home=home, source=RateSource.TABLE if published is None else RateSource.ECB, context=job.context)
        outcome.created, outcome.unchanged = len(new), len(given) - len(new)
        outcome.totals.append(("Home currency", home.code))


def _refuse(job: Job, given: _Given, home: Currency, why: str) -> None:
    said = f"On {given.key.day}, 1 {given.key.currency_code} is {trimmed(given.rate):f} {home.code} in this row"
    job.outcome.errors.append(CellError(given.row, given.column, f"{said}, {why}"))


def _rounded(rate: Decimal) -> Decimal:
    """A quotient, ours or a spreadsheet's, may have more decimals than are stored."""
    return _PRECISE.quantize(rate, _LAST_DECIMAL)


def _from_table(job: Job, home: Currency) -> Iterator[_Given]:
    for line in job.read():
        day, code, rate = (line.arguments[name] for name in ("day", "currency_code", "rate"))
        if code == home.code and rate == 1:  # A table of all currencies often lists its own.
            continue
        try:
            if line.arguments.get("home", home.code) != home.code:
                raise Refused(f"The home currency is {home.code}. Give rates to that.", field="home")
            check_currency(code, home)
            check_rate(rate := _rounded(rate))
        except Refused as refusal:
            job.refuse(line.number, refusal, line.written)
        else:
            yield _Given(line.number, "rate", CurrencyDay(code, day), rate)


def _crossed(job: Job, published: Sequence[EuroRates], home: Currency) -> Iterator[_Given]:
    """If a euro is 1.10 USD and 0.88 GBP, a pound is 1.25 USD."""
    job.check_rows(len(published))
    days = [each for each in published if home.code == "EUR" or home.code in each.per_euro]
    if not any(each.per_euro for each in published):
        raise Refused("The file holds no rates.")
    if not days:
        advice = "Import a table with the columns date, currency and rate."
        raise Refused(
            f"The file is laid out like the ECB's, but has no rate for the home currency, {home.code}. {advice}"
        )
    if lacking := len(published) - len(days):
        job.outcome.warnings.append(f"Days left out, as they have no rate for {home.code}: {lacking:,}.")
    if not any("USD" in each.per_euro and "JPY" in each.per_euro for each in days):  # It may be someone's own table.
        job.outcome.warnings.append("The figures were read as the ECB gives them: units of each currency for one euro.")
    job.outcome.totals += [("Days", f"{len(days):,}"), ("Read as", "The ECB's rates, in units for one euro")]
    for row, day, rates in days:
        per_euro = {"EUR": Decimal(1), **rates}
        euro = per_euro.pop(home.code)
        for code, units in per_euro.items():
            rate = _rounded(_PRECISE.divide(euro, units))
            if not 0 < rate < 10**DIGITS:
                raise Refused(f"On {day}, {code} and {home.code} are too far apart for a rate between them.")
            if job.wants_rows:
                shown = {"date": day, "currency": code, "rate": rate, "homeCurrency": home.code}
                job.outcome.rows.append({name: canonical(value) for name, value in shown.items()})
            yield _Given(row, code, CurrencyDay(code, day), rate)


KIND = ImportKind(
    name="rates",
    label="Exchange rates",
    permission="ledger.add_exchangerate",
    work=import_rates,
    columns=[
        ImportColumn(
            field=ColumnSpec(
                "date", ColumnType.DAY, aliases=("day", "rate date", "effective date", "valid from", "datum")
            ),
            argument="day",
            limits=fields.Day(),
        ),
        ImportColumn(
            field=ColumnSpec("currency", aliases=(*CURRENCY.aliases, "from currency")),
            argument="currency_code",
            limits=fields.CurrencyCode(),
        ),
        ImportColumn(
            field=ColumnSpec("rate", ColumnType.NUMBER, aliases=("exchange rate", "fx rate", "kurs", "taux")),
            argument="rate",
        ),
        ImportColumn(
            field=ColumnSpec("home currency", required=False, aliases=("to currency",)),
            argument="home",
            limits=fields.CurrencyCode(),
        ),
    ],
    example={"date": "2026-04-10", "currency": "CHF", "rate": "1.2650"},
)
