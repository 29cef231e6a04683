from invoicing.admin import (
    allocations,
    charge_actions,
    charges,
    company,
    corrections,
    credit,
    credit_notes,
    files,
    invoice_actions,
    invoices,
    issuing,
    runs,
)

__all__ = [
    "allocations",
    "charge_actions",
    "charges",
    "company",
    "corrections",
    "credit",
    "credit_notes",
    "files",
    "invoice_actions",
    "invoices",
    "issuing",
    "runs",
]
