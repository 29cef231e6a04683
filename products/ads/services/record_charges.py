"""Taking ad charges: lock the accounts, drop known ids, decide in order, store, and sum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID

from django.db import connection, transaction

from accounts.locking import lock_accounts
from core.bulk import as_columns
from core.calendar import day_of
from core.errors import Conflict, Refused
from core.ids import new_id
from core.intake import add_to_sums, insert_new
from core.money import ZERO
from core.stamp import Stamp
from core.transactions import atomic
from products.ads.balances import no_advertiser, with_funds
from products.ads.models import AdAccount, AdCharge, DailySpend, Refusal
from products.ads.services.bill_at_threshold import bill_at_threshold

_CLOCK_SKEW = timedelta(minutes=5)


@dataclass(frozen=True, kw_only=True, slots=True)
class Sent:
    id: UUID = field(default_factory=new_id)
    advertiser_id: UUID
    campaign_id: UUID
    ad_id: UUID
    type: str
    amount: Decimal
    charged_at: datetime | None = None


@dataclass
class Receipt:
    accepted: int = 0
    duplicates: int = 0
    rejected: dict[int, Refused] = field(default_factory=dict)  # A `Conflict` is stored, and any other is not.


class _Row(NamedTuple):
    id: UUID
    account: UUID
    campaign_id: UUID
    ad_id: UUID
    type: str
    amount: Decimal
    charged_at: datetime
    refusal: str
    created_at: datetime


@atomic
def record_charges(*, charges: Mapping[int, Sent], stamp: Stamp) -> Receipt:
    """Accept or refuse each charge in turn. An id that was sent before gets its first answer, and moves no money."""
    advertisers = AdAccount.objects.filter(advertiser_id__in={charge.advertiser_id for charge in charges.values()})
    locked = list(lock_accounts(advertisers.values_list("pk", flat=True)))
    while True:
        accounts = {account.advertiser_id: account for account in with_funds().filter(pk__in=locked)}
        receipt, rows = _decide(charges, accounts, stamp=stamp)
        if _store_all(rows):
            break
    _add_up([row for row in rows if not row.refusal])
    for account in accounts.values():
        bill_at_threshold(account, stamp=stamp)
    return receipt


def _decide(
    charges: Mapping[int, Sent], accounts: Mapping[UUID, AdAccount], *, stamp: Stamp
) -> tuple[Receipt, list[_Row]]:
    """Spend the accounts' funds in memory, and return the rows to store."""
    ids = [charge.id for charge in charges.values()]
    answers = dict(AdCharge.objects.filter(id__in=ids).values_list("id", "refusal"))
    receipt, rows = Receipt(), []
    for index, sent in charges.items():
        is_repeat = sent.id in answers
        if not is_repeat:
            if fault := _fault_in(sent, accounts, stamp=stamp):
                receipt.rejected[index] = fault
                continue
            account, at = accounts[sent.advertiser_id], sent.charged_at or stamp.at
            refusal = answers[sent.id] = str(account.refusal_of(sent.amount) or "")
            about = sent.campaign_id, sent.ad_id, str(sent.type), sent.amount
            rows.append(_Row(sent.id, account.id, *about, at, refusal, stamp.at))
            if not refusal:
                account.funds -= sent.amount
                account.unbilled += sent.amount
        if code := answers[sent.id]:
            receipt.rejected[index] = Conflict(Refusal(code).label, code=code)
        elif is_repeat:
            receipt.duplicates += 1
        else:
            receipt.accepted += 1
    return receipt, rows


def _fault_in(sent: Sent, accounts: Mapping[UUID, AdAccount], *, stamp: Stamp) -> Refused | None:
    if sent.amount <= 0:
        return Refused(f"The amount must be greater than zero, not {sent.amount:f}.", field="amount")
    if sent.charged_at and sent.charged_at > stamp.at + _CLOCK_SKEW:
        return Refused(f"{sent.charged_at:%Y-%m-%d %H:%M:%S} UTC is in the future.", field="charged_at")
    return None if sent.advertiser_id in accounts else no_advertiser(sent.advertiser_id)


def _store_all(rows: Sequence[_Row]) -> bool:
    """Store every row or none. If another advertiser's batch has just taken an id, all must be decided again."""
    with transaction.atomic():
        is_whole = len(insert_new(AdCharge, _Row._fields, rows)) == len(rows)
        transaction.set_rollback(not is_whole)
    return is_whole


def _add_up(accepted: Sequence[_Row]) -> None:
    sums: dict[tuple[Any, ...], tuple[int, Decimal]] = {}
    spent: dict[UUID, Decimal] = {}
    for row in accepted:
        key = row.account, day_of(row.charged_at), row.campaign_id, row.type
        quantity, amount = sums.get(key, (0, ZERO))
        sums[key] = quantity + 1, amount + row.amount
        spent[row.account] = spent.get(row.account, ZERO) + row.amount
    add_to_sums(DailySpend, key=["account", "day", "campaign_id", "type"], add=["quantity", "amount"], sums=sums)
    if spent:
        with connection.cursor() as cursor:
            cursor.execute(
                """
                UPDATE ads_adaccount SET unbilled = unbilled + spent.amount
                FROM unnest(%s::uuid[], %s::numeric[]) spent (id, amount) WHERE account_ptr_id = spent.id
                """,
                as_columns(list(spent.items())),
            )
