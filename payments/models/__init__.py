from payments.models.bank import (
    IN_THE_BOOKS,
    BankDecision,
    BankEntry,
    BankLayout,
    BankStatement,
    EntryState,
    StatementLine,
)
from payments.models.bank_links import BankCharge, BankLink, LikelyDuplicate
from payments.models.clearing import CardConversion, CardFee, CardRefund, CardRefundState, Payout
from payments.models.collections import Collection, CollectionState
from payments.models.money import Clawback, Payment, PaymentMethod, PaymentStatus, Refund, RefundReversal, Reversal
