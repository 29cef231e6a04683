"""Leaving out charges too large for an amount column, so that the rest is billed. Every run reports them."""

from collections.abc import Sequence
from decimal import Decimal

from accounts.models import Account
from core.money import TOO_LARGE, ZERO
from invoicing.invoices.tax import with_tax
from invoicing.values import ChargeFacts

Groups = Sequence[Sequence[ChargeFacts]]


def too_large_message(account: Account, what: str, amount: Decimal) -> str:
    return (
        f"{what} comes to {account.currency.format(amount)}, which is too large to bill {account}: a charge, and a "
        "run's invoices with their tax, may have 22 digits before the point. Correct the price or the quantity, "
        "then bill again."
    )


def leave_out_too_large(account: Account, groups: Groups) -> tuple[Groups, list[str]]:
    """Drop the largest charges until the groups' total with tax fits. Return the rest, and a message for each dropped.

    Every tax, journal line and run total is a part of that total, so they fit too.
    """
    subtotals = [sum((charge.amount for charge in group), ZERO) for group in groups]
    if _fit(account, subtotals):
        return groups, []
    placed = [(charge, place) for place, group in enumerate(groups) for charge in group]
    left_out = {}
    for charge, place in sorted(placed, key=lambda each: each[0].amount, reverse=True):
        subtotals[place] -= charge.amount
        left_out[charge.id] = too_large_message(account, f"“{charge.description}” of {charge.period}", charge.amount)
        if _fit(account, subtotals):
            break
    kept = ([charge for charge in group if charge.id not in left_out] for group in groups)
    return [group for group in kept if group], list(left_out.values())


def _fit(account: Account, subtotals: Sequence[Decimal]) -> bool:
    return sum((with_tax(net, account) for net in subtotals), ZERO) < TOO_LARGE
