"""BAI2: a file (01) of groups (02) of accounts (03) of transactions (16), each level closed by a trailer."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from core.money import ZERO, Currency
from payments.statements import values
from payments.statements.rows import BankRow, Statement

_CODE = "(01|02|03|16|49|88|98|99),"
_FOLLOWS = {
    "": ("01",),
    "01": ("02", "99"),
    "02": ("03", "98"),
    "03": ("16", "49"),
    "16": ("16", "49"),
    "49": ("03", "98"),
    "98": ("02", "99"),
    "99": ("01",),
}
_NOT_BOOKED = {"2": "a deletion", "4": "a test"}
# Items returned, rejected or reversed, and the bank's corrections of its own postings.
_RETURNED_CREDITS = {123, 168, 252, 254, 255, 257, 258, 261, 266, 268, 395}
_RETURNED_DEBITS = {423, 468, 552, 554, 555, 557, 558, 561, 566, 568, 694}
_RETURNS = _RETURNED_CREDITS | _RETURNED_DEBITS


class _Record:
    """A record and its continuations (88), read one field at a time."""

    def __init__(self, code: str, line: str, *, where: str) -> None:
        self.code, self.lines, self.where = code, deque([line]), where

    def take(self) -> str:
        if not self.lines:
            return ""
        field, comma, rest = self.lines.popleft().partition(",")
        if comma and rest.strip():
            self.lines.appendleft(rest)
        return field.strip().removesuffix("/").strip()

    def integer(self, what: str) -> int:
        if not re.fullmatch(r"(?:[+-]?0{0,20}[0-9]{1,18})?", field := self.take()):
            raise values.unreadable(field, what=what, where=self.where)
        return int(field or 0)

    def skip_availability(self) -> None:
        """Pass the funds type, and the fields that it brings: a value date and time, or amounts by day."""
        kind = self.take().upper()
        if kind not in ("", "Z", "0", "1", "2", "V", "S", "D"):
            raise values.unreadable(kind, what="a funds type", where=self.where)
        count = 2 * self.integer("a number of distributions") if kind == "D" else {"V": 2, "S": 3}.get(kind, 0)
        while count > 0 and self.lines:
            self.take()
            count -= 1

    def text(self) -> str:
        # A full continuation has 80 characters, with its "88,".
        return values.unwrapped((re.sub(r"/ *$", "", line) for line in self.lines), width=77)


def read(text: str, *, currency: str) -> Statement:
    rows: list[BankRow] = []
    warnings: list[str] = []
    records = iter(_records(text))
    for record in records:
        if record.code == "02":
            _, _, status, day, _, code = (record.take() for _ in range(6))
            # Transactions have no date of their own: they are booked on their group's.
            booked_on = values.day_of(values.with_century(day), where=record.where)
            group = BankRow(date=booked_on, amount=ZERO, currency=code or currency)
            if status in _NOT_BOOKED:
                warnings.append(f"{record.where}: the group is marked as {_NOT_BOOKED[status]}, and was left out.")
            elif status == "3":
                warnings.append(f"{record.where}: the group corrects an earlier one. Check that day's payments.")
        elif record.code == "03":
            account = _account(record, records, group=group)
            if status not in _NOT_BOOKED:
                rows += account.rows
                warnings += account.warnings
    return Statement("bai2", rows, warnings)


def _records(text: str) -> list[_Record]:
    text = text.strip(" \n\x1a")
    if "\n" not in text:  # Blocked: the records follow each other on one line.
        text = re.sub(f"/ *(?={_CODE})", "/\n", text)
    records: list[_Record] = []
    for number, line in enumerate(text.split("\n"), 1):
        last = records[-1].code if records else ""
        found = re.match(rf"\s*{_CODE}(.*)", line)
        if found and found[1] in _FOLLOWS[last]:
            records.append(_Record(found[1], found[2], where=f"Line {number}"))
        elif found and found[1] == "88" and records:
            records[-1].lines.append(found[2])
        elif not found and last == "16":  # A payer's own line break.
            records[-1].lines.append(line)
        elif line.strip():
            raise values.unreadable(line, what="a record that can come here", where=f"Line {number}")
    if not records or records[-1].code != "99":
        raise values.cut_off(missing="the file trailer (99)")
    return records


def _account(header: _Record, records: Iterator[_Record], *, group: BankRow) -> Statement:
    number, currency = (
        values.tidy(header.take()),
        values.currency_of(header.take() or group.currency, where=header.where),
    )
    unit = Currency(currency).minor_unit  # Amounts have no decimal mark: 1250 is 12.50 dollars, but 1,250 yen.
    balances: dict[int, Decimal] = {}
    control = 0
    while header.lines:
        code, is_given = header.integer("a type code"), bool(header.lines) and header.lines[0][:1] not in ",/"
        amount = header.integer("an amount")
        header.take()
        header.skip_availability()
        control += amount
        if is_given:
            balances[code] = amount * unit
    rows, warnings = [], []
    while (record := next(records)).code == "16":
        code, amount = record.integer("a type code"), record.integer("an amount")
        control += amount
        if sign := _sign(code):
            row = replace(group, amount=sign * amount * unit, currency=currency, own_account=number)
            rows.append(_detailed(replace(row, is_return=code in _RETURNS), record))
        elif amount:
            warnings.append(f"{record.where}: type {code:03} is neither a credit nor a debit, and was left out.")
    where = f"Account {number}"
    if (stated := record.integer("a control total")) != control:
        warnings.append(f"{where}: its amounts add up to {control}, but its control total is {stated}.")
    warnings += values.balance_warnings(
        opening=balances.get(10),
        closing=balances.get(15),
        amounts=(row.amount for row in rows),
        currency=currency,
        where=where,
    )
    return Statement("bai2", rows, warnings)


def _sign(code: int) -> int:
    """The 900s are each bank's own codes. The 700s concern loans, and 890 is only a message."""
    if 100 <= code <= 399 or 920 <= code <= 959:
        return 1
    return -1 if 400 <= code <= 699 or 960 <= code <= 999 else 0


def _detailed(row: BankRow, record: _Record) -> BankRow:
    record.skip_availability()
    banks, customers = values.reference(record.take()), values.reference(record.take())
    return replace(row, bank_reference=banks, text=values.joined([record.text(), customers]))
