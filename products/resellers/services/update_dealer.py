from collections.abc import Mapping
from typing import Any
from uuid import UUID

from django.db.models import F

from accounts.external_ids import external_id_conflicts
from accounts.locking import lock_accounts
from accounts.models import Dealer
from core.context import Context
from core.customers import check_not_given
from core.db.bulk import InArray, update_rows
from core.db.transactions import customer_service, service
from core.errors import Refused
from products.resellers.customer_limits import SET_EXTERNAL_ID, check_own_dealer
from products.resellers.subscriptions import ask_us, lock_dealer

DETAILS = ("name", "external_id")
_CORRECT = "This cannot change here, because charges depend on it. Correct the dealer's dates, with a reason."
_FIXED = {
    "account_id": "A dealer's reseller cannot be edited. Move it, with POST /dealers/{id}/move.",
    "onboarded_on": _CORRECT,
    "trial_ends_on": _CORRECT,
    "billed_through": _CORRECT,
    "usage_billed_through": _CORRECT,
}


@customer_service(check_own_dealer)
def update_dealer(*, dealer_id: UUID, context: Context, **given: Any) -> None:
    """Change any of DETAILS. The request may include the fixed fields, but only unchanged.

    A customer may change only the name.
    """
    _, dealer = lock_dealer(dealer_id)
    details = {field: given.pop(field) for field in DETAILS if field in given}
    if context.bound_to:
        changed = {field: value != getattr(dealer, field) for field, value in details.items() if field != "name"}
        check_not_given(changed, doing={"external_id": SET_EXTERNAL_ID})
    for field, value in given.items():
        if getattr(dealer, field) != value:
            raise Refused(_FIXED[field], field=field, for_customer=ask_us(dealer))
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
