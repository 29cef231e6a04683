"""Making a change to a dealer, on the terms that the customer was shown."""

from core.context import Context
from core.db.transactions import atomic
from portal.dealer_changes import Change


@atomic
def confirm_dealer_change(*, change: Change, agreed: str, context: Context) -> bool:
    """Make the change, once, unless its effect no longer has the `agreed` digest. Say whether it is made.

    The account stays locked from the quote to the charge, so no price can change between them.
    """
    change.lock()
    if change.is_made(context.today):
        return True
    if change.effect(context).digest != agreed:
        return False
    change.make(context)
    return True
