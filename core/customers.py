"""What the limits on customers share. A customer acts through a bound credential, or in the portal."""

from collections.abc import Mapping
from uuid import UUID

from core.context import Context
from core.errors import Forbidden, NotFound


def customer_cannot(what: str = "do this", *, field: str | None = None) -> Forbidden:
    return Forbidden(f"A credential that is bound to an account cannot {what}.", field=field)


def check_own_account(*, account_id: UUID, context: Context, **_others: object) -> None:
    """Another account is as unknown as one that does not exist."""
    if account_id != context.bound_to:
        raise NotFound(f"There is no account with the id {account_id}.")


def check_not_given(arguments: Mapping[str, object], *, doing: Mapping[str, str] | None = None) -> None:
    """Refuse each argument that has a value. `doing` says what giving it would do."""
    for name, value in arguments.items():
        if value:
            raise customer_cannot((doing or {}).get(name, "set this"), field=name)
