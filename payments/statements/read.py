"""Read a bank statement of any format. Its content tells which, since banks name their files as they like."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from core.errors import Refused
from core.money import Currency
from core.table_files.cells import sheets_of
from core.table_files.limits import check_size
from core.table_files.reading import Conventions
from payments.statements import bai2, bank_table, camt, mt940, ofx
from payments.statements.bank_columns import MAPPABLE, fingerprint
from payments.statements.decoding import decoded
from payments.statements.rows import BankRow, Statement

__all__ = ["MAPPABLE", "layout_of", "read_statement"]

_HEAD = 16_384
_LONGEST_ACCOUNT = 100  # An IBAN has 34 characters at most, so more than this is no account number.
_UNSTATED = Conventions()


class _Reader(Protocol):
    def __call__(self, text: str, *, currency: str) -> Statement: ...


def read_statement(
    path: Path | str, *, currency: str, conventions: Conventions = _UNSTATED, mapping: Mapping[str, int] | None = None
) -> Statement:
    """Return the file's booked rows, or raise `Refused`.

    `currency` serves a file that names none. `conventions` and `mapping` concern a bank's own table only.
    """
    if reader := _reader_for(path := Path(path)):
        statement = reader(decoded(path.read_bytes()), currency=currency)
    else:
        statement = bank_table.read(path, currency=currency, conventions=conventions, mapping=mapping)
    return replace(statement, rows=[_fit_to_store(row) for row in statement.rows if row.amount])


def layout_of(path: Path | str, *, encoding: str | None = None) -> str:
    """Return the fingerprint under which a table's mapping is remembered. Other formats need none."""
    return "" if _reader_for(Path(path)) else fingerprint(sheets_of(path, encoding=encoding)[0])


def _reader_for(path: Path) -> _Reader | None:
    """Return the reader of a standard format, or None for what may be a table."""
    check_size(path)
    with path.open("rb") as file:
        content = file.read(_HEAD)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):  # A workbook.
        return None
    head = decoded(content).lstrip()
    if not head:
        raise Refused("The file is empty. Download the statement from the bank again.")
    is_ofx = re.match(r"OFXHEADER|(?:.*\n){0,20}[ \t]*(?:<[?!][^<]*)*<(?:\?OFX|(?:\w+:)?OFX[\s>])", head, re.IGNORECASE)
    if is_ofx or head.startswith("<"):
        if re.search(r"<!DOCTYPE\s+html|<html", head, re.IGNORECASE):
            raise Refused("This is a web page, not a bank statement. Download the statement from the bank again.")
        if re.search("<!(?:DOCTYPE|ENTITY)", head, re.IGNORECASE):
            raise Refused(camt.NO_ENTITIES)
        return ofx.read if is_ofx else camt.read
    if re.match(r"01,[^,\n]*,[^,\n]*,[0-9]{6},[0-9]{0,4},", head):
        return bai2.read
    if re.search(r"(?:^|\{4:|@@)[\x01 ]*:(?:20|25|60F):", head, re.MULTILINE):
        return mt940.read
    return None


def _fit_to_store(row: BankRow) -> BankRow:
    currency = Currency(row.currency)
    if not currency.holds(row.amount):
        raise Refused(f"{row.amount:f} on {row.date} has too many decimals: {currency.code} has {currency.decimals}.")
    account = row.counterparty_account if len(row.counterparty_account) <= _LONGEST_ACCOUNT else ""
    return replace(row, amount=currency.round(row.amount), counterparty_account=account)
