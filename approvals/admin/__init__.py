from approvals.admin import requests, rules

__all__ = ["requests", "rules"]
