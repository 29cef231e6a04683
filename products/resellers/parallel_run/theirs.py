"""Reading the file of what the earlier system billed."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple
from uuid import UUID

from core.calendar import Month
from core.errors import Refused
from core.money import Currency, is_currency
from core.tables.fields import CellError, ColumnSpec, ColumnType
from core.tables.header import header_key
from core.tables.reader import read_table
from imports.columns import CURRENCY, currency_errors, stated_currencies
from imports.outcome import Options
from imports.statuses import OF_INVOICES, STATUS, Statuses
from invoicing.values import ChargeType
from products.resellers.imports.lookups import RESELLER, reseller_directory
from products.resellers.models import Reseller

PERIOD = ColumnSpec("billing period", ColumnType.MONTH, aliases=("period", "month"))
AMOUNT = ColumnSpec(
    "amount before tax", ColumnType.MONEY, aliases=("net amount", "net", "subtotal", "amount"), resembles=("total",)
)
DEALER = ColumnSpec("dealer", required=False, aliases=("dealerId", "dealerExternalId", "dealerName"))
TYPE = ColumnSpec("type", required=False, aliases=("billingType", "chargeType"))
COLUMNS = [RESELLER.field, PERIOD, AMOUNT, DEALER, TYPE, CURRENCY, STATUS]

_STATUSES = Statuses(usual="billed", imported=OF_INVOICES.imported | {"billed", "invoiced", "paid"})
_TYPES: dict[str, str] = {
    header_key(spelling): type
    for type, others in {
        ChargeType.SETUP: ["setup fee"],
        ChargeType.SUBSCRIPTION: ["subscription"],
        ChargeType.USAGE: ["usage", "PricePerRecord"],
        ChargeType.TOP_UP: ["minimum", "top-up", "MinimumCommitment"],
    }.items()
    for spelling in (type, *others)
}


class BadRows(Refused):
    """A comparison without these rows would prove nothing."""

    def __init__(self, errors: list[CellError]) -> None:
        self.errors = sorted(errors, key=lambda error: error.row)
        super().__init__(f"{len(errors):,} error{'' if len(errors) == 1 else 's'}, so nothing was compared.")


class TheirRow(NamedTuple):
    number: int
    month: Month
    dealer: str | None  # As it is written.
    type: str | None
    amount: Decimal


class UnknownReseller(NamedTuple):
    name: str
    currency: Currency  # Its code is empty unless the file states one.


@dataclass
class TheirBills:
    rows: defaultdict[UUID | UnknownReseller, list[TheirRow]] = field(default_factory=lambda: defaultdict(list))
    errors: list[CellError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_their_bills(path: Path, options: Options) -> TheirBills:
    if options.currency and not is_currency(options.currency):
        raise Refused(f"{options.currency!r} is not an ISO 4217 code, such as USD.", field="currency")
    table = read_table(path, COLUMNS, conventions=options.conventions)
    bills, left_out = TheirBills(warnings=table.warnings), Counter[str]()
    resellers, currencies = reseller_directory(), dict(Reseller.objects.values_list("id", "currency_code"))
    for row in table:
        name, status, type = (row.values[each.name] for each in (RESELLER, STATUS, TYPE))
        if status and _STATUSES.leaves_out(status):
            left_out[status.lower()] += 1
            continue
        if status and (fault := _STATUSES.fault(status)):
            bills.errors.append(CellError(row.number, STATUS.name, fault))
        if row.errors:
            bills.errors += row.errors
            continue
        try:
            id = resellers.look_up(name)
        except Refused as ambiguous:
            bills.errors.append(CellError(row.number, RESELLER.name, ambiguous.message))
            continue
        stated = stated_currencies(row, of_the_file=table.title_currency or options.currency)
        if id:
            bills.errors += currency_errors(row.number, stated, expected=currencies[id])
        whose = id or UnknownReseller(name, Currency(next((code for _, code in stated if is_currency(code)), "")))
        month, dealer, amount = (row.values[each.name] for each in (PERIOD, DEALER, AMOUNT))
        bills.rows[whose].append(
            TheirRow(row.number, month, dealer, type and _TYPES.get(header_key(type), type), amount)
        )
    if left_out:
        counts = ", ".join(f"{count:,} {status}" for status, count in left_out.most_common(10))
        bills.warnings.append(f"Rows left out for their status: {left_out.total():,} ({counts}).")
    return bills
