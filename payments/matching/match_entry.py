"""Matching one bank entry. A wrong match is worse than none, so a person decides whenever there is doubt."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from uuid import UUID

from core.money import ZERO
from payments.matching.duplicates import find_copies, find_links
from payments.matching.evidence import AMOUNT, Evidence, gather_evidence, invoices_named
from payments.matching.payouts import find_payout
from payments.matching.returns import already_reversed, find_returns
from payments.matching.values import (
    Candidate,
    InvoiceBalance,
    LedgerSnapshot,
    Likelihood,
    MatchAction,
    MatchResult,
    MatchStatus,
    Transfer,
)
from payments.statements.rows import BankRow

MAX_CANDIDATES = 5
# Breaks ties among likely candidates.
_ORDER = (MatchAction.COPY, MatchAction.LINK, MatchAction.REVERSE, MatchAction.PAY, MatchAction.PAYOUT)


def match_entry(transfer: Transfer, books: LedgerSnapshot, *, doubts: Sequence[str] = ()) -> MatchResult:
    """Rank an entry's candidates, and decide whether to record it automatically. `doubts` come from its statement."""
    row = transfer.row
    evidence, own_doubts = gather_evidence(row, books)
    doubts = [*doubts, *own_doubts] if row.amount > 0 else list(doubts)
    if row.is_correction:
        doubts.append("The bank sent this to correct an earlier entry.")
    same_money = find_copies(transfer, books, evidence)
    if row.amount and (payout := find_payout(row, books, evidence)):
        is_copy = any(each.likelihood == Likelihood.LIKELY for each in same_money)
        found = _ranked([*same_money, replace(payout, may_be_duplicate=is_copy)])
        return MatchResult(MatchStatus.SUGGESTED, found, doubts)
    if row.amount < 0:
        found = _ranked([*same_money, *find_returns(row, books, evidence)])
        return _money_out(row, found, evidence, doubts if found else [*doubts, *already_reversed(row, books, evidence)])

    same_money += find_links(row, books, evidence)
    if row.is_return:
        doubts.append("The bank marks this as money coming back.")
        same_money += find_returns(row, books, evidence)
    payments = _ranked(_payments(row, books, evidence, same_money))
    candidates = _ranked([*payments, *same_money])
    with_invoices = {id for id, each in evidence.items() if each.invoices}
    named = [each for each in payments if each.customer and each.customer.id in with_invoices]
    if len(named) == 1 and not doubts and all(each.likelihood == Likelihood.REMOTE for each in same_money):
        (certain,), money = named, row.amount + row.fee
        assert certain.customer
        invoices = evidence[certain.customer.id].invoices
        remaining = sum(invoice.remaining for invoice in invoices)
        payable = sum(invoice.payable for invoice in invoices)
        if money in (remaining, payable) or (len(invoices) == 1 and money < payable):
            return MatchResult(MatchStatus.RECORDED, [certain, *(each for each in candidates if each is not certain)])
    return MatchResult(MatchStatus.SUGGESTED if candidates else MatchStatus.UNMATCHED, candidates, doubts)


def _money_out(
    row: BankRow, found: list[Candidate], evidence: Mapping[UUID, Evidence], doubts: list[str]
) -> MatchResult:
    """Treat a debit as a possible return if the bank marks it so, or if it names an invoice and equals its payment."""
    named = invoices_named(evidence)
    is_return = row.is_return or any(each.movement and each.movement.invoice_ids & named for each in found)
    return MatchResult(MatchStatus.SUGGESTED if is_return else MatchStatus.IGNORED, found, doubts)


def _ranked(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Keep the best few for each action, so that many similar entries cannot hide the option of a new payment."""
    ranked = sorted(
        candidates,
        key=lambda each: (
            -each.likelihood,
            _ORDER.index(each.action) if each.likelihood == Likelihood.LIKELY else 0,
            each.charge if each.action == MatchAction.REVERSE else 0,
            -each.score,
            each.customer.name if each.customer else "",
        ),
    )
    kept = {
        id(each) for action in MatchAction for each in [one for one in ranked if one.action == action][:MAX_CANDIDATES]
    }
    return [each for each in ranked if id(each) in kept]


def _payments(
    row: BankRow, books: LedgerSnapshot, evidence: Mapping[UUID, Evidence], same_money: Sequence[Candidate]
) -> Iterator[Candidate]:
    money = row.amount + row.fee
    fitting = books.open_invoices.get((row.currency, money), {})
    is_only_fit = len(fitting) == 1 and not row.counterparty

    def oldest_that_fits(account_id: UUID) -> list[InvoiceBalance]:
        invoices = fitting.get(account_id)
        while invoices and invoices[0].remaining != money:  # This import has paid it.
            invoices.popleft()
        return [invoices[0]] if invoices else []

    # Match on the amount alone only when there is no other evidence.
    for id in evidence or [id for id in islice(fitting, 10 * MAX_CANDIDATES) if oldest_that_fits(id)]:
        own = evidence.get(id, Evidence())
        invoices = [invoice for invoice in own.invoices if invoice.payable] or oldest_that_fits(id)
        # Money that names a paid invoice, or has no known payer, may not be meant for the open invoices.
        is_likely = any(invoice.payable for invoice in own.invoices) or not own.named if evidence else is_only_fit
        candidate = Candidate(
            action=MatchAction.PAY,
            likelihood=Likelihood.LIKELY if is_likely else Likelihood.POSSIBLE,
            score=own.score,
            reasons=own.reasons,
            customer=books.customers[id],
            allocations=_allocations(invoices, money),
            may_be_duplicate=any(would_double_count(each, id) for each in same_money),
        )
        if invoices:
            owed = sum(invoice.remaining for invoice in invoices)
            owed = owed if money <= owed else sum(invoice.payable for invoice in invoices)
            how = "equals" if money == owed else "is less than" if money < owed else "exceeds"
            amount = "The amount with the bank's fee" if row.fee else "The amount"
            reason = f"{amount} {how} what remains on {', '.join(invoice.number for invoice in invoices)}"
            candidate = replace(candidate, reasons=[*own.reasons, reason], score=own.score + AMOUNT * (money == owed))
        yield candidate


def would_double_count(same_money: Candidate, account_id: UUID) -> bool:
    """Return whether recording the entry on this account would probably count the money twice."""
    is_theirs = same_money.action == MatchAction.COPY or (same_money.customer and same_money.customer.id == account_id)
    return bool(is_theirs) and same_money.action != MatchAction.REVERSE and same_money.likelihood == Likelihood.LIKELY


def _allocations(invoices: Sequence[InvoiceBalance], money: Decimal) -> list[tuple[InvoiceBalance, Decimal]]:
    """Allocate to remaining amounts first, then to written-off amounts."""
    allocations = dict.fromkeys(invoices, ZERO)
    debts = [(each, each.remaining) for each in invoices] + [(each, each.written_off) for each in invoices]
    for invoice, owed in debts:
        allocations[invoice] += min(owed, money)
        money -= min(owed, money)
    return [(invoice, share) for invoice, share in allocations.items() if share]
