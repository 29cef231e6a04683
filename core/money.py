"""Currencies, and the one way an amount is rounded and printed."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cache
from itertools import accumulate, pairwise

from msgspec import Struct

from core.errors import Refused

ZERO = Decimal(0)
TOO_LARGE = Decimal(10**22)  # The smallest amount that does not fit a column.

_ANY_SIZE = Context(prec=60)  # Such an amount must still be rounded and printed, for the error message.

# ISO 4217 minor units, where they are not 2. The table is ours because CLDR's follows local habit and changes between
# releases: an upgrade must not change how an account is rounded.
_MINOR_UNITS = {
    **dict.fromkeys(["BIF", "CLP", "DJF", "GNF", "ISK", "JPY", "KMF", "KRW", "PYG", "RWF", "UGX", "UYI"], 0),
    **dict.fromkeys(["VND", "VUV", "XAF", "XOF", "XPF"], 0),
    **dict.fromkeys(["BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"], 3),
    **dict.fromkeys(["CLF", "UYW"], 4),
}


def decimals_of(value: Decimal) -> int:
    """Return how many decimals a finite value needs: 1.50 needs one."""
    _, digits, exponent = value.as_tuple()
    significant = len(bytes(digits).rstrip(b"\0"))
    return max(0, significant - len(digits) - int(exponent)) if significant else 0


def trimmed(rate: Decimal) -> Decimal:
    """Drop the zeros that a column pads with. Unlike `normalize`, it leaves 100 as 100, and not as 1E+2."""
    return rate.quantize(_unit(decimals_of(rate)))


@cache
def _unit(decimals: int) -> Decimal:
    return Decimal(1).scaleb(-decimals)


def is_currency(code: str) -> bool:
    from babel.numbers import is_currency as is_known  # Slow to import, and rarely needed.

    return is_known(code) and code not in ("XXX", "XTS")


class Currency(Struct, frozen=True):
    code: str

    @property
    def decimals(self) -> int:
        return _MINOR_UNITS.get(self.code, 2)

    @property
    def minor_unit(self) -> Decimal:
        return _unit(self.decimals)

    def round(self, amount: Decimal) -> Decimal:
        """Round half up to the minor unit: 0.125 dollars is 0.13."""
        return amount.quantize(_unit(self.decimals), ROUND_HALF_UP, _ANY_SIZE)

    def holds(self, amount: Decimal) -> bool:
        """Say whether the amount is a whole number of minor units."""
        return decimals_of(amount) <= self.decimals

    def exact(self, value: Decimal) -> Decimal:
        """Return the same value with the currency's decimals, or more if it needs them: 0.10, but 0.0125."""
        rounded = self.round(value)
        return rounded if rounded == value else value.quantize(_unit(decimals_of(value)), context=_ANY_SIZE)

    def figure(self, value: Decimal) -> str:
        """Print a value without its currency, for a column of them: 1,250.00."""
        return f"{self.exact(value):,f}"

    def format(self, value: Decimal) -> str:
        """Print a value with its currency: 1,250.00 USD."""
        return f"{self.figure(value)} {self.code}"

    def check_payable(self, amount: Decimal, *, field: str) -> None:
        """Refuse an amount that is not positive, or has too many decimals for this currency."""
        if amount <= 0:
            raise Refused(f"The amount must be greater than zero, not {amount:f}.", field=field)
        if not self.holds(amount):
            raise Refused(f"{amount:f} has too many decimals: {self.code} has {self.decimals}.", field=field)

    def mismatch(self, code: str, *, field: str = "currency_code") -> Refused:
        """Return the error for money in currency `code`, sent to an account in this currency."""
        message = f"The account is in {self.code}, not {code}, and nothing is converted."
        return Refused(message, field=field, code="CURRENCY_MISMATCH")

    def apportion(self, amount: Decimal, weights: Sequence[Decimal]) -> list[Decimal]:
        """Split an amount by weight, so that the parts add up to it: 1.00 in three is 0.33, 0.34 and 0.33."""
        whole = sum(weights)
        marks = [self.round(amount * so_far / whole) if whole else ZERO for so_far in accumulate(weights, initial=ZERO)]
        return [end - start for start, end in pairwise(marks)]


def even_price(amount: Decimal, quantity: int) -> Decimal | None:
    """Return the unit price that makes the amount exactly, if there is one."""
    price = round(amount / quantity, 4)
    return price if price * quantity == amount else None
