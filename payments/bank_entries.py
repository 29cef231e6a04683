"""What the services on bank entries share: their lock, their history, and the payment that an entry becomes."""

from collections.abc import Sequence
from decimal import Decimal
from uuid import UUID

from accounts.models import Account
from core.calendar import start_of
from core.errors import Conflict, NotFound, Refused
from core.stamp import Stamp
from core.transactions import lock_name
from payments.models import BankDecision, BankEntry, EntryState, Payment, PaymentMethod, Reversal
from payments.services.record_payment import record_payment


def lock_entries() -> None:
    """One import or decision at a time, as each depends on what the last made of the entries. Take it first."""
    lock_name("bank entries")


def take_entry(id: UUID, *, turn: int) -> BankEntry:
    """Return an entry, if nothing was decided about it since the caller saw it at `turn`."""
    lock_entries()
    entry = BankEntry.objects.filter(id=id).first()
    if entry is None:
        raise NotFound(f"There is no bank entry with the id {id}.")
    if entry.turn != turn:
        message = f"The entry of {entry} was dealt with meanwhile, and is now: {entry.get_state_display().lower()}."
        raise Conflict(message, code="ALREADY_DECIDED")
    return entry


def take_open_entry(id: UUID, *, turn: int) -> BankEntry:
    entry = take_entry(id, turn=turn)
    if entry.state != EntryState.OPEN:
        raise Refused(f"The entry of {entry} is not open. Undo what was done with it first.")
    return entry


def decide(
    entry: BankEntry,
    state: EntryState,
    *,
    payment: Payment | None = None,
    reversal: Reversal | None = None,
    reason: str = "",
    stamp: Stamp,
) -> BankEntry:
    entry.state, entry.payment, entry.turn, entry.problem = state, payment, entry.turn + 1, ""
    entry.save(update_fields=["state", "payment", "turn", "problem"])
    BankDecision.objects.create(
        entry=entry, turn=entry.turn, state=state, payment=payment, reversal=reversal, reason=reason, **stamp.created
    )
    return entry


def check_currency(entry: BankEntry, account: Account) -> None:
    if account.currency_code != entry.currency_code:
        message = f"{account} is billed in {account.currency_code}, and this entry is in {entry.currency_code}."
        raise Refused(message, field="account_id")


def pay(
    entry: BankEntry, account: Account, allocations: Sequence[tuple[UUID, Decimal]], *, reason: str = "", stamp: Stamp
) -> BankEntry:
    """Record an entry's money on a locked account."""
    check_currency(entry, account)
    reference = entry.bank_reference[:100]
    if not reference or Payment.objects.filter(account=account, reference=reference).exists():
        # Under a reference that the bank has used before, this payment would be taken for a repeat of that one.
        reference = f"{reference[:70] or 'BANK'}/{entry.id.hex[-12:]}-{entry.turn + 1}"
    payment = record_payment(
        account_id=account.id,
        amount=entry.currency.exact(entry.amount),
        method=PaymentMethod.BANK_TRANSFER,
        paid_at=start_of(entry.booked_on),
        allocations=allocations,
        reference=reference,
        notes=entry.text,
        may_post_later=True,
        stamp=stamp,
    )
    return decide(entry, EntryState.RECORDED, payment=payment, reason=reason, stamp=stamp)
