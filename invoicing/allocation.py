"""Paying invoices from credit. The caller holds the account's lock."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from accounts.models import Account
from core.stamp import Stamp
from invoicing.models import Allocation, Credit, Invoice


class Share(NamedTuple):
    credit: Credit
    invoice: Invoice
    amount: Decimal


def unspent_credits(account: Account) -> list[Credit]:
    return list(Credit.objects.filter(account=account, remaining__gt=0).order_by("received_on", "created_at", "id"))


def open_invoices(account: Account) -> list[Invoice]:
    return list(Invoice.objects.filter(account=account, remaining__gt=0).order_by(*Invoice.OLDEST_FIRST))


def share_in_order(credits: Sequence[Credit], invoices: Iterable[Invoice]) -> list[Share]:
    """Pay each invoice in turn from each credit in turn, as far as the money goes."""
    left = {credit.id: credit.remaining for credit in credits}
    shares = []
    for invoice in invoices:
        owed = invoice.remaining
        for credit in credits:
            if amount := min(owed, left[credit.id]):
                shares.append(Share(credit, invoice, amount))
                owed -= amount
                left[credit.id] -= amount
    return shares


def apply_shares(shares: Sequence[Share], *, stamp: Stamp) -> list[Allocation]:
    """Move the amounts in memory only, and return the allocations that would record it."""
    allocations = []
    for credit, invoice, amount in shares:
        day = max(credit.received_on, invoice.issued_on)
        credit.remaining -= amount
        invoice.paid += amount
        invoice.remaining -= amount
        invoice.paid_on = None if invoice.remaining else day
        allocations.append(Allocation(credit=credit, invoice=invoice, amount=amount, allocated_on=day, **stamp.created))
    return allocations


def allocate(shares: Sequence[Share], *, stamp: Stamp) -> None:
    Allocation.objects.bulk_create(apply_shares(shares, stamp=stamp))
    Credit.objects.bulk_update({share.credit for share in shares}, ["remaining"])
    Invoice.objects.bulk_update({share.invoice for share in shares}, ["paid", "remaining", "paid_on"])
