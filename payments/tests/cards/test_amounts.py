from decimal import Decimal

import pytest
from django.utils import translation

from core.money import Currency
from payments.cards.amounts import from_units, to_units, why_not_payable


@pytest.mark.parametrize(
    ("amount", "code", "units"),
    [
        ("12.50", "USD", 1250),
        ("999999.99", "USD", 99_999_999),
        ("9999999.99", "INR", 999_999_999),
        ("500", "JPY", 500),
        ("5", "ISK", 500),
        ("5000.00", "MGA", 5000),
        ("175.45", "HUF", 17545),
        ("800.45", "TWD", 80045),
        ("5.120", "KWD", 5120),
    ],
)
def test_an_amount_is_counted_as_stripe_counts_it(amount, code, units):
    assert why_not_payable(Decimal(amount), Currency(code)) is None
    assert to_units(Decimal(amount), Currency(code)) == units
    assert from_units(units, Currency(code)) == Decimal(amount)


@pytest.mark.parametrize(
    ("amount", "code", "reason"),
    [
        ("0.49", "USD", "at least 0.50 USD"),
        ("-5", "ZAR", "at least 0.01 ZAR"),
        ("49", "JPY", "at least 50 JPY"),
        ("1000000", "USD", "at most 999,999.99 USD"),
        ("1000000", "ISK", "at most 999,999 ISK"),
        ("100000", "KWD", "at most 99,999.990 KWD"),
        ("5.124", "KWD", "multiple of 0.010 KWD"),
        ("10.005", "USD", "multiple of 0.01 USD"),
        ("5000.50", "MGA", "multiple of 1.00 MGA"),
        ("5000", "UGX", "in UGX cannot"),
    ],
)
def test_an_amount_that_stripe_cannot_take_has_a_reason(amount, code, reason):
    assert reason in why_not_payable(Decimal(amount), Currency(code))


def test_the_reason_is_in_the_customers_language():
    with translation.override("de"):
        assert "mindestens 0,50 EUR" in why_not_payable(Decimal("0.10"), Currency("EUR"))


def test_an_amount_is_never_rounded_for_stripe():
    with pytest.raises(ValueError, match=r"0\.50 MGA"):
        to_units(Decimal("0.50"), Currency("MGA"))
