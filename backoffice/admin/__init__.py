from backoffice.admin import schedule, users
from backoffice.reports import forms as reports

__all__ = ["reports", "schedule", "users"]
