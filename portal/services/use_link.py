from dataclasses import replace

from accounts.locking import lock_account
from accounts.models import Account
from core.context import Context
from core.db.transactions import service
from portal.access import as_listed
from portal.links import usable_links
from portal.models import LoginLink
from portal.sessions import start_session


@service
def use_link(link: LoginLink, *, account: Account, context: Context) -> str | None:
    """Spend a link on one of its accounts. Return the session's token, or None if the link no longer opens it."""
    account = lock_account(account.id)  # Or a session could start just after its address was removed.
    address = as_listed(link.address, account) if link.address else ""
    unused = usable_links(now=context.at).filter(id=link.id, account_ids__contains=[account.id])
    if address is None or not unused.update(used_at=context.at):
        return None
    visitor = replace(context, actor=address or f"A link from {link.created_by}")
    return start_session(account, address=address, context=visitor)
