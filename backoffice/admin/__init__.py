from backoffice.admin import schedule, users
from backoffice.reports import forms as reports
from backoffice.verify import page as verifications

__all__ = ["reports", "schedule", "users", "verifications"]
