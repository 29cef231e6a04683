"""A bank's own CSV or workbook, read by the shared table reader."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from core.errors import Refused
from core.money import ZERO
from core.table_files.cells import sheets_of
from core.table_files.header import Layout, header_key
from core.table_files.reading import Conventions, ReadTable, Row
from core.table_files.sheet import Cell, RawRow
from payments.statements import bank_words, values
from payments.statements.bank_columns import cell_at, currency_in, field, find_columns, fingerprint, sign_of
from payments.statements.return_words import tells_of_return
from payments.statements.rows import BankRow, Statement

_MONEY = ("amount", "debit", "credit")
_DASHES = ("-", "--", "–", "—")
_MOST_SHOWN = 10


def read(path: Path, *, currency: str, conventions: Conventions, mapping: Mapping[str, int] | None) -> Statement:
    sheets = sheets_of(path, encoding=conventions.encoding)
    layout = find_columns(sheets, mapping=mapping)
    table = ReadTable(_booked_only(layout), fields=[*map(field, layout.indexes)], conventions=conventions)
    if "currency" not in layout.indexes:
        currency = _written_currency(layout) or currency
    # Money out is written as 5.00 by some banks and as -5.00 by others. The rarer sign marks a correction.
    debits_lean = sum(row.values["debit"].compare(0) for row in table if row.values.get("debit"))
    rows: list[BankRow] = []
    balances, errors, skipped = [], [], []
    for row in table:
        faults = [error for error in row.errors if error.column != "balance"]
        if any(error.column != "date" for error in faults) or (faults and _has_money(row)):
            errors += [f"Row {error.row}{error.column and ', '}{error.column}: {error.message}" for error in faults]
        elif _has_money(row):
            rows.append(_bank_row(row, amount=_amount(row, debits_lean=debits_lean), currency=currency))
            balances.append(row.values.get("balance"))
        elif rows and not row.values["date"] and _text(row):  # The text of the entry above goes on.
            rows[-1] = replace(rows[-1], text=f"{rows[-1].text} {_text(row)}".strip())
        else:
            skipped.append(str(row.number))
    if errors:
        more = f" There are {len(errors) - _MOST_SHOWN} more errors." if len(errors) > _MOST_SHOWN else ""
        raise Refused(values.tidy(" ".join(errors[:_MOST_SHOWN]) + more))
    warnings = [*table.warnings, *_balance_warnings(rows, balances)]
    if skipped:
        warnings.append(f"Rows with no amount were left out: {len(skipped)}, the first being row {skipped[0]}.")
    return Statement("table", rows, warnings, layout=fingerprint(sheets[0]))


def _booked_only(layout: Layout) -> Layout:
    """Hide pending entries, and the undated lines that state a balance in the column of amounts."""
    sides = {layout.indexes.get("debit"), layout.indexes.get("credit")}

    def is_booked(cells: list[Cell]) -> bool:
        day, status = (header_key(cell_at(cells, layout.indexes.get(name))) for name in ("date", "status"))
        if status in bank_words.NOT_BOOKED or day in bank_words.NOT_BOOKED:
            return False
        has_money = any(cell_at(cells, layout.indexes.get(name)) != "" for name in _MONEY)
        labels = map(header_key, cells) if has_money and not day else [day]
        return not any(label.startswith(bank_words.BALANCE_LABELS) for label in labels)

    def rows() -> Iterator[RawRow]:
        for number, cells in layout.sheet.rows():
            if is_booked(cells):  # A dash stands in the unused one of debit and credit.
                yield number, ["" if index in sides and cell in _DASHES else cell for index, cell in enumerate(cells)]

    return replace(layout, sheet=replace(layout.sheet, rows=rows))


def _written_currency(layout: Layout) -> str:
    indexes = [layout.indexes[name] for name in _MONEY if name in layout.indexes]
    rows = (cells for number, cells in layout.sheet.rows() if number >= layout.first_row or cells == layout.header)
    codes = {currency_in(cell_at(cells, index)) for cells in rows for index in indexes} - {""}
    if len(codes) > 1:
        raise Refused(f"The amounts are in {' and '.join(sorted(codes))}. Add a column headed Currency.")
    return next(iter(codes), "")


def _has_money(row: Row) -> bool:
    return any(row.values.get(name) is not None for name in _MONEY)


def _text(row: Row) -> str:
    return values.joined(text for name, text in row.values.items() if name.startswith("text") and text)


def _amount(row: Row, *, debits_lean: Decimal | int) -> Decimal:
    amount, debit, credit = (row.values.get(name) or ZERO for name in _MONEY)
    if max(map(abs, (amount, debit, credit))) >= 10**15:
        raise Refused(f"Row {row.number} has an amount of over 15 digits. Check which column holds the amounts.")
    if debit or credit:
        is_correction = debit * debits_lean < 0
        return credit + (abs(debit) if is_correction else -abs(debit))
    if "sign" not in row.values or not amount:
        return amount
    if not (sign := sign_of(mark := row.values["sign"] or "")):
        raise Refused(f'Row {row.number}, sign: "{values.tidy(mark)[:60]}" says neither credit (C) nor debit (D).')
    return amount if sign > 0 else -abs(amount)


def _bank_row(row: Row, *, amount: Decimal, currency: str) -> BankRow:
    def text(*names: str) -> str:
        return next((values.tidy(row.values[name] or "") for name in names if name in row.values), "")

    debit, credit = row.values.get("debit"), row.values.get("credit")
    is_correction = bool(credit and not debit and amount < 0) or bool(debit and not credit and amount > 0)
    written = currency_in(text("currency")) or text("currency")
    return BankRow(
        date=row.values["date"],
        amount=amount,
        currency=values.currency_of(written or currency, where=f"Row {row.number}"),
        counterparty=text("counterparty", *(("payer", "payee") if amount > 0 else ("payee", "payer"))),
        counterparty_account=values.reference(text("counterparty_account")),
        text=_text(row),
        bank_reference=values.reference(text("bank_reference")),
        own_account=text("own_account"),
        is_return=is_correction or tells_of_return(_text(row)),
    )


def _balance_warnings(rows: list[BankRow], balances: list[Decimal | None]) -> list[str]:
    """Check the running balance, in a table that may start with its oldest entry or with its newest."""
    steps = [
        (second - first, above.amount, below.amount)
        for (above, first), (below, second) in pairwise(zip(rows, balances, strict=True))
        if first is not None and second is not None
        if (above.own_account, above.currency) == (below.own_account, below.currency)
    ]
    if all(step == below for step, _, below in steps) or all(step == -above for step, above, _ in steps):
        return []
    return ["The running balances do not add up. Entries may be missing, or out of order."]
