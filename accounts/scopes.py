"""Every scope that a credential can carry, and what it grants."""

from accounts.product_config import product_configs

SCOPES = {
    "accounts.read": "Read resellers, dealers and sources",
    "accounts.write": "Change resellers, dealers and sources",
    "billing.read": "Read invoices, payments, charges, usage, balances and reports",
    "billing.write": "Issue invoices, record payments and make corrections",
    "billing.settings.view.all": "Read reseller prices and the company's details",
    "billing.settings.manage": "Change reseller prices and the company's details",
    "usage.write": "Send dealer usage",
    "events.read": "Read the event log",
    **{scope: grant for product in product_configs() for scope, grant in product.scopes.items()},
}
