"""Asking for a login link by mail.

The request only stores the address, so its answer and its time are the same for any. A worker then looks it up.
"""

import math

from accounts.models import Account
from core.context import Context
from core.db.transactions import lock_name, service
from core.errors import TooManyCalls
from events.outbox import NewEvent, publish
from portal.access import as_listed, has_portal
from portal.links import LIFETIME, usable_links
from portal.models import LoginLink

LINK_REQUESTED = "PortalLinkRequested"

# Within a link's lifetime. Whoever uses up another's share has sent that person links that still work.
MOST_LINKS = {"address": 5, "client": 30}


@service
def request_link(*, address: str, client: str, context: Context) -> LoginLink:
    link = LoginLink(address=address.lower(), client=client, expires_at=context.at + LIFETIME, **context.created)
    for field, most in MOST_LINKS.items():
        value = getattr(link, field)
        lock_name(f"login link {field} {value}")
        recent = LoginLink.objects.filter(expires_at__gt=context.at, **{field: value})
        ends = list(recent.order_by("-expires_at").values_list("expires_at", flat=True)[:most])
        if len(ends) == most:
            raise TooManyCalls(
                "Too many links were asked for.", wait=math.ceil((ends[-1] - context.at).total_seconds())
            )
    link.save(force_insert=True)
    return link


@service
def look_up_next_request(*, context: Context) -> bool:
    """Put a link in the outbox if its address is an account's. Return False if no request is waiting."""
    link = usable_links(now=context.at).filter(account_ids=None).select_for_update(skip_locked=True).first()
    if not link:
        return False
    candidates = Account.objects.filter(email__icontains=link.address).order_by("name", "id")
    accounts = [account for account in candidates if as_listed(link.address, account) and has_portal(account)]
    link.account_ids = [account.id for account in accounts]
    link.save(update_fields=["account_ids"])
    if accounts:
        payload = {"linkId": link.id, "address": as_listed(link.address, accounts[0]), "accountIds": link.account_ids}
        publish(NewEvent(LINK_REQUESTED, accounts[0].id, payload, key=link.id), context=context)
    return True
