from collections.abc import Sequence
from dataclasses import dataclass

from accounts.locking import lock_accounts
from approvals.gate import exempt
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from core.money import decimals_of
from invoicing.product import product_of
from payments.bank.entries import EntryDecision, lock_entries, save_decisions
from payments.bank.entry_payments import EntryPayment, bulk_record_entry_payments, record_entry_payment
from payments.bank.load_for_matching import invoices_in, keyed_invoices, load_snapshot
from payments.bank.store_statement import StoredStatement, store_statement, was_ignored_on_import
from payments.bank.transfers import row_of
from payments.matching.already_imported import normalise_row
from payments.matching.match_entry import match_entry
from payments.matching.values import MatchStatus
from payments.models import IN_THE_BOOKS, BankEntry, EntryState
from payments.statements.rows import BankRow, Statement

_BATCH_SIZE = 1000


@dataclass(frozen=True)
class StatementResult:
    created: int
    unchanged: int
    rows: list[tuple[BankRow, str]]  # With its match. A row imported before shows its current state.
    warnings: list[str]


@service
def import_statement(*, statement: Statement, file_name: str, context: Context) -> StatementResult:
    """Store the new entries, and record a payment for each certain match."""
    rows = [_checked(normalise_row(row)) for row in statement.rows]
    lock_entries()
    stored = store_statement(statement, rows, file_name=file_name, context=context)
    # Match credits first, since a debit may be the return of one.
    with exempt():  # The fees come from the bank, so they need no approval.
        matches = _match_money_in(stored, doubts=statement.doubts, context=context)
        matches |= _match_money_out(stored, context=context)
    shown = [(row, _shown(entry, matches).value) for row, entry in zip(statement.rows, stored.entries, strict=True)]
    return StatementResult(len(stored.new), len(rows) - len(stored.new), shown, stored.warnings)


def _checked(row: BankRow) -> BankRow:
    for amount in row.amount, row.fee:
        if not amount.is_finite() or amount.adjusted() >= 18 or decimals_of(amount) > 4:
            raise Refused(f"The entry of {row.date} has the amount {amount}, which has too many digits or decimals.")
    if not (len(row.currency) == 3 and row.currency.isalpha()):
        raise Refused(f"The entry of {row.date} has the currency {row.currency!r}, which is not a code such as EUR.")
    return row


def _match_money_in(
    stored: StoredStatement, *, doubts: Sequence[str], context: Context
) -> dict[BankEntry, MatchStatus]:
    entries = sorted((each for each in stored.entries if each.amount > 0), key=lambda each: each.booked_on)
    # Invoices are read twice: first to find the accounts to lock, then under the locks to allocate.
    named = keyed_invoices().filter(invoices_in(row_of(each) for each in entries if each in stored.new))
    accounts = lock_accounts(set(named.values_list("account_id", flat=True)))
    transfers, books = load_snapshot(entries, beside=stored.statement.id)

    matches, certain = {}, []
    for entry, transfer in zip(entries, transfers, strict=True):
        if entry.state != EntryState.OPEN:
            continue
        result = match_entry(transfer, books, doubts=doubts)
        matches[entry] = MatchStatus.UNMATCHED if result.match == MatchStatus.UNMATCHED else MatchStatus.SUGGESTED
        # An entry imported before is left to finance, who may have undone this same match.
        if result.match != MatchStatus.RECORDED or entry not in stored.new:
            continue
        best = result.candidates[0]
        if not (account := best.customer and accounts.get(best.customer.id)):
            continue  # Its invoice was issued between the two readings.
        allocations = [(invoice.id, share) for invoice, share in best.allocations]
        match = EntryPayment(entry, account, allocations, "\n".join(best.reasons))
        if not product_of(account).has_payment_rules and entry.booked_on <= context.today:
            certain.append(match)
        elif not _pay_unless_refused(match, context=context):
            continue
        for invoice, share in best.allocations:
            invoice.pay(share)
    for start in range(0, len(certain), _BATCH_SIZE):
        bulk_record_entry_payments(certain[start : start + _BATCH_SIZE], context=context)
    return matches


def _pay_unless_refused(match: EntryPayment, *, context: Context) -> bool:
    entry = match.entry
    try:
        record_entry_payment(match, bank_fee=entry.fee, context=context)
    except Refused as refusal:
        entry.problem = refusal.message
        entry.save(update_fields=["problem"])
        return False
    return True


def _match_money_out(stored: StoredStatement, *, context: Context) -> dict[BankEntry, MatchStatus]:
    entries = [each for each in stored.entries if was_ignored_on_import(each)]
    if entries:
        transfers, books = load_snapshot(entries, beside=stored.statement.id)
        opened = []
        for entry, transfer in zip(entries, transfers, strict=True):
            if entry.amount and (result := match_entry(transfer, books)).match == MatchStatus.SUGGESTED:
                reason = "" if result.is_payout else "This money out names an invoice, and equals a payment of it."
                opened.append(EntryDecision(entry, EntryState.OPEN, reason=reason))
        save_decisions(*opened, context=context)
    return {each: MatchStatus.SUGGESTED for each in stored.entries if each.amount < 0}


def _shown(entry: BankEntry, matches: dict[BankEntry, MatchStatus]) -> MatchStatus:
    if entry.state == EntryState.OPEN:
        return matches[entry]
    return MatchStatus.RECORDED if (entry.copy_of or entry).state in IN_THE_BOOKS else MatchStatus.IGNORED
