from payments.models.bank import BankDecision, BankEntry, EntryState
from payments.models.bank_layout import BankLayout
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
