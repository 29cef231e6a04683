"""Recognising the entries of a statement that are stored already."""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from core.text import printable
from payments.matching.payers import name_key
from payments.statements.rows import BankRow

K = TypeVar("K")

_NO_VALUE = {"NONREF", "NOTPROVIDED", "NOREF", "NA", "NONE", "UNKNOWN"}


def tidy(row: BankRow) -> BankRow:
    """Return the row as it is stored: printable, and with account numbers in one spelling."""
    reference = printable(row.bank_reference).strip()
    return replace(
        row,
        counterparty=printable(row.counterparty).strip(),
        counterparty_account=_compact(row.counterparty_account)[:100],
        text=printable(row.text).strip(),
        bank_reference=reference if _compact(reference) else "",
        own_account=_compact(row.own_account),
    )


def _compact(value: str) -> str:
    compact = "".join(filter(str.isalnum, value)).upper()
    return "" if compact in _NO_VALUE or not compact.strip("0") else compact


def fingerprint(row: BankRow) -> str:
    content = [*_content(row), row.bank_reference, row.own_account]
    return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()


def _content(row: BankRow) -> tuple[object, ...]:
    return *_money(row), row.counterparty, row.counterparty_account, row.text


def _money(row: BankRow) -> tuple[object, ...]:
    return row.date, f"{row.amount.normalize():f}", row.currency


def recognise(rows: Sequence[BankRow], stored: Mapping[K, BankRow]) -> dict[int, K]:
    """Pair rows, by position, with the stored entries of the same days that they repeat.

    A stored entry answers for one row only, so the second of two identical transfers is new.
    """
    uses = Counter(row.bank_reference for row in rows) | Counter(row.bank_reference for row in stored.values())

    def by_id(row: BankRow) -> object:
        # Banks reuse ids, so one counts only with its day and amount, and never if it is just a line's number.
        id = row.bank_reference
        return (id, *_money(row)) if id and uses[id] == 1 and not _is_counter(id) else None

    pairs: dict[int, K] = {}
    left = dict(stored)
    for key_of, agree in (fingerprint, _same_account), (by_id, _same_payer), (_content, _no_other_id):
        waiting = defaultdict(list)
        for key, entry in left.items():
            waiting[key_of(entry)].append(key)
        waiting.pop(None, None)
        for position, row in enumerate(rows):
            alike = [] if position in pairs else waiting.get(key_of(row), [])
            for key in alike:
                if _same_account(row, left[key]) and agree(row, left[key]):
                    pairs[position] = key
                    alike.remove(key)
                    del left[key]
                    break
    return pairs


def _is_counter(id: str) -> bool:
    return id.isdigit() and len(id.lstrip("0")) < 5


def _same_account(one: BankRow, other: BankRow) -> bool:
    """An IBAN ends with the account number that another format gives alone, and a table may give none."""
    return one.own_account.endswith(other.own_account) or other.own_account.endswith(one.own_account)


def _same_payer(one: BankRow, other: BankRow) -> bool:
    if one.counterparty_account and other.counterparty_account:
        return one.counterparty_account == other.counterparty_account
    short, long = sorted([name_key(one.counterparty), name_key(other.counterparty)], key=len)
    return long.startswith(short)


def _no_other_id(one: BankRow, other: BankRow) -> bool:
    """Equal content is one entry, unless the bank gave each a real id of its own."""
    ids = {row.bank_reference for row in (one, other) if row.bank_reference and not _is_counter(row.bank_reference)}
    return len(ids) < 2
