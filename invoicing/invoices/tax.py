"""Tax on an invoice, and on the parts of it that are credited."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import zip_longest

from accounts.models import Account
from accounts.parties import Tax
from core.money import ZERO, Currency
from invoicing.values import TaxRow


@dataclass(frozen=True)
class Taxed:
    """An amount before tax, and each tax on it in the order of its invoice's rows."""

    net: Decimal
    taxes: tuple[Decimal, ...] = ()

    @classmethod
    def of(cls, net: Decimal, rows: Iterable[TaxRow]) -> "Taxed":
        return cls(net, tuple(row.tax_amount for row in rows))

    @property
    def tax(self) -> Decimal:
        return sum(self.taxes, ZERO)

    @property
    def total(self) -> Decimal:
        return self.net + self.tax

    @property
    def tax_parts(self) -> list[dict[str, Decimal]]:
        """The taxes as a credit note or a recovery stores them."""
        return [{"amount": amount} for amount in self.taxes]

    def __add__(self, other: "Taxed") -> "Taxed":
        return Taxed(self.net + other.net, tuple(a + b for a, b in self._beside(other)))

    def __sub__(self, other: "Taxed") -> "Taxed":
        return Taxed(self.net - other.net, tuple(a - b for a, b in self._beside(other)))

    def exceeds(self, other: "Taxed") -> bool:
        """Say whether its net, or any one tax, is greater than the other's."""
        return self.net > other.net or any(a > b for a, b in self._beside(other))

    def part_with_net(self, net: Decimal, *, rows: Sequence[TaxRow], currency: Currency) -> "Taxed":
        """Return the part with this `net`, and its tax. The last part gets all remaining tax, so that the parts add up.

        Lines of 68.33, 68.33, 57.50 and 85.00 at 20% would each round to 55.84 of tax, but the invoice charged 55.83.
        """
        if net >= self.net:
            return self
        at_rates = Taxed(net, tuple(tax_on(net, rate=row.rate, currency=currency) for row in rows))
        return Taxed(net, tuple(map(min, self._beside(at_rates))))

    def part_with_total(self, total: Decimal, *, currency: Currency) -> "Taxed":
        """Split a `total` into net and taxes, in the same proportions as this amount. No part exceeds its whole."""
        tax = currency.round(total * self.tax / self.total)
        return Taxed(total - tax, tuple(currency.apportion(tax, self.taxes)))

    def _beside(self, other: "Taxed") -> Iterable[tuple[Decimal, Decimal]]:
        return zip_longest(self.taxes, other.taxes, fillvalue=ZERO)


def tax_on(net: Decimal, *, rate: Decimal, currency: Currency) -> Decimal:
    """8180.00 at 9.975% is 815.955, so 815.96."""
    return currency.round(net * rate / 100)


def tax_rows_on(net: Decimal, account: Account) -> list[TaxRow]:
    """Round each tax by itself: 10.10 with GST at 5% and QST at 9.975% is 0.51 + 1.01, not 1.51."""
    currency = account.currency
    return [TaxRow(name, rate, net, tax_on(net, rate=rate, currency=currency)) for name, rate in account.charged_taxes]


def with_tax(net: Decimal, account: Account) -> Decimal:
    return Taxed.of(net, tax_rows_on(net, account)).total


def tax_rows_behind(tax: Decimal, *, net: Decimal, account: Account) -> list[TaxRow]:
    """Return the rows of an earlier system's invoice, of which only the whole tax is known.

    They are the account's taxes if those give it, rounded apart or together. Otherwise it is one tax, at the shortest
    rate that gives it: 13.67 on 68.33 is 20%.
    """
    if not tax:
        return []
    usual, currency = account.taxes, account.currency
    rates = [each.rate for each in usual]
    amounts = [tax_on(net, rate=rate, currency=currency) for rate in rates]
    if sum(amounts) != tax and tax_on(net, rate=sum(rates, ZERO), currency=currency) == tax:
        amounts = currency.apportion(tax, rates)
    if sum(amounts) != tax:
        rates = [round(tax * 100 / net, decimals) for decimals in range(5)]
        rate = next((rate for rate in rates if tax_on(net, rate=rate, currency=currency) == tax), rates[-1])
        usual, amounts = [Tax("" if account.tax_parts else account.tax_name, rate)], [tax]
    return [TaxRow(name, rate, net, amount) for (name, rate), amount in zip(usual, amounts, strict=True)]
