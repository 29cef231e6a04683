from payments.admin import bank_entries, payments, recording, refunds, reversals

__all__ = ["bank_entries", "payments", "recording", "refunds", "reversals"]
