from products.ads.admin import account_actions, accounts, billed_spend, credit_requests, spend

__all__ = ["account_actions", "accounts", "billed_spend", "credit_requests", "spend"]
