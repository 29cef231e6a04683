"""The lock that everything takes before it changes an account's money, prices, service dates or settings."""

from collections.abc import Iterable
from uuid import UUID

from accounts.models import Account
from core.errors import Refused


def lock_accounts(ids: Iterable[UUID]) -> dict[UUID, Account]:
    """Lock accounts in id order until the transaction ends. Read whatever else you need after this returns.

    FOR NO KEY UPDATE lets usage be inserted meanwhile: its foreign key check would deadlock with FOR UPDATE.
    """
    accounts = Account.objects.filter(id__in=ids).order_by("id").select_for_update(no_key=True)
    return {account.id: account for account in accounts}


def lock_account(id: UUID) -> Account:
    account = lock_accounts([id]).get(id)
    if account is None:
        raise Refused(f"There is no account with the id {id}.", field="account_id", code="UNKNOWN_ACCOUNT")
    return account
