"""Importing a module registers its pages and actions."""

from products.resellers.admin import (
    corrections,
    dealer_actions,
    dealers,
    inherited,
    move,
    parallel_run,
    prices,
    resellers,
    sources,
)
from products.resellers.admin.contract import discounts, price_lists, raising, term
