"""Deciding what one bank entry is. A wrong match is worse than none, so any doubt leaves it to a person."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from uuid import UUID

from payments.matching.clues import AMOUNT, Clues, gather
from payments.matching.facts import Bill, Books, Candidate, Match, Receipt, Step, Verdict
from payments.statements.rows import BankRow

LOOKS_ALIKE_WITHIN = timedelta(days=5)
RETURNED_WITHIN = timedelta(days=400)  # A direct debit can be disputed for 13 months.
MOST_CANDIDATES = 5


def judge(row: BankRow, books: Books, *, others: Collection[UUID] = ()) -> Verdict:
    """`others` are bank entries known not to be this one, so that their payments are no look-alikes."""
    if not row.amount or (row.amount < 0 and not row.is_return):
        return Verdict(Match.IGNORED)
    clues, doubts = gather(row, books)
    if row.amount < 0:
        return Verdict(Match.SUGGESTED, _ranked(_reversals(row, books, clues)))
    if row.is_return:
        doubts.append("The bank marks this as money coming back.")

    alike = look_alikes(row, books, others=others)
    links = _ranked(_links(row, books, clues, alike))
    payments = _ranked(_payments(row, books, clues, entered={receipt.account_id for receipt in alike}))
    named = [each for each in payments if each.customer.id in clues and clues[each.customer.id].bills]
    if len(named) == 1 and not doubts and not named[0].has_look_alike:
        bills = clues[named[0].customer.id].bills
        remaining = sum(bill.remaining for bill in bills)
        if row.amount == remaining or (len(bills) == 1 and row.amount < remaining):
            return Verdict(Match.RECORDED, [*named, *links, *(each for each in payments if each is not named[0])])
    return Verdict(Match.SUGGESTED if links or payments else Match.UNMATCHED, [*links, *payments], doubts)


def look_alikes(row: BankRow, books: Books, *, others: Collection[UUID]) -> list[Receipt]:
    """Return the payments, of any account, that may be this very money."""
    return [
        receipt
        for receipt in _receipts(row, books)
        if not any(id in others for id in receipt.entry_ids)
        and (
            abs(receipt.paid_on - row.date) <= LOOKS_ALIKE_WITHIN
            or (not receipt.entry_ids and receipt.reference and receipt.reference == row.bank_reference)
        )
    ]


def _receipts(row: BankRow, books: Books) -> list[Receipt]:
    same_amount = books.receipts_by_amount.get(abs(row.amount), ())
    return [each for each in same_amount if books.customers[each.account_id].currency == row.currency]


def _ranked(candidates: Iterable[Candidate]) -> list[Candidate]:
    return sorted(candidates, key=lambda each: (-each.score, each.customer.name))[:MOST_CANDIDATES]


def _links(row: BankRow, books: Books, clues: Mapping[UUID, Clues], alike: Sequence[Receipt]) -> Iterator[Candidate]:
    for receipt in alike:
        if receipt.account_id in clues or not (clues or receipt.entry_ids):
            origin = "came from another statement" if receipt.entry_ids else "is already entered"
            reason = f"A payment of this amount, dated {receipt.paid_on}, {origin}"
            yield _about(receipt, Step.LINK, reason, row, books, clues)


def _reversals(row: BankRow, books: Books, clues: Mapping[UUID, Clues]) -> Iterator[Candidate]:
    earlier = [each for each in _receipts(row, books) if timedelta(0) <= row.date - each.paid_on <= RETURNED_WITHIN]
    for receipt in earlier:
        if receipt.account_id in clues or not clues:
            yield _about(receipt, Step.REVERSE, f"Paid this amount on {receipt.paid_on}", row, books, clues)


def _about(
    receipt: Receipt, step: Step, reason: str, row: BankRow, books: Books, clues: Mapping[UUID, Clues]
) -> Candidate:
    own = clues.get(receipt.account_id, Clues())
    score = own.score - min(abs(row.date - receipt.paid_on).days, AMOUNT)
    customer = books.customers[receipt.account_id]
    return Candidate(step=step, customer=customer, score=score, reasons=[reason, *own.reasons], receipt=receipt)


def _payments(row: BankRow, books: Books, clues: Mapping[UUID, Clues], *, entered: set[UUID]) -> Iterator[Candidate]:
    fitting: dict[UUID, Bill] = {}
    for bill in books.bills_by_remaining.get(row.amount, ()):
        if bill.remaining == row.amount and books.customers[bill.account_id].currency == row.currency:
            fitting.setdefault(bill.account_id, bill)

    for id in clues or fitting:  # The amount alone counts only when nothing else does.
        own = clues.get(id, Clues())
        bills = [bill for bill in own.bills if bill.remaining] or ([fitting[id]] if id in fitting else [])
        score, reasons = own.score, list(own.reasons)
        if bills:
            remaining = sum(bill.remaining for bill in bills)
            how = "equals" if row.amount == remaining else "is less than" if row.amount < remaining else "exceeds"
            reasons.append(f"The amount {how} what remains on {', '.join(bill.number for bill in bills)}")
            score += AMOUNT if row.amount == remaining else 0
        yield Candidate(
            step=Step.PAY,
            customer=books.customers[id],
            score=score,
            reasons=reasons,
            shares=list(_shares(bills, row.amount)),
            has_look_alike=id in entered,
        )


def _shares(bills: Sequence[Bill], money: Decimal) -> Iterator[tuple[Bill, Decimal]]:
    for bill in bills:
        if share := min(bill.remaining, money):
            yield bill, share
            money -= share
