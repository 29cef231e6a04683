from uuid import UUID

from accounts.locking import lock_with_account
from core.errors import Refused
from core.stamp import Stamp
from core.transactions import atomic
from payments.bank_entries import decide, take_entry
from payments.models import BankEntry, EntryState, Payment
from payments.services.reverse_payment import reverse_payment

UNDOABLE = (EntryState.RECORDED, EntryState.LINKED, EntryState.DISMISSED)


@atomic
def undo_entry(*, entry_id: UUID, turn: int, stamp: Stamp) -> BankEntry:
    """Open an entry again. A payment that it recorded is reversed; one that it was only linked to stays."""
    entry = take_entry(entry_id, turn=turn)
    if entry.state == EntryState.REVERSED:
        raise Refused("A reversal cannot be undone. Record the payment again, on the account's page.")
    if entry.state not in UNDOABLE:
        raise Refused(f"Nothing was done with the entry of {entry}, so there is nothing to undo.")
    reversal = None
    if entry.state == EntryState.RECORDED and entry.payment_id:
        _, payment = lock_with_account(Payment, entry.payment_id)
        if other := payment.bank_entries.exclude(id=entry.id).first():
            raise Refused(f"The entry of {other}, from {other.file_name}, also rests on this payment, so it stays.")
        if not payment.is_reversed:
            reason = f"The match of the bank entry of {entry} was undone."
            reversal = reverse_payment(payment_id=payment.id, reason=reason, stamp=stamp)
    return decide(entry, EntryState.OPEN, reversal=reversal, stamp=stamp)
