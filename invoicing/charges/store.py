"""Storing charges, and reading back those that wait for an invoice."""

from collections.abc import Collection, Mapping
from operator import attrgetter
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from accounts.models import Account
from core import exact_json
from core.context import Context
from core.db.bulk import copy_rows
from core.db.compiled import compiled
from core.telemetry.metrics import CHARGES
from invoicing.models import STANDING, Charge, Deduction
from invoicing.product import Due
from invoicing.values import ChargeFacts

_PLAIN = [name for name in ChargeFacts._fields if name not in ("period", "breakdown", "shares", "text", "arguments")]
_plain_values = attrgetter(*_PLAIN)


def record_due(account: Account, due: Due, *, invoiced: Collection[UUID] = (), context: Context) -> None:
    due.mark_recorded()
    store_charges(account, due, invoiced=invoiced, context=context)


def store_charges(account: Account, due: Due, *, invoiced: Collection[UUID], context: Context) -> None:
    """Charges that this transaction invoices are inserted as `invoiced`, which saves updating them afterwards."""
    if due.charges:
        insert_charges({account.id: due.charges}, product=account.kind, invoiced=invoiced, context=context)
        Deduction.objects.bulk_create(due.deductions)


def insert_charges(
    by_account: Mapping[UUID, Collection[ChargeFacts]],
    *,
    product: str,
    invoiced: Collection[UUID] = (),
    context: Context,
) -> None:
    """Insert the charges of any number of accounts in one statement."""
    if count := sum(map(len, by_account.values())):
        owners, created_at = {str(id): charges for id, charges in by_account.items()}, str(context.at)
        copy_rows(
            Charge,
            [
                *_PLAIN,
                "period",
                "breakdown",
                "shares",
                "description",
                "arguments",
                "is_invoiced",
                "account_id",
                "created_at",
            ],
            (
                (
                    *_plain_values(charge),
                    charge.period.first_day,
                    charge.breakdown and exact_json.dumps(charge.breakdown).decode(),
                    charge.shares and exact_json.dumps(charge.shares).decode(),
                    charge.text,
                    charge.arguments and exact_json.dumps(charge.arguments).decode(),
                    charge.id in invoiced,
                    account_id,
                    created_at,
                )
                for account_id, charges in owners.items()
                for charge in charges
            ),
        )
        CHARGES.record(count, product=product)


def uninvoiced(account: Account, due: Due) -> list[ChargeFacts]:
    """Return the charges that will be waiting for an invoice once `due` is recorded."""
    return [*map(ChargeFacts._make, _waiting(account, due.repriced)), *due.charges]


@compiled
def _waiting(account: Account, but: Collection[UUID]) -> QuerySet[Any, Any]:
    waiting = Charge.objects.filter(STANDING, account=account, is_invoiced=False).exclude(id__in=but)
    return waiting.order_by("id").values_list(*ChargeFacts._fields)


def facts_of(charges: QuerySet[Charge]) -> list[ChargeFacts]:
    return [ChargeFacts(*values) for values in charges.order_by("id").values_list(*ChargeFacts._fields)]
