"""What finance can do with an open bank entry. `turn` is the entry's as they saw it, so a second click does nothing."""

from collections.abc import Sequence
from decimal import Decimal
from uuid import UUID

from accounts.locking import lock_account, lock_with_account
from core.errors import Refused
from core.stamp import Stamp
from core.transactions import atomic
from ledger.posting import hold_first_open
from payments.bank_entries import check_currency, decide, pay, take_open_entry
from payments.matching.verdict import look_alikes
from payments.models import BankEntry, EntryState, Payment
from payments.reconciling import STANDS_FOR_PAYMENT, load_books, row_of, settled_beside
from payments.services.reverse_payment import reverse_payment


@atomic
def record_entry(
    *,
    entry_id: UUID,
    turn: int,
    account_id: UUID,
    allocations: Sequence[tuple[UUID, Decimal]] = (),
    is_other_money: bool = False,
    stamp: Stamp,
) -> BankEntry:
    """Record an entry as a payment of the invoices named, or else of the oldest."""
    entry = take_open_entry(entry_id, turn=turn)
    if entry.amount < 0:
        raise Refused("This is money out, so it cannot be recorded as a payment.")
    account, row = lock_account(account_id), row_of(entry)
    for receipt in look_alikes(row, load_books([row]), others=settled_beside([entry])[entry.id]):
        if receipt.account_id == account.id and not is_other_money:
            raise Refused(
                f"{account} already has a payment of this amount, dated {receipt.paid_on}. "
                "Link the entry to it, or say that this is another payment.",
                field="is_other_money",
                code="LOOKS_ALIKE",
            )
    return pay(entry, account, allocations, stamp=stamp)


@atomic
def link_entry(*, entry_id: UUID, turn: int, payment_id: UUID, stamp: Stamp) -> BankEntry:
    """Note that an entry is a payment which is in the books already. No money moves."""
    entry = take_open_entry(entry_id, turn=turn)
    account, payment = lock_with_account(Payment, payment_id, field="payment_id")
    check_currency(entry, account)
    if payment.is_reversed:
        raise Refused(f"The payment of {payment} is reversed. Choose another.", field="payment_id")
    if payment.amount != entry.amount:
        raise Refused(f"The payment is of {payment}, and the entry of {entry}: the amounts differ.", field="payment_id")
    if payment.bank_entries.filter(state__in=STANDS_FOR_PAYMENT, id__in=settled_beside([entry])[entry.id]).exists():
        raise Refused("Another entry of this statement is that payment, so this is other money.", field="payment_id")
    return decide(entry, EntryState.LINKED, payment=payment, stamp=stamp)


@atomic
def reverse_for_entry(*, entry_id: UUID, turn: int, payment_id: UUID, stamp: Stamp) -> BankEntry:
    """Reverse the payment that an entry takes back."""
    entry = take_open_entry(entry_id, turn=turn)
    if entry.amount > 0:
        raise Refused("This is money in, so it takes no payment back.")
    account, payment = lock_with_account(Payment, payment_id, field="payment_id")
    check_currency(entry, account)
    reversal = reverse_payment(
        payment_id=payment.id,
        amount=entry.currency.exact(-entry.amount),
        reason=f"Returned by the bank on {entry.booked_on}. {entry.text}".strip(),
        on=hold_first_open(max(entry.booked_on, payment.credit.received_on)),
        stamp=stamp,
    )
    return decide(entry, EntryState.REVERSED, payment=payment, reversal=reversal, stamp=stamp)


@atomic
def dismiss_entry(*, entry_id: UUID, turn: int, stamp: Stamp) -> BankEntry:
    """Set aside what is no customer's money, such as interest."""
    return decide(take_open_entry(entry_id, turn=turn), EntryState.DISMISSED, stamp=stamp)
