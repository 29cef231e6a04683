"""Adding resellers, and changing their details. Any number of them takes the same few statements."""

from collections.abc import Mapping, Sequence
from typing import Any
from uuid import UUID

from django.db.models import F

from accounts.bulk import insert_accounts, update_accounts
from accounts.details import CUSTOMER_FIELDS, TAX_FIELDS, apply_details
from accounts.external_ids import external_id_conflicts
from accounts.locking import lock_accounts
from accounts.models import Account
from core.context import Context
from core.db.bulk import InArray
from core.db.client_ids import find_repeat
from core.db.transactions import service
from core.errors import Conflict, Refused
from core.ids import new_id
from invoicing.models import Charge, Credit
from invoicing.services.account_details import check_can_be_invoiced
from pricing.models import ListMembership, Price
from products.resellers.models import KIND, Reseller
from products.resellers.subscriptions import lock_reseller

DETAILS = (
    *("name", "external_id", "currency_code", *CUSTOMER_FIELDS, *TAX_FIELDS),
    *("payment_terms_days", "gets_reminders", "self_service", "billing_hold", "invoice_grouping"),
)


def new_reseller(*, id: UUID | None = None, name: str, context: Context, **details: Any) -> Reseller:
    """Return an unsaved reseller. `details` are any of DETAILS, or `taxes`."""
    id = id or new_id()
    reseller = Reseller(id=id, pk=id, kind=KIND, name=name, currency_code="USD", external_id="", **context.created)
    apply_details(reseller, details)
    return reseller


@service
def create_reseller(*, id: UUID | None = None, name: str, context: Context, **details: Any) -> Reseller:
    reseller = new_reseller(id=id, name=name, **details, context=context)
    find_repeat(Account, id, {"kind": KIND})  # Another product's account may have this id.
    if repeat := find_repeat(Reseller, id, {field: getattr(reseller, field) for field in DETAILS}):
        return repeat
    if refusals := create_resellers(resellers=[reseller], context=context):
        raise refusals[reseller.id]
    return Reseller.objects.get(id=reseller.id)


@service
def create_resellers(*, resellers: Sequence[Reseller], context: Context) -> dict[UUID, Refused]:
    """Store new resellers, or none of them. Return the refusals by id."""
    taken = Account.objects.filter(InArray(F("id"), [each.id for each in resellers])).values_list("id", "name")
    refusals = _refusals(resellers, renumbered=resellers) | {
        id: Conflict(f"{id} is already the id of {name}. Use a new id.", field="id") for id, name in taken
    }
    if not refusals:
        insert_accounts(resellers)
    return refusals


@service
def update_reseller(*, account_id: UUID, context: Context, **details: Any) -> Reseller:
    reseller = lock_reseller(account_id)
    if refusals := update_resellers(changes={reseller.id: details}, context=context):
        raise refusals[reseller.id]
    return Reseller.objects.get(id=reseller.id)


@service
def update_resellers(*, changes: Mapping[UUID, Mapping[str, Any]], context: Context) -> dict[UUID, Refused]:
    """Change any of DETAILS, for all or none. Return the refusals by id. Issued invoices keep what they show."""
    before = lock_accounts(changes)
    resellers = list(Reseller.objects.filter(InArray(F("id"), changes)))
    unapplied: dict[UUID, Refused] = {}
    for reseller in resellers:
        try:
            apply_details(reseller, changes[reseller.id])
        except Refused as refusal:
            unapplied[reseller.id] = refusal
    renumbered = [each for each in resellers if each.external_id != before[each.id].external_id]
    refusals = _refusals(resellers, renumbered=renumbered) | unapplied
    for id in _having_money([r.id for r in resellers if r.currency_code != before[r.id].currency_code]):
        refusals[id] = Refused(
            f"{before[id]} already has prices or money in {before[id].currency_code}, and nothing is converted. "
            "Add a new reseller for the other currency.",
            field="currency_code",
        )
    if not refusals:
        update_accounts(resellers, DETAILS)
    return refusals


def _having_money(ids: Sequence[UUID]) -> set[UUID]:
    tables = (model.objects.filter(account__in=ids).order_by() for model in (Price, ListMembership, Charge, Credit))
    return {id for rows in tables for id in rows.values_list("account", flat=True).distinct()}


def _refusals(resellers: Sequence[Reseller], *, renumbered: Sequence[Reseller]) -> dict[UUID, Refused]:
    wanted = {each.id: each.external_id for each in renumbered}
    refusals: dict[UUID, Refused] = {**external_id_conflicts(wanted, among=Account.objects.filter(kind=KIND))}
    for reseller in resellers:
        try:
            check_can_be_invoiced(reseller)
        except Refused as refusal:
            refusals[reseller.id] = refusal
    return refusals
