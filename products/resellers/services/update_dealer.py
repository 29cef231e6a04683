from collections.abc import Mapping
from typing import Any
from uuid import UUID

from django.db.models import F

from accounts.external_ids import external_id_conflicts
from accounts.locking import lock_accounts
from accounts.models import Dealer
from core.context import Context
from core.db.bulk import InArray, update_rows
from core.db.transactions import service
from core.errors import Refused
from products.resellers.subscriptions import lock_dealer

DETAILS = ("name", "external_id")
_CORRECT = "This cannot change here, because charges depend on it. Correct the dealer's dates, with a reason."
_FIXED = {
    "account_id": "A dealer's reseller cannot be edited. Move it, with POST /dealers/{id}/move.",
    "onboarded_on": _CORRECT,
    "trial_ends_on": _CORRECT,
    "billed_through": _CORRECT,
    "usage_billed_through": _CORRECT,
}


@service
def update_dealer(*, dealer_id: UUID, context: Context, **given: Any) -> None:
    """Change any of DETAILS. The request may include the fixed fields, but only unchanged."""
    _, dealer = lock_dealer(dealer_id)
    details = {field: given.pop(field) for field in DETAILS if field in given}
    for field, value in given.items():
        if getattr(dealer, field) != value:
            raise Refused(_FIXED[field], field=field)
    if refusals := update_dealers(changes={dealer.id: details}, context=context):
        raise refusals[dealer.id]


@service
def update_dealers(*, changes: Mapping[UUID, Mapping[str, str]], context: Context) -> Mapping[UUID, Refused]:
    """Change any of DETAILS, for all or none. Return the refusals by id. Issued invoices keep what they show."""
    stored = Dealer.objects.filter(InArray(F("id"), changes))
    lock_accounts(set(stored.values_list("account", flat=True)))
    wanted = {id: details.get("external_id", "") for id, details in changes.items()}
    if refusals := external_id_conflicts(wanted, among=Dealer.objects.all()):
        return refusals
    update_rows([Dealer(**{**row, **changes[row["id"]]}) for row in stored.values("id", *DETAILS)], DETAILS)
    return {}
