from uuid import UUID

from django.db.models import F

from core.context import Context
from core.db.transactions import service
from core.errors import check_reason
from payments.models import Collection


@service
def dismiss_failure(*, id: UUID, reason: str, context: Context) -> None:
    """Take a collection's failure off the home page. Stripe is still asked about it."""
    check_reason(reason)
    Collection.objects.filter(Collection.NEEDS_ATTENTION, id=id).update(dismissed_failure=F("failure"))
