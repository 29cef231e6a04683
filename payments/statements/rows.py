"""What every kind of bank statement is read into."""

import datetime
from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True, slots=True)
class BankRow:
    """One booked movement. `date` is the booking date, and money in is positive."""

    date: datetime.date
    amount: Decimal
    currency: str
    counterparty: str = ""
    counterparty_account: str = ""
    text: str = ""
    bank_reference: str = ""
    own_account: str = ""
    is_return: bool = False


@dataclass(frozen=True, slots=True)
class Statement:
    """A file's rows, in its order. `layout` fingerprints the columns of a bank's own table."""

    format: str
    rows: list[BankRow]
    warnings: list[str]
    layout: str = ""
