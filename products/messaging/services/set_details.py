"""A messaging account's billing details, which its messages do not carry."""

from typing import Any
from uuid import UUID

from accounts.details import apply_details
from accounts.locking import lock_with_account
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from invoicing.services.account_details import check_can_be_invoiced
from products.messaging.intake import read_currency, read_word
from products.messaging.models import MessagingAccount
from products.messaging.services.open_accounts import NewSender, find_senders, open_accounts


@service
def set_details(*, account_id: UUID, context: Context, **details: Any) -> MessagingAccount:
    """Invoices already issued do not change."""
    _, account = lock_with_account(MessagingAccount, account_id, account="pk")
    columns = apply_details(account, details)
    check_can_be_invoiced(account)
    account.save(update_fields=columns)
    return account


@service
def open_or_update(
    *, external_id: str, tenant_id: str = "", currency_code: str = "", context: Context, **details: Any
) -> MessagingAccount:
    """Set the details of the account with this id of the sender's. If no message has opened it yet, this does."""
    external_id = _read(read_word, external_id, field="accountId")
    sender = find_senders([external_id]).get(external_id)
    if not (sender or (tenant_id and currency_code)):
        message = f"{external_id!r} has sent no message yet. To open its account, give its tenant and its currency."
        raise Refused(message, field="currency_code" if tenant_id else "tenant_id")
    tenant_id = tenant_id and _read(read_word, tenant_id, field="tenant_id")
    if not sender:
        new = NewSender(external_id, _read(read_currency, currency_code, field="currency_code"), tenant_id)
        sender = open_accounts(messages=[new], context=context)[external_id]
    account = set_details(account_id=sender.id, context=context, **details)
    if currency_code and currency_code != account.currency_code:
        raise account.currency.mismatch(currency_code, field="currency_code")
    if tenant_id and tenant_id != account.tenant_id:
        raise Refused(f"{account} belongs to another tenant.", field="tenant_id", code="TENANT_MISMATCH")
    return account


def _read(read: Any, text: str, *, field: str) -> str:
    """Read a value as a message's would be read, so that the messages find this account."""
    try:
        return read(text)
    except ValueError as error:
        raise Refused(f"{text[:100]!r} {error}", field=field) from None
