from products.resellers.admin import (
    billed_usage,
    corrections,
    dealer_actions,
    dealers,
    inherited,
    prices,
    resellers,
    sources,
)

__all__ = ["billed_usage", "corrections", "dealer_actions", "dealers", "inherited", "prices", "resellers", "sources"]
