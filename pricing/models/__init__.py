from pricing.models.billing_term import BillingTerm
from pricing.models.discount import Discount
from pricing.models.price import Price
from pricing.models.price_list import ListMembership, PriceList

__all__ = ["BillingTerm", "Discount", "ListMembership", "Price", "PriceList"]
