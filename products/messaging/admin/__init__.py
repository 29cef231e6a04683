from products.messaging.admin import account_details, invoices, rates, traffic

__all__ = ["account_details", "invoices", "rates", "traffic"]
