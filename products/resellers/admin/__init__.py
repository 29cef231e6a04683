from products.resellers.admin import corrections, dealer_actions, dealers, prices, resellers

__all__ = ["corrections", "dealer_actions", "dealers", "prices", "resellers"]
