from products.messaging.admin import invoices, rates, traffic

__all__ = ["invoices", "rates", "traffic"]
