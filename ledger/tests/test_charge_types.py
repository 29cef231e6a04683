from types import SimpleNamespace

import pytest
from django.core.exceptions import ImproperlyConfigured

from accounts.product_config import ChargeTypeInfo, product_configs
from ledger.charge_types import collect_charge_types


def with_lockers(**declared):
    lockers = SimpleNamespace(name="lockers", charge_types=[ChargeTypeInfo(title="Rent", label="rent", **declared)])
    return collect_charge_types([lockers, *product_configs()])


def test_a_new_type_goes_last_since_the_api_accepts_a_types_position():
    assert list(with_lockers(name="Rent", revenue_code="4700")) == [
        *("Setup", "MonthlySubscription", "UsageBasedCharges", "OneOff", "AdSpend", "Premium", "Messages"),
        *("OpeningBalance", "Clawback", "MinimumTopUp", "Rent"),
    ]


def test_a_product_cannot_take_over_another_type():
    with pytest.raises(ImproperlyConfigured, match="lockers declares the charge type 'OneOff', which is taken"):
        with_lockers(name="OneOff", revenue_code="4700")


@pytest.mark.parametrize("code", ["", "4900"])
def test_a_products_type_needs_a_revenue_account_of_its_own(code):
    with pytest.raises(ImproperlyConfigured, match="lockers must give 'Rent' a revenue_code of its own"):
        with_lockers(name="Rent", revenue_code=code)
