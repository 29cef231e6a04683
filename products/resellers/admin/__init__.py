from products.resellers.admin import dealer_actions, dealers, prices, resellers

__all__ = ["dealer_actions", "dealers", "prices", "resellers"]
