from products.messaging.admin import account_details, billed_messages, inherited, invoices, rates, traffic

__all__ = ["account_details", "billed_messages", "inherited", "invoices", "rates", "traffic"]
