"""Every type of charge by name: those that all accounts share, and those that the products declare."""

from collections.abc import Iterable

from django.core.exceptions import ImproperlyConfigured
from django.utils.translation import gettext_noop

from accounts.product_config import ChargeTypeInfo, ProductConfig, product_configs

_SHARED = [
    ChargeTypeInfo(name="OneOff", title="One-off", label=gettext_noop("one-off charges"), revenue_code="4900", rank=4),
    ChargeTypeInfo(
        name="OpeningBalance", title="Opening balance", label=gettext_noop("the balance brought forward"), rank=8
    ),
    ChargeTypeInfo(
        name="Clawback", title="Refund owed again", label=gettext_noop("a refund that is owed again"), rank=9
    ),
]


def collect_charge_types(products: Iterable[ProductConfig]) -> dict[str, ChargeTypeInfo]:
    types = {each.name: each for each in _SHARED}
    for product in products:
        for each in product.charge_types:
            if each.name in types:
                raise ImproperlyConfigured(f"{product.name} declares the charge type {each.name!r}, which is taken.")
            if each.revenue_code in {other.revenue_code for other in types.values()}:  # A shared type has "".
                raise ImproperlyConfigured(f"{product.name} must give {each.name!r} a revenue_code of its own.")
            types[each.name] = each
    return dict(sorted(types.items(), key=lambda item: item[1].rank))


CHARGE_TYPES = collect_charge_types(product_configs())
