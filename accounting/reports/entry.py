from dataclasses import dataclass
from decimal import Decimal

from core.calendar import Month
from core.money import Currency
from ledger.chart import Chart, LedgerAccount


@dataclass(frozen=True)
class EntryToExport:
    """A month's entry, with finance's codes and names."""

    month: Month
    home: Currency
    chart: Chart
    amounts: dict[str, Decimal]  # By the chart's key. A debit is positive, and none is zero.

    @property
    def lines(self) -> list[tuple[LedgerAccount, Decimal]]:
        lines = [(self.chart[key], self.home.exact(amount)) for key, amount in self.amounts.items()]
        return sorted(lines, key=lambda line: (line[0].code, line[0].key))
