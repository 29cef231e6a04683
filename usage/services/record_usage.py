from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple
from uuid import UUID

from accounts.models import Dealer, Source
from core.calendar import ONE_DAY, day_of
from core.errors import Refused
from core.intake import insert_new
from core.stamp import Stamp
from core.transactions import atomic
from usage.models import BILLED_OPERATIONS, UsageRow
from usage.summing import add_records


class Usage(NamedTuple):
    id: str
    dealer_id: UUID
    operation: str
    records: int
    occurred_at: datetime
    source_id: UUID | None = None


@dataclass(slots=True)
class Receipt:
    accepted: int = 0
    duplicates: int = 0
    rejected: dict[int, Refused] = field(default_factory=dict)


@atomic
def record_usage(*, rows: Mapping[int, Usage], stamp: Stamp) -> Receipt:
    """Store and sum the good rows of a batch. Rows are keyed by their place in it, and so are the rejections."""
    receipt = Receipt()
    accounts = dict(Dealer.objects.filter(id__in={row.dealer_id for row in rows.values()}).values_list("id", "account"))
    sources = set(Source.objects.filter(id__in={row.source_id for row in rows.values()}).values_list("id", flat=True))

    first: dict[str, Usage] = {}
    for place, row in rows.items():
        if refusal := _check(row, accounts=accounts, sources=sources, now=stamp.at):
            receipt.rejected[place] = refusal
        else:
            first.setdefault(row.id, row)

    new = insert_new(
        UsageRow,
        [*Usage._fields, "account_id", "received_at"],
        [(*row, accounts[row.dealer_id], stamp.at) for row in first.values()],
    )
    _add_up([first[id] for id in new], accounts=accounts)

    earlier = UsageRow.objects.filter(id__in=first.keys() - new).values_list(*Usage._fields)
    stored = first | {values[0]: Usage(*values) for values in earlier}
    for place, row in rows.items():
        if place in receipt.rejected:
            continue
        if row == stored[row.id]:
            receipt.duplicates += 1
        else:
            message = f"{row.id!r} was already sent with other content. Give new usage a new id."
            receipt.rejected[place] = Refused(message, field="id")
    receipt.accepted = len(new)
    receipt.duplicates -= len(new)
    return receipt


def _check(row: Usage, *, accounts: Mapping[UUID, UUID], sources: set[UUID], now: datetime) -> Refused | None:
    if row.dealer_id not in accounts:
        return Refused(f"There is no dealer with the id {row.dealer_id}.", field="dealer_id")
    if row.source_id and row.source_id not in sources:
        return Refused(f"There is no source with the id {row.source_id}.", field="source_id")
    if row.occurred_at > now + ONE_DAY:
        return Refused(f"{row.occurred_at:%Y-%m-%d %H:%M} UTC is more than a day in the future.", field="occurred_at")
    return None


def _add_up(rows: list[Usage], *, accounts: Mapping[UUID, UUID]) -> None:
    sums: Counter[tuple[UUID, date, UUID]] = Counter()
    for row in rows:
        if row.operation in BILLED_OPERATIONS:
            sums[accounts[row.dealer_id], day_of(row.occurred_at), row.dealer_id] += row.records
    add_records(sums)
