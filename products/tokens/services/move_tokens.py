"""Debiting and granting. Each changes a balance and logs that in one statement, so the two cannot part."""

from typing import Any
from uuid import UUID

from django.db import connection

from core.errors import Refused
from core.ids import find_repeat, new_id
from core.stamp import Stamp
from core.transactions import atomic
from products.tokens.models import Movement

MAX_GRANT = 1_000_000_000

_TAKE = "UPDATE tokens_holder SET balance = balance + %(change)s WHERE id = %(user_id)s AND balance > 0"
_GIVE = """
    INSERT INTO tokens_holder AS holder (id, balance) VALUES (%(user_id)s, %(change)s)
    ON CONFLICT (id) DO UPDATE SET balance = holder.balance + excluded.balance
"""


def debit_token(*, user_id: UUID, stamp: Stamp) -> int | None:
    """Take one token, and return the new balance. Return None if the user is unknown or has none."""
    return _move(_TAKE, id=new_id(), user_id=user_id, change=-1, reason="", **stamp.created)


@atomic
def grant_tokens(*, id: UUID | None = None, user_id: UUID, amount: int, reason: str = "", stamp: Stamp) -> int | None:
    """Give tokens to a user, who need not be known yet, and return the new balance."""
    if repeat := find_repeat(Movement, id, {"holder_id": user_id, "change": amount, "reason": reason}):
        return repeat.balance
    if not 0 < amount <= MAX_GRANT:
        raise Refused(f"Grant from 1 to {MAX_GRANT:,} tokens, not {amount}.", field="amount")
    return _move(_GIVE, id=id or new_id(), user_id=user_id, change=amount, reason=reason, **stamp.created)


def _move(change_balance: str, **values: Any) -> int | None:
    with connection.cursor() as cursor:
        cursor.execute(
            f"""
            WITH moved AS ({change_balance} RETURNING id, balance)
            INSERT INTO tokens_movement (id, holder_id, change, balance, reason, created_at, created_by)
            SELECT %(id)s, id, %(change)s, balance, %(reason)s, %(created_at)s, %(created_by)s FROM moved
            RETURNING balance
            """,
            values,
        )
        row = cursor.fetchone()
    return row[0] if row else None
