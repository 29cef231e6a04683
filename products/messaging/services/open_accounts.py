from collections.abc import Collection, Iterable
from typing import NamedTuple
from uuid import UUID

from accounts.models import Account
from core.intake import insert_new
from core.stamp import Stamp
from products.messaging.models import KIND, MessagingAccount
from products.messaging.reading import Sent


class Sender(NamedTuple):
    id: UUID
    currency_code: str


def open_accounts(*, messages: Iterable[Sent], stamp: Stamp) -> dict[str, Sender]:
    """Return each message's account by the sender's id, in the caller's transaction. A first message opens it."""
    firsts: dict[str, Sent] = {}
    for sent in messages:
        firsts.setdefault(sent.account, sent)
    senders = _stored(firsts)
    if names := sorted(firsts.keys() - senders.keys()):  # Unsorted inserts deadlock.
        accounts = [
            Account(kind=KIND, external_id=name, name=name, currency_code=firsts[name].currency_code, **stamp.created)
            for name in names
        ]
        # An insert that loses a race waits for the winner to commit, so the next statement finds the winner's row.
        Account.objects.bulk_create(accounts, ignore_conflicts=True)
        senders |= _stored(names)
        tenants = [(senders[name].id, firsts[name].tenant_id) for name in names]
        insert_new(MessagingAccount, ["account_ptr", "tenant_id"], tenants)
    return senders


def _stored(names: Collection[str]) -> dict[str, Sender]:
    accounts = Account.objects.filter(kind=KIND, external_id__in=names).exclude(external_id="")  # For the index.
    return {name: Sender(id, code) for name, id, code in accounts.values_list("external_id", "id", "currency_code")}
