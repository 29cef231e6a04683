from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from uuid import UUID

from accounts.locking import lock_accounts
from accounts.models import Account
from core.errors import Refused
from core.ids import new_id
from core.money import decimals_of
from core.stamp import Stamp
from core.text import printable
from core.transactions import atomic
from payments.bank_entries import lock_entries, pay
from payments.matching.clues import gather
from payments.matching.facts import Candidate, Match
from payments.matching.identity import fingerprint, recognise, tidy
from payments.matching.verdict import judge
from payments.models import BankEntry, EntryState
from payments.reconciling import load_books, row_of
from payments.statements.rows import BankRow, Statement


@dataclass(frozen=True)
class StatementResult:
    created: int
    unchanged: int
    rows: list[tuple[BankRow, str]]  # Each with its match. One that was stored before shows how it stands now.


@atomic
def import_statement(*, statement: Statement, file_name: str, stamp: Stamp) -> StatementResult:
    """Store the entries that are new, and record the payments of those that are sure."""
    rows = [_checked(tidy(row)) for row in statement.rows]
    lock_entries()
    same_days = BankEntry.objects.filter(booked_on__in={row.date for row in rows})
    stored = {entry: row_of(entry) for entry in same_days.order_by("created_at", "occurrence", "id")}
    known = recognise(rows, stored)
    fresh = {position: row for position, row in enumerate(rows) if position not in known}
    created = _store(fresh, beside=list(stored), file_name=file_name, stamp=stamp)
    entries = known | created

    # Whom to lock is known only after reading, and what to pay only after locking, so the books are read twice.
    books = load_books(list(fresh.values()))
    incoming = [row for row in fresh.values() if row.amount > 0]
    accounts = lock_accounts({id for row in incoming for id, each in gather(row, books)[0].items() if each.bills})
    books, others = load_books(rows), {entry.id for entry in entries.values()}

    matches = {}
    for position, row in sorted(enumerate(rows), key=lambda each: each[1].date):
        entry = entries[position]
        if entry.state != EntryState.OPEN:
            matches[position] = Match.RECORDED if entry.payment_id else Match.IGNORED
            continue
        verdict = judge(row, books, others=others)
        matches[position] = verdict.match
        # An entry from before stays with finance, who may have undone this very match.
        if verdict.match == Match.RECORDED and not (
            position in created and _record(entry, verdict.candidates[0], accounts, stamp=stamp)
        ):
            matches[position] = Match.SUGGESTED
    return StatementResult(
        len(created), len(known), [(row, matches[at].value) for at, row in enumerate(statement.rows)]
    )


def _checked(row: BankRow) -> BankRow:
    if not row.amount.is_finite() or row.amount.adjusted() >= 18 or decimals_of(row.amount) > 4:
        raise Refused(f"The entry of {row.date} has the amount {row.amount}, which is no sum of money.")
    if not (len(row.currency) == 3 and row.currency.isalpha()):
        raise Refused(f"The entry of {row.date} has the currency {row.currency!r}, which is no code such as EUR.")
    return row


def _store(
    rows: Mapping[int, BankRow], *, beside: Sequence[BankEntry], file_name: str, stamp: Stamp
) -> dict[int, BankEntry]:
    statement_id, seen, entries = new_id(), Counter(entry.fingerprint for entry in beside), {}
    for position, row in rows.items():
        seen[content := fingerprint(row)] += 1
        entries[position] = BankEntry(
            statement_id=statement_id,
            file_name=printable(file_name),
            fingerprint=content,
            occurrence=seen[content],
            booked_on=row.date,
            amount=row.amount,
            currency_code=row.currency,
            counterparty=row.counterparty,
            counterparty_account=row.counterparty_account,
            text=row.text,
            bank_reference=row.bank_reference,
            own_account=row.own_account,
            is_return=row.is_return,
            state=EntryState.OPEN if row.amount > 0 or (row.amount and row.is_return) else EntryState.IGNORED,
            **stamp.created,
        )
    BankEntry.objects.bulk_create(entries.values(), batch_size=1000)
    return entries


def _record(entry: BankEntry, candidate: Candidate, locked: Mapping[UUID, Account], *, stamp: Stamp) -> bool:
    if (account := locked.get(candidate.customer.id)) is None:  # Its invoice was issued between the two readings.
        return False
    allocations = [(bill.id, share) for bill, share in candidate.shares]
    try:
        pay(entry, account, allocations, reason="\n".join(candidate.reasons), stamp=stamp)
    except Refused as refusal:
        entry.problem = refusal.message
        entry.save(update_fields=["problem"])
        return False
    for bill, share in candidate.shares:
        bill.remaining -= share
    return True
