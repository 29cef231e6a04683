"""Checking a request to put a credit towards particular invoices."""

from collections.abc import Sequence
from decimal import Decimal
from uuid import UUID

from accounts.models import Account
from core.errors import Refused
from invoicing.allocation import Share
from invoicing.models import Credit, Invoice


def share_as_requested(account: Account, credit: Credit, requests: Sequence[tuple[UUID, Decimal]]) -> list[Share]:
    """Return the shares for pairs of an invoice's id and an amount, or refuse them all."""
    money = account.currency.format
    invoices = Invoice.objects.filter(account=account).in_bulk([id for id, _ in requests])
    shares: dict[UUID, Share] = {}
    for id, amount in requests:
        account.currency.check_payable(amount, field="allocations")
        invoice = invoices.get(id)
        if invoice is None:
            raise _refusal(f"{account} has no invoice with the id {id}.")
        if id in shares:
            raise _refusal(f"{invoice} is listed twice. List it once, with the whole amount.")
        if amount > invoice.remaining:
            raise _refusal(f"{money(amount)} exceeds the {money(invoice.remaining)} remaining on {invoice}.")
        shares[id] = Share(credit, invoice, amount)

    total = sum((amount for _, amount in requests), Decimal(0))
    if total > credit.remaining:
        raise _refusal(
            f"The allocations come to {money(total)}, which exceeds the {money(credit.remaining)} available."
        )
    return list(shares.values())


def _refusal(message: str) -> Refused:
    return Refused(message, field="allocations", code="INVALID_ALLOCATION")
