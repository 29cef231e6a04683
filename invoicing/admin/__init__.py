"""Importing a module registers its pages and actions."""

from invoicing.admin import (
    account_actions,
    allocations,
    charges,
    company,
    credit,
    credit_notes,
    exchange_rates,
    invoice_actions,
    invoices,
)
from invoicing.admin.corrections import earlier_credits, pages, rebilling
from invoicing.admin.runs import pages as run_pages
