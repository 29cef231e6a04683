from products.ads.admin import account_actions, accounts, billed_spend, credit_requests, spend, withdrawing

__all__ = ["account_actions", "accounts", "billed_spend", "credit_requests", "spend", "withdrawing"]
