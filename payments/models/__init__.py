from payments.models.bank import BankDecision, BankEntry, BankLayout, EntryState
from payments.models.money import Payment, PaymentMethod, PaymentStatus, Refund, Reversal

__all__ = [
    "BankDecision",
    "BankEntry",
    "BankLayout",
    "EntryState",
    "Payment",
    "PaymentMethod",
    "PaymentStatus",
    "Refund",
    "Reversal",
]
