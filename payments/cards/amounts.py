"""Amounts as Stripe counts them, and those that it cannot take. See https://docs.stripe.com/currencies."""

from decimal import Decimal

from django.utils.translation import gettext

from core.language import write_money
from core.money import Currency

# Stripe's decimals, where they are not 2. Unlike ISO 4217, it gives MGA none and ISK two.
_DECIMALS = {
    **dict.fromkeys(["BIF", "CLP", "DJF", "GNF", "JPY", "KMF", "KRW", "MGA", "PYG", "RWF", "VND", "VUV"], 0),
    **dict.fromkeys(["XAF", "XOF", "XPF"], 0),
    **dict.fromkeys(["BHD", "JOD", "KWD", "OMR", "TND"], 3),
}
# Stripe's docs give UGX both no decimals and two, and the others no unit. A guess could charge 100 times too much.
_UNKNOWN_UNIT = {"UGX", "CLF", "IQD", "LYD", "UYI", "UYW"}
_LEAST = {
    **dict.fromkeys(["AUD", "BRL", "CAD", "CHF", "EUR", "INR", "NZD", "SGD", "USD"], "0.50"),
    **dict.fromkeys(["AED", "MYR", "PLN", "RON"], "2"),
    "BGN": "1",
    "CZK": "15",
    "DKK": "2.50",
    "GBP": "0.30",
    "HKD": "4",
    "HUF": "175",
    "JPY": "50",
    "MXN": "10",
    "NOK": "3",
    "SEK": "3",
    "THB": "10",
}
_MOST_DIGITS = {"IDR": 12, "INR": 9}  # Otherwise 8. Cards allow more in a few currencies, but other methods do not.


def to_units(amount: Decimal, currency: Currency) -> int:
    """12.50 USD is 1250, 500 JPY is 500, and 5 ISK is 500."""
    units = amount.scaleb(_DECIMALS.get(currency.code, 2))
    if units % 1:
        raise ValueError(f"Stripe has no way to count {currency.format(amount)}.")
    return int(units)


def from_units(units: int, currency: Currency) -> Decimal:
    return Decimal(units).scaleb(-_DECIMALS.get(currency.code, 2))


def smallest_step(currency: Currency) -> Decimal:
    """In a currency with three decimals, Stripe wants the last to be 0."""
    return max(currency.minor_unit, from_units(1, currency), Decimal("0.01"))


def why_not_payable(amount: Decimal, currency: Currency) -> str | None:
    """Say, in the active language, why Stripe cannot take this amount.

    Stripe itself refuses the rest: a currency that it lacks, or an amount too small in the currency that it pays out.
    """
    if currency.code in _UNKNOWN_UNIT:
        return gettext("Amounts in %(currency)s cannot be paid online.") % {"currency": currency.code}
    step = smallest_step(currency)
    if amount < (least := Decimal(_LEAST.get(currency.code, step))):
        return gettext("An online payment must be at least %(amount)s.") % {"amount": write_money(least, currency)}
    if amount > (most := from_units(10 ** _MOST_DIGITS.get(currency.code, 8) - 1, currency) // step * step):
        return gettext("An online payment can be at most %(amount)s.") % {"amount": write_money(most, currency)}
    if amount % step:
        return gettext("An online payment must be a multiple of %(amount)s.") % {"amount": write_money(step, currency)}
    return None
