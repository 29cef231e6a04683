from enum import StrEnum


class InvoiceStatus(StrEnum):
    UNPAID = "UnPaid"
    PARTIALLY_PAID = "PartiallyPaid"
    PAID = "Paid"
    CANCELLED = "Cancelled"
    OVERDUE = "Overdue"  # Only for filtering: an overdue invoice is also unpaid or partially paid.
