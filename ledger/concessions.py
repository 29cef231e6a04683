"""Counting the money that a posting gives away towards the approval limit.

Every document posts to the ledger, so nothing that gives money away can bypass approval.
"""

from collections.abc import Iterable
from decimal import Decimal

from approvals.changes import Change, Term
from approvals.gate import count, propose
from core.context import Context
from core.money import ZERO
from ledger.chart import CARD_CLEARING, CASH, CUSTOMER_CREDIT, RECEIVABLES
from ledger.models import Entry, EntryKind, EntryLine

# The services behind these kinds write their own, fuller summary for the approver.
_DESCRIBED = (
    EntryKind.CREDIT_NOTE,
    EntryKind.WRITE_OFF,
    EntryKind.VOID,
    EntryKind.REFUND,
    EntryKind.PAYMENT,
    EntryKind.REVERSAL,
)


def given_away(lines: Iterable[EntryLine]) -> Decimal:
    """Return the debt cancelled without cash, or the cash paid out. Settling 1,000 with 975 gives away 25."""
    amounts = [(line.ledger_account, line.amount) for line in lines]
    cash = sum((amount for key, amount in amounts if key in (CASH, CARD_CLEARING)), ZERO)
    debt = sum((amount for key, amount in amounts if key in (RECEIVABLES, CUSTOMER_CREDIT)), ZERO)
    return max(-debt - cash, -cash, ZERO)


def count_against_limit(entry: Entry, lines: Iterable[EntryLine], *, context: Context) -> None:
    if entry.account_id and (amount := given_away(lines)):
        count(entry.account_id, amount, context=context)
        if entry.kind not in _DESCRIBED:
            propose(lambda: _proposal(entry, amount), context=context)


def _proposal(entry: Entry, amount: Decimal) -> Change:
    terms = [
        Term("kind", "What", entry.get_kind_display(), entry.kind),
        Term.of("reference", "Reference", entry.reference),
        Term.of_money("amount", "Amount", amount, entry.currency),
    ]
    return Change(table="Postings", record_id=entry.document_id, account=entry.account, terms=terms)
