from payments.admin import bank_entries, payments, recording, refund_reversals, refunds, reversals

__all__ = ["bank_entries", "payments", "recording", "refund_reversals", "refunds", "reversals"]
