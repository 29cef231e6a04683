from payments.admin import payments, recording, refunds, reversals

__all__ = ["payments", "recording", "refunds", "reversals"]
