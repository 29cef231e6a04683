"""Putting an account of any product on hold, and releasing it."""

from uuid import UUID

from accounts.locking import lock_account
from accounts.models import Account
from core.stamp import Stamp
from core.transactions import atomic


@atomic
def set_billing_hold(*, account_id: UUID, is_held: bool, stamp: Stamp) -> Account:
    """It waits for a run that is billing the account, so no run issues an invoice after a hold has returned."""
    account = lock_account(account_id)
    if account.billing_hold != is_held:
        account.billing_hold = is_held
        account.save(update_fields=["billing_hold"])
    return account
