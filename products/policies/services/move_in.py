"""Opening policies as an earlier system left them. The caller holds `lock_openings`.

A premium that was activated there comes in as one invoice, paid as far as it was. Later changes treat it like any
invoice for a premium, but it posts to opening balances, and so do the credit notes of a decrease.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any
from uuid import UUID, uuid5

from accounts.bulk import insert_accounts
from core.context import Context
from core.errors import Refused
from core.money import ZERO
from invoicing.services.open_balance import OpeningBalance, open_new_accounts, opening_number
from products.policies.models import OPENING_KEY, Policy, PremiumChange, Status
from products.policies.services.open_policy import new_policy
from products.policies.wordings import BroughtForward

_NAMESPACE = UUID("5f0c6b0e-7d0b-4f53-9b57-3d1a2c8e6f41")


def moving_policy(*, external_id: str, status: str, paid_earlier: Decimal, context: Context, **more: Any) -> Policy:
    """Check a policy of any age, and return it unsaved."""
    if paid_earlier < 0:
        raise Refused(f"What was paid is zero or more, not {paid_earlier:f}.", field="paid_earlier")
    if paid_earlier and status == Status.PENDING:
        raise Refused("A pending policy takes no payments. Give 0, or another status.", field="paid_earlier")
    return new_policy(
        id=uuid5(_NAMESPACE, external_id),  # An import that waits for approval must open the same accounts then.
        external_id=external_id,
        status=status,
        paid_earlier=paid_earlier,
        activated_at=None if status == Status.PENDING else context.at,
        **more,
        context=context,
    )


def move_in(policies: Sequence[Policy], *, context: Context) -> None:
    insert_accounts(policies)
    PremiumChange.objects.bulk_create(
        PremiumChange(policy=each, old=ZERO, new=each.premium, reason="Moved in", **context.created)
        for each in policies
    )
    balances = [
        OpeningBalance(
            each.id,
            opening_number(each),
            context.today,
            remaining=each.premium - each.paid_earlier,
            total=each.premium,
            key=OPENING_KEY,
            wording=BroughtForward.key,
            text=each.policy_number,
        )
        for each in policies
        if each.activated_at and (each.premium or each.paid_earlier)
    ]
    open_new_accounts(balances, context=context)
