"""Recognising Stripe's payouts and debits in a statement. Their money is in the books already, in card clearing."""

import re
from collections.abc import Mapping
from uuid import UUID

from payments.matching.evidence import Evidence, invoices_named
from payments.matching.values import Candidate, LedgerSnapshot, Likelihood, MatchAction
from payments.statements.rows import BankRow

_STRIPE = re.compile(r"(?<![a-z])stripe(?![a-z])|stripe(payments|technology)", re.IGNORECASE)


def names_stripe(row: BankRow) -> bool:
    return bool(_STRIPE.search(f"{row.counterparty} {row.text}"))


def find_payout(row: BankRow, books: LedgerSnapshot, evidence: Mapping[UUID, Evidence]) -> Candidate | None:
    """A customer who has the word in its name, such as Red Stripe Motors, is not taken for Stripe."""
    words = f"{row.counterparty} {row.text}".casefold()
    for id in evidence:
        if _STRIPE.search(name := books.customers[id].name.casefold()):
            words = words.replace(name, " ")
    if row.counterparty_account in books.stripe_accounts:
        reason, is_sure = "An earlier payout came from this bank account", True
    elif books.uses_stripe and _STRIPE.search(words):
        reason, is_sure = "It names Stripe", bool(_STRIPE.search(row.counterparty)) or not invoices_named(evidence)
    else:
        return None
    if is_sure:
        return Candidate(action=MatchAction.PAYOUT, likelihood=Likelihood.LIKELY, score=0, reasons=[reason])
    reason += ", but an invoice too. If a customer sent it, open the entry and assign it"
    return Candidate(action=MatchAction.PAYOUT, likelihood=Likelihood.POSSIBLE, score=0, reasons=[reason])
