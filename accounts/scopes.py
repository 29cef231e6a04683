"""Every scope that a credential can carry, and what it grants."""

SCOPES = {
    "accounts.read": "Read resellers, dealers and sources",
    "accounts.write": "Change resellers, dealers and sources",
    "billing.read": "Read invoices, payments, charges, usage, balances and reports",
    "billing.write": "Issue invoices, record payments and make corrections",
    "billing.settings.view.all": "Read reseller prices",
    "billing.settings.manage": "Change reseller prices",
    "usage.write": "Send dealer usage",
    "events.read": "Read the event log",
    "ads.read": "Read ad accounts and invoices",
    "ads.write": "Open, fund and charge ad accounts",
    "ads.admin": "Use the admin routes for ads",
    "messaging.read": "Read message usage and invoices",
    "messaging.write": "Send messages to be rated",
    "messaging.admin": "Change message prices, and see costs and margins",
    "policies.read": "Read policy accounts",
    "policies.write": "Change policy accounts and record their payments",
    "tokens.read": "Read token balances",
    "tokens.write": "Debit and grant tokens",
}
