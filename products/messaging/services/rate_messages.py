from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID

from core.errors import Refused
from core.intake import add_to_sums, insert_new
from core.stamp import Stamp
from core.transactions import atomic
from events.models import Parked
from events.outbox import publish
from events.parking import Unapplied, key_of_unreadable, park
from products.messaging.models import HourlySum, Message
from products.messaging.rate_book import RateBook, Unpriced, lock_rates
from products.messaging.reading import Malformed, Sent, read_event
from products.messaging.services.open_accounts import Sender, open_accounts

PARKED_KIND = "Message"


@dataclass(frozen=True, kw_only=True)
class Receipt:
    """Every event of a batch is in exactly one of the four."""

    accepted: int
    duplicates: int
    parked: int  # These wait for a price or a cost.
    rejected: dict[int, Refused]  # By index.


class _Row(NamedTuple):
    id: str
    account: UUID
    tenant_id: str
    tier: str
    operator_id: str
    direction: str
    segment_count: int
    price: UUID
    cost: UUID
    customer_price: Decimal
    operator_cost: Decimal
    charged_at: datetime
    created_at: datetime


@atomic
def rate_messages(*, raws: Sequence[bytes], parks_rejected: bool = True, stamp: Stamp) -> Receipt:
    """Rate each new event once, and park each that cannot be rated. No event makes it raise.

    A door that hands the rejections back to the sender need not have them parked.
    """
    accepted, refusals = _rate(raws, stamp=stamp)
    rejected = {index: refusal for index, refusal in sorted(refusals.items()) if not isinstance(refusal, Unpriced)}
    kept = [index for index in refusals if parks_rejected or index not in rejected]
    park(*(_unapplied(raws[index], refusals[index]) for index in kept), stamp=stamp)
    return Receipt(
        accepted=accepted,
        duplicates=len(raws) - accepted - len(refusals),
        parked=len(refusals) - len(rejected),
        rejected=rejected,
    )


def rate_parked(rows: Sequence[Parked], stamp: Stamp) -> Mapping[UUID, Refused]:
    _, refusals = _rate([bytes(row.raw) for row in rows], stamp=stamp)
    return {rows[index].id: refusal for index, refusal in refusals.items()}


def _rate(raws: Sequence[bytes], *, stamp: Stamp) -> tuple[int, dict[int, Refused]]:
    """Return how many events were stored, and by index why others were not. The rest are duplicates."""
    messages, refusals = _read_new(raws, now=stamp.at)
    if not messages:
        return 0, refusals
    lock_rates(shared=True)
    book = RateBook.of(messages.values())
    senders = open_accounts(messages=messages.values(), stamp=stamp)
    rows, taken = [], set()
    for index, sent in messages.items():
        if sent.id in taken:
            continue
        outcome = _row(sent, sender=senders[sent.account], book=book, now=stamp.at)
        if isinstance(outcome, Refused):
            refusals[index] = outcome
        else:
            rows.append(outcome)
        if isinstance(outcome, _Row | Unpriced):
            taken.add(sent.id)
    stored = insert_new(Message, _Row._fields, rows)
    _add_up([row for row in rows if row.id in stored])
    if gaps := {refusal.gap: refusal for refusal in refusals.values() if isinstance(refusal, Unpriced)}:
        publish(*(gaps[gap].alert for gap in sorted(gaps)), stamp=stamp)
    return len(stored), refusals


def _read_new(raws: Sequence[bytes], *, now: datetime) -> tuple[dict[int, Sent], dict[int, Refused]]:
    """Leave out what is rated already: it is a duplicate even if its price has since been withdrawn."""
    messages: dict[int, Sent] = {}
    refusals: dict[int, Refused] = {}
    for index, raw in enumerate(raws):
        try:
            messages[index] = read_event(raw, now=now)
        except Malformed as refusal:
            refusals[index] = refusal
    known = set(Message.objects.filter(id__in=[sent.id for sent in messages.values()]).values_list("id", flat=True))
    return {index: sent for index, sent in messages.items() if sent.id not in known}, refusals


def _row(sent: Sent, *, sender: Sender, book: RateBook, now: datetime) -> _Row | Refused:
    if sent.currency_code != sender.currency_code:
        complaint = f"currency: The account {sent.account} is in {sender.currency_code}, not {sent.currency_code}."
        return Refused(complaint, code="CURRENCY_MISMATCH")
    if isinstance(found := book.look_up(sent), Refused):
        return found
    price, cost = found
    return _Row(
        id=sent.id,
        account=sender.id,
        tenant_id=sent.tenant_id,
        tier=sent.tier,
        operator_id=sent.operator_id,
        direction=sent.direction,
        segment_count=sent.segment_count,
        price=price.id,
        cost=cost.id,
        customer_price=price.of(sent.segment_count),
        operator_cost=cost.of(sent.segment_count),
        charged_at=sent.charged_at,
        created_at=now,
    )


def _add_up(rows: Sequence[_Row]) -> None:
    sums: dict[tuple[Any, ...], tuple[Any, ...]] = {}
    for row in rows:
        key = row.account, row.charged_at.replace(minute=0, second=0, microsecond=0), row.operator_id, row.direction
        count, segments, price, cost = sums.get(key, (0, 0, 0, 0))
        sums[key] = count + 1, segments + row.segment_count, price + row.customer_price, cost + row.operator_cost
    add_to_sums(
        HourlySum,
        key=["account", "hour", "operator_id", "direction"],
        add=["message_count", "segment_count", "customer_price", "operator_cost"],
        sums=sums,
    )


def _unapplied(raw: bytes, refusal: Refused) -> Unapplied:
    """A rejected event is keyed by its bytes, so that it cannot stand in the way of a corrected one with its id."""
    key = f"id:{refusal.sent.id}" if isinstance(refusal, Unpriced) else key_of_unreadable(raw)
    return Unapplied(PARKED_KIND, key, raw, refusal)
