"""Finance's actions on an open bank entry. `turn` is the version that they saw, so a second click is refused."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from decimal import Decimal
from uuid import UUID

from accounts.locking import lock_account, lock_accounts, lock_with_account
from approvals.gate import approvable, exempt
from core.context import Context
from core.db.transactions import service
from core.errors import Refused
from core.money import ZERO, is_currency
from ledger.posting import lock_first_open_day
from payments.bank.cash import cash_lines, unlinked_cash_lines
from payments.bank.entries import (
    EntryDecision,
    cash_of,
    check_currency,
    lock_open_entry,
    post_bank_charge,
    post_payout,
    reopen_entry_of,
    save_decisions,
)
from payments.bank.entry_payments import EntryPayment, record_entry_payment
from payments.bank.load_for_matching import load_snapshot
from payments.bank.transfers import transfers_of
from payments.matching.duplicates import find_copies, find_links
from payments.matching.evidence import Evidence, gather_evidence
from payments.matching.match_entry import would_double_count
from payments.matching.payouts import find_payout
from payments.matching.values import Likelihood
from payments.models import BankEntry, BankLink, EntryState, Payment, Refund
from payments.services.reverse_payment import reverse_payment
from payments.services.reverse_refund import reverse_refund


@service
@approvable("bank_entry.record", "Record a bank entry with a fee")
def record_entry(
    *,
    entry_id: UUID,
    turn: int,
    account_id: UUID,
    allocations: Sequence[tuple[UUID, Decimal]] = (),
    bank_fee: Decimal | None = None,
    is_other_money: bool = False,
    context: Context,
) -> Payment:
    """Record an entry as a payment of the invoices named, or the oldest. The fee is the statement's by default."""
    entry = lock_open_entry(entry_id, turn=turn)
    if entry.amount < 0:
        raise Refused("This is money out, so it cannot be recorded as a payment.")
    _check_not_correcting(entry)
    account = lock_account(account_id)
    if not is_other_money:
        _check_is_new_money(entry, account.id)
    if bank_fee:
        account.currency.check_payable(bank_fee, field="bank_fee")
    bank_fee = entry.fee if bank_fee is None else bank_fee
    with exempt(when=bank_fee <= entry.fee):
        return record_entry_payment(EntryPayment(entry, account, allocations), bank_fee=bank_fee, context=context)


def _check_is_new_money(entry: BankEntry, account_id: UUID) -> None:
    (transfer,), books = load_snapshot([entry])
    evidence = gather_evidence(transfer.row, books)[0]
    if find_payout(transfer.row, books, evidence):
        message = "This looks like a payout by Stripe, whose payments are in the books already. Record it as a payout"
        raise Refused(f"{message}, or say that this is another payment.", field="is_other_money", code="LOOKS_ALIKE")
    chosen = {account_id: evidence.get(account_id, Evidence())}
    for each in [*find_copies(transfer, books, evidence), *find_links(transfer.row, books, chosen)]:
        if would_double_count(each, account_id):
            how = "Mark this entry as a copy" if each.original else "Link the entry to it"
            message = f"{each.reasons[0]}. {how}, or say that this is another payment."
            raise Refused(message, field="is_other_money", code="LOOKS_ALIKE")


@service
def record_payout(*, entry_id: UUID, turn: int, is_other_money: bool = False, context: Context) -> BankEntry:
    """Record an entry as a move from card clearing to cash or, for a debit by Stripe, the other way."""
    entry = lock_open_entry(entry_id, turn=turn)
    _check_not_correcting(entry)
    if not is_currency(entry.currency_code):
        raise Refused(f"{entry.currency_code} is not an ISO 4217 currency, so nothing can be posted in it.")
    entry.currency.check_payable(entry.currency.exact(abs(entry.amount)), field="amount")
    if not is_other_money:
        (transfer,), books = load_snapshot([entry])
        for each in find_copies(transfer, books, gather_evidence(transfer.row, books)[0]):
            if each.likelihood == Likelihood.LIKELY:
                message = f"{each.reasons[0]}. Mark this entry as a copy, or say that this is another payout."
                raise Refused(message, field="is_other_money", code="LOOKS_ALIKE")
    save_decisions(EntryDecision(entry, EntryState.RECORDED, post_payout(entry, context=context)), context=context)
    return entry


def _check_not_correcting(entry: BankEntry) -> None:
    if wrong := corrected_by(entry):
        raise Refused(f"This corrects the entry of {wrong}, which is still in the books. Undo that one first.")


def corrected_by(entry: BankEntry) -> BankEntry | None:
    """Return an entry that this entry's statement retracts, and that is still recorded."""
    if not entry.is_correction:
        return None
    return BankEntry.objects.filter(BankEntry.TO_UNDO, retracted_by=entry.statement_id).order_by("id").first()


@service
@approvable("bank_entry.link", "Link a bank entry with a charge")
def link_entry(
    *,
    entry_id: UUID,
    turn: int,
    posting_ids: Collection[UUID],
    bank_charge: Decimal = ZERO,
    takes_over: bool = False,
    context: Context,
) -> BankEntry:
    """Link an entry to recorded payments, reversals or refunds, net of the bank's charge.

    With `takes_over`, any other entry that finance had linked to them is reopened.
    """
    entry = lock_open_entry(entry_id, turn=turn)
    _check_not_correcting(entry)
    of_customers = cash_lines().filter(entry__in=posting_ids, entry__account__isnull=False)
    accounts = lock_accounts(set(of_customers.values_list("entry__account", flat=True)))
    if takes_over:
        held = BankLink.objects.filter(BankLink.CURRENT, posting__in=posting_ids, entry__state=EntryState.LINKED)
        because = f"Its payment was linked to the entry of {entry} instead."
        for document_id in held.values_list("posting__document_id", flat=True):
            reopen_entry_of(document_id, because=because, context=context)
    money = dict(unlinked_cash_lines().filter(entry__in=posting_ids).values_list("entry_id", "amount"))
    if not money or len(money) < len(set(posting_ids)):
        raise Refused("That is already linked to another bank entry. Choose another payment.", field="posting_ids")
    for account in accounts.values():
        check_currency(entry, account, field="posting_ids")
    total, show = sum(money.values(), ZERO), entry.currency.format
    _check_charge(entry, bank_charge, on=abs(total))
    if total - bank_charge != entry.amount:
        less = f", less a charge of {show(bank_charge)}" if bank_charge else ""
        message = f"The books have {show(total)}{less}, and the bank {show(entry.amount)}."
        raise Refused(f"{message} Choose other payments, or give the bank's charge.", field="posting_ids")
    with exempt(when=bank_charge <= entry.fee):
        money |= post_bank_charge(entry, min(accounts), bank_charge, context=context)
    save_decisions(EntryDecision(entry, EntryState.LINKED, money), context=context)
    return entry


@service
def mark_as_copy(*, entry_id: UUID, turn: int, original_id: UUID, context: Context) -> BankEntry:
    """Mark an entry as a copy of one from another statement."""
    entry = lock_open_entry(entry_id, turn=turn)
    original = BankEntry.objects.exclude(id=entry.id).filter(id=original_id).first()
    if original is None or original.state in (EntryState.COPY, EntryState.RETRACTED):
        raise Refused("That entry is itself a copy, or was retracted. Choose another.", field="original_id")
    is_same_money = entry.amount in (original.amount, original.batch_total) or entry.batch_total == original.amount
    if original.currency_code != entry.currency_code or not is_same_money:
        raise Refused(f"That entry is of {original}, and this of {entry}: the amounts differ.", field="original_id")
    transfers = transfers_of([entry, original, *entry.copies.all(), *original.copies.all()])
    if transfers[entry.id].statements & transfers[original.id].statements:
        raise Refused("One statement holds both, so they are two transfers.", field="original_id")
    save_decisions(EntryDecision(entry, EntryState.COPY, copy_of=original), context=context)
    return original


@service
@exempt()
def reverse_for_entry(
    *, entry_id: UUID, turn: int, document_id: UUID, bank_charge: Decimal = ZERO, context: Context
) -> Payment | Refund:
    """Reverse the payment or refund that this entry returns."""
    entry = lock_open_entry(entry_id, turn=turn)
    _check_not_correcting(entry)
    amount = entry.currency.exact(abs(entry.amount + bank_charge))
    _check_charge(entry, bank_charge, on=amount if entry.amount > 0 else -entry.amount - bank_charge)
    reason = f"Returned by the bank on {entry.booked_on}. {entry.text}".strip()[:1000]
    returned: Payment | Refund
    if entry.amount < 0:
        account, returned = lock_with_account(Payment, document_id, field="document_id")
        _check_went_by_bank(entry, returned)
        on = lock_first_open_day(max(entry.booked_on, returned.credit.received_on))
        reversal = reverse_payment(
            payment_id=returned.id, amount=amount, reason=reason, on=on, reopens_entry=False, context=context
        )
        decision = EntryDecision(
            entry, EntryState.REVERSED, cash_of([reversal.id]), payment=returned, reversal=reversal
        )
    else:
        account, returned = lock_with_account(Refund, document_id, field="document_id")
        _check_went_by_bank(entry, returned)
        if amount != returned.amount:
            message = f"The refund is of {returned}. Give the difference as the bank's charge, or choose another."
            raise Refused(message, field="document_id")
        on = lock_first_open_day(max(entry.booked_on, returned.refunded_on))
        undone = reverse_refund(refund_id=returned.id, reason=reason, on=on, reopens_entry=False, context=context)
        decision = EntryDecision(entry, EntryState.REVERSED, cash_of([undone.id]))
    charged = post_bank_charge(entry, account.id, bank_charge, context=context)
    save_decisions(replace(decision, money={**decision.money, **charged}), context=context)
    return returned


def _check_went_by_bank(entry: BankEntry, returned: Payment | Refund) -> None:
    check_currency(entry, returned.account, field="document_id")
    if returned.via_stripe:
        message = "That went through Stripe, so the bank cannot return it. Record Stripe's entries as payouts."
        raise Refused(message, field="document_id")


def _check_charge(entry: BankEntry, bank_charge: Decimal, *, on: Decimal) -> None:
    if bank_charge:
        entry.currency.check_payable(bank_charge, field="bank_charge")
        if on <= 0 or (bank_charge >= on and bank_charge != entry.fee):
            raise Refused("The bank's charge must be less than the amount. Check both.", field="bank_charge")


@service
def dismiss_entry(*, entry_id: UUID, turn: int, context: Context) -> BankEntry:
    """Dismiss an entry that concerns no customer, such as interest."""
    entry = lock_open_entry(entry_id, turn=turn)
    save_decisions(EntryDecision(entry, EntryState.DISMISSED), context=context)
    return entry
