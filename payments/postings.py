"""The ledger postings of payments, refunds, their reversals, bank charges, card fees, conversions and payouts."""

from decimal import Decimal

from ledger.chart import BANK_CHARGES, CARD_CLEARING, CASH, CUSTOMER_CREDIT, EXCHANGE_DIFFERENCES
from ledger.models import EntryKind
from ledger.posting import Posting, PostingLine, credit, debit, mirror
from payments.models import BankCharge, CardConversion, CardFee, Payment, Payout, Refund, RefundReversal, Reversal


def _money_in(of: Payment | Refund, amount: Decimal, bank_fee: Decimal = Decimal(0)) -> list[PostingLine]:
    held_in = CARD_CLEARING if of.via_stripe else CASH
    return [debit(held_in, amount), debit(BANK_CHARGES, bank_fee), credit(CUSTOMER_CREDIT, amount + bank_fee)]


def of_payment(payment: Payment) -> Posting:
    legs, on = _money_in(payment, payment.amount, payment.bank_fee), payment.credit.received_on
    return Posting(EntryKind.PAYMENT, payment.account_id, payment.id, on, legs, payment.reference)


def of_reversal(reversal: Reversal) -> Posting:
    payment, legs = reversal.payment, mirror(_money_in(reversal.payment, reversal.amount, reversal.bank_fee))
    return Posting(EntryKind.REVERSAL, payment.account_id, reversal.id, reversal.reversed_on, legs, payment.reference)


def of_refund(refund: Refund) -> Posting:
    legs = mirror(_money_in(refund, refund.amount))
    return Posting(EntryKind.REFUND, refund.account_id, refund.id, refund.refunded_on, legs, refund.reference)


def of_refund_reversal(reversal: RefundReversal) -> Posting:
    refund, on = reversal.refund, reversal.reversed_on
    legs = _money_in(refund, refund.amount)
    return Posting(EntryKind.REFUND_REVERSAL, refund.account_id, reversal.id, on, legs, refund.reference)


def of_bank_charge(charge: BankCharge, *, reference: str) -> Posting:
    legs = [debit(BANK_CHARGES, charge.amount), credit(CASH, charge.amount)]
    return Posting(EntryKind.BANK_CHARGE, charge.account_id, charge.id, charge.charged_on, legs, reference)


def of_card_fee(fee: CardFee) -> Posting:
    legs = [debit(BANK_CHARGES, fee.amount), credit(CARD_CLEARING, fee.amount)]
    code = "" if fee.account_id else fee.currency_code
    return Posting(EntryKind.CARD_FEE, fee.account_id, fee.id, fee.charged_on, legs, fee.reference, None, code)


def of_conversion(conversion: CardConversion) -> list[Posting]:
    """An entry has one currency, so this takes two. 100 EUR worth 126 USD, settled as 125 USD, nets to a loss of 1."""

    def side(kind: EntryKind, amount: Decimal, code: str) -> Posting:
        legs = [debit(CARD_CLEARING, amount), credit(EXCHANGE_DIFFERENCES, amount)]
        return Posting(kind, None, conversion.id, conversion.converted_on, legs, conversion.reference, None, code)

    return [
        side(EntryKind.CONVERSION_FROM, -conversion.amount, conversion.currency_code),
        side(EntryKind.CONVERSION_TO, conversion.settled_amount, conversion.settled_currency_code),
    ]


def of_payout(payout: Payout, *, reference: str) -> Posting:
    amount, fee = payout.amount, payout.bank_fee
    legs = [debit(CASH, amount), debit(BANK_CHARGES, fee), credit(CARD_CLEARING, amount + fee)]
    return Posting(EntryKind.PAYOUT, None, payout.id, payout.paid_on, legs, reference, None, payout.currency_code)
