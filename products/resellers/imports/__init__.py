"""The resellers' kinds of import, in the order in which a new company needs them."""

from products.resellers.imports import (
    contracts,
    dealers,
    discounts,
    open_invoices,
    payments,
    prices,
    resellers,
    sources,
    usage,
)

KINDS = [
    each.KIND for each in (resellers, sources, prices, contracts, discounts, dealers, usage, open_invoices, payments)
]
