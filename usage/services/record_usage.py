from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from django.db.models import F

from accounts.external_ids import with_external_ids
from accounts.models import Dealer, Source
from accounts.moves import Holders
from core.calendar import ONE_DAY, day_of
from core.context import Context
from core.db.bulk import InArray
from core.db.intake import store_once
from core.db.transactions import service
from core.errors import Refused
from core.money import Currency
from usage.models import UsageRow
from usage.sums import ADD_STORED


class Usage(NamedTuple):
    id: str
    dealer_id: UUID
    operation: str
    records: int
    occurred_at: datetime
    source_id: UUID | None = None


@dataclass(slots=True)
class UsageResult:
    accepted: int = 0
    duplicates: int = 0
    rejected: dict[int, Refused] = field(default_factory=dict)


@service
def record_usage(
    *,
    rows: Mapping[int, Usage],
    currency_codes: Mapping[int, str] | None = None,
    dealer_external_ids: Mapping[int, str] | None = None,
    context: Context,
) -> UsageResult:
    """Store and sum the valid rows of a batch. Rows and rejections are keyed by their index in the batch.

    `currency_codes` holds the currency of each row that gives one. It must be that of the row's reseller.
    `dealer_external_ids` does the same for the rows that name their dealer so. These need no `dealer_id`.
    A row of a dealer that has moved is stored under the id that the dealer had on its day.
    """
    rows, rejected = _find_dealers(rows, dealer_external_ids) if dealer_external_ids else (rows, {})
    holders = Holders({row.dealer_id for row in rows.values()})
    accounts, sent = holders.accounts, rows
    if holders.originals:
        rows = {
            place: row._replace(dealer_id=holders.on(day_of(row.occurred_at), row.dealer_id))
            for place, row in sent.items()
        }
    sources = set(Source.objects.filter(id__in={row.source_id for row in rows.values()}).values_list("id", flat=True))
    mismatches = _mismatches(sent, rows, currency_codes) if currency_codes else {}

    latest = context.at + ONE_DAY
    first: dict[str, Usage] = {}
    for place, row in rows.items():
        if refusal := _check(row, accounts=accounts, sources=sources, latest=latest) or mismatches.get(place):
            rejected.setdefault(place, refusal)
        elif place not in rejected:
            first.setdefault(row.id, row)

    known = store_once(
        UsageRow,
        [*Usage._fields, "account_id"],
        [(*row, accounts[row.dealer_id]) for row in first.values()],
        alike={"received_at": context.at},
        sums=ADD_STORED,
    )

    stored = first | _earlier(known)
    for place, row in rows.items():
        if place not in rejected and row != stored[row.id]:
            message = f"{row.id!r} was already sent with other content. Give new usage a new id."
            rejected[place] = Refused(message, field="id")
    accepted = len(first) - len(known)
    return UsageResult(accepted=accepted, duplicates=len(rows) - accepted - len(rejected), rejected=rejected)


def _find_dealers(
    rows: Mapping[int, Usage], external_ids: Mapping[int, str]
) -> tuple[dict[int, Usage], dict[int, Refused]]:
    """Return the rows with their dealers' ids, and the refusals. A row that has both ids must not name two dealers."""
    named = with_external_ids(Dealer.objects.all(), set(external_ids.values()))
    numbered = list(named.values_list("external_id", "id", "original"))
    ids = {external_id: id for external_id, id, _ in numbered}
    moved = {original_id for *_, original_id in numbered if original_id}
    originals = dict(Dealer.objects.filter(original__in=moved).values_list("id", "original"))
    found, rejected = dict(rows), {}
    for place, external_id in external_ids.items():
        given, id = rows[place].dealer_id, ids.get(external_id)
        if not given and not id:
            message = f"There is no dealer with the external id {external_id!r}."
            rejected[place] = Refused(message, field="dealer_external_id")
        elif given and id and originals.get(id, id) != originals.get(given, given):
            message = f"{external_id!r} is the dealer {id}, and not {given}. Give one of the two."
            rejected[place] = Refused(message, field="dealer_external_id")
        elif id and not given:
            found[place] = rows[place]._replace(dealer_id=id)
    return found, rejected


def _check(row: Usage, *, accounts: Mapping[UUID, UUID], sources: set[UUID], latest: datetime) -> Refused | None:
    if row.dealer_id not in accounts:
        return Refused(f"There is no dealer with the id {row.dealer_id}.", field="dealer_id")
    if row.source_id and row.source_id not in sources:
        return Refused(f"There is no source with the id {row.source_id}.", field="source_id")
    if row.occurred_at > latest:
        return Refused(f"{row.occurred_at:%Y-%m-%d %H:%M} UTC is more than a day in the future.", field="occurred_at")
    return None


def _mismatches(sent: Mapping[int, Usage], rows: Mapping[int, Usage], codes: Mapping[int, str]) -> dict[int, Refused]:
    """The currency of the id that was sent will do too, so that a move turns no repeat into a rejection."""
    dealers = Dealer.objects.filter(InArray(F("id"), {row.dealer_id for row in (*sent.values(), *rows.values())}))
    right, refusals = dict(dealers.values_list("id", "account__currency_code")), {}
    for place, code in codes.items():
        ours = right.get(rows[place].dealer_id, code)
        if code not in (ours, right.get(sent[place].dealer_id)):
            refusals[place] = Currency(ours).mismatch(code)
    return refusals


def _earlier(ids: set[str]) -> dict[str, Usage]:
    if not ids:
        return {}
    return {row[0]: Usage(*row) for row in UsageRow.objects.filter(InArray(F("id"), ids)).values_list(*Usage._fields)}
