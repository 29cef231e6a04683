from backoffice.admin import schedule, users

__all__ = ["schedule", "users"]
