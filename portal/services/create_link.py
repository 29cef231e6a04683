from uuid import UUID

from accounts.locking import unknown_account
from accounts.models import Account
from core.context import Context
from core.db.transactions import service
from portal.access import check_has_portal
from portal.links import LIFETIME
from portal.models import LoginLink


@service
def create_link(*, account_id: UUID, context: Context) -> LoginLink:
    """Make a link that is not mailed, for a caller that has identified the customer itself."""
    if not (account := Account.objects.filter(id=account_id).first()):
        raise unknown_account(account_id)
    check_has_portal(account)
    return LoginLink.objects.create(account_ids=[account.id], expires_at=context.at + LIFETIME, **context.created)
