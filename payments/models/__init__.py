from payments.models.bank import BankDecision, BankEntry, EntryState
from payments.models.bank_layout import BankLayout
from payments.models.money import Clawback, Payment, PaymentMethod, PaymentStatus, Refund, RefundReversal, Reversal

__all__ = [
    "BankDecision",
    "BankEntry",
    "BankLayout",
    "Clawback",
    "EntryState",
    "Payment",
    "PaymentMethod",
    "PaymentStatus",
    "Refund",
    "RefundReversal",
    "Reversal",
]
