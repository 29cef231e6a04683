"""Locking, decisions and ledger links, shared by the services on bank entries."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from uuid import UUID

from accounts.models import Account
from core.context import Context
from core.db.bulk import update_rows
from core.db.transactions import lock_name
from core.errors import Conflict, NotFound, Refused
from ledger.models import Entry, EntryKind
from ledger.posting import lock_first_open_day, post
from payments import postings
from payments.bank.cash import cash_lines
from payments.models import BankCharge, BankDecision, BankEntry, BankLink, EntryState, Payment, Payout, Reversal

CashByPosting = Mapping[UUID, Decimal]  # The cash amount of each journal entry, by its id.


@dataclass(frozen=True)
class EntryDecision:
    entry: BankEntry
    state: EntryState
    money: CashByPosting = field(default_factory=dict)
    copy_of: BankEntry | None = None
    payment: Payment | None = None
    reversal: Reversal | None = None
    reason: str = ""


def lock_entries() -> None:
    """Serialise imports and decisions, since each depends on the result of the last. Take this lock first."""
    lock_name("bank entries")


def lock_entry(id: UUID, *, turn: int) -> BankEntry:
    """Lock and return an entry. Refuse if it has changed since the caller read it at `turn`."""
    lock_entries()
    entry = BankEntry.objects.select_related("statement").filter(id=id).first()
    if entry is None:
        raise NotFound(f"There is no bank entry with the id {id}.")
    if entry.turn != turn:
        message = f"The entry of {entry} was dealt with meanwhile, and is now: {entry.get_state_display().lower()}."
        raise Conflict(message, code="ALREADY_DECIDED")
    return entry


def lock_open_entry(id: UUID, *, turn: int) -> BankEntry:
    entry = lock_entry(id, turn=turn)
    if entry.state not in (EntryState.OPEN, EntryState.IGNORED):
        raise Refused(f"The entry of {entry} is not open. Undo what was done with it first.")
    return entry


def check_currency(entry: BankEntry, account: Account, *, field: str = "account_id") -> None:
    if account.currency_code != entry.currency_code:
        message = f"{account} is billed in {account.currency_code}, and this entry is in {entry.currency_code}."
        raise Refused(message, field=field)


def save_decisions(*decisions: EntryDecision, context: Context) -> None:
    for each in decisions:
        entry = each.entry
        entry.state, entry.copy_of, entry.turn = each.state, each.copy_of, entry.turn + 1
        entry.problem = each.reason if each.state == EntryState.OPEN else ""
    update_rows([each.entry for each in decisions], ["state", "copy_of", "retracted_by", "turn", "problem"])
    BankDecision.objects.bulk_create(
        BankDecision(
            entry=each.entry,
            turn=each.entry.turn,
            state=each.state,
            payment=each.payment,
            reversal=each.reversal,
            reason=each.reason,
            **context.created,
        )
        for each in decisions
    )
    BankLink.objects.bulk_create(link for each in decisions for link in _links(each.entry, each.money, context))


def add_links(entry: BankEntry, money: CashByPosting, *, context: Context) -> None:
    """Add to the links of an entry's latest decision."""
    BankLink.objects.bulk_create(_links(entry, money, context))


def _links(entry: BankEntry, money: CashByPosting, context: Context) -> list[BankLink]:
    return [
        BankLink(entry=entry, turn=entry.turn, posting_id=id, amount=amount, **context.created)
        for id, amount in money.items()
    ]


def cash_of(document_ids: Collection[UUID]) -> CashByPosting:
    return dict(cash_lines().filter(entry__document_id__in=document_ids).values_list("entry_id", "amount"))


def current_links(entry: BankEntry) -> list[BankLink]:
    return list(entry.links.filter(BankLink.CURRENT).select_related("posting"))


def post_bank_charge(entry: BankEntry, account_id: UUID, amount: Decimal, *, context: Context) -> CashByPosting:
    """Post what the bank charged on an entry. The caller holds the account's lock."""
    if not amount:
        return {}
    on = lock_first_open_day(entry.booked_on)
    charged = BankCharge.objects.create(account_id=account_id, amount=amount, charged_on=on, **context.created)
    (posting,) = post(postings.of_bank_charge(charged, reference=entry.bank_reference[:100]), context=context)
    return {posting.id: -amount}


def post_payout(entry: BankEntry, *, undoing: bool = False, context: Context) -> CashByPosting:
    """Move an entry's money from card clearing to cash, or back."""
    sign = -1 if undoing else 1
    payout = Payout.objects.create(
        amount=sign * entry.amount,
        bank_fee=sign * entry.fee,
        currency_code=entry.currency_code,
        paid_on=lock_first_open_day(entry.booked_on),
        **context.created,
    )
    (posting,) = post(postings.of_payout(payout, reference=entry.bank_reference[:100]), context=context)
    return {posting.id: payout.amount}


def unlink(entry: BankEntry, links: Sequence[BankLink], *, context: Context) -> None:
    """Unlink postings from an entry. They stay in the ledger, but a bank charge or payout is reversed with it."""
    only_linked = []
    for each in links:
        if each.posting.kind == EntryKind.PAYOUT:
            add_links(entry, post_payout(entry, undoing=True, context=context), context=context)
        elif each.posting.kind == EntryKind.BANK_CHARGE and (account_id := each.posting.account_id):
            add_links(entry, post_bank_charge(entry, account_id, each.amount, context=context), context=context)
        else:
            only_linked.append(each.id)
    BankLink.objects.filter(id__in=only_linked).update(undone_at=context.at)


def reopen_entry_of(document_id: UUID, *, because: str, context: Context) -> None:
    """Reopen the bank entry that a payment or refund is linked to. The caller holds `lock_entries`."""
    postings = Entry.objects.filter(document_id=document_id)
    if held := BankLink.objects.filter(BankLink.CURRENT, posting__in=postings).select_related("entry").first():
        entry = held.entry
        unlink(entry, current_links(entry), context=context)
        save_decisions(EntryDecision(entry, state_when_undone(entry), reason=because), context=context)


def state_when_undone(entry: BankEntry) -> EntryState:
    return EntryState.RETRACTED if entry.retracted_by_id else EntryState.OPEN
