"""Storing charges, and reading back those that wait for an invoice."""

from collections.abc import Collection
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from accounts.models import Account
from core import exact_json
from core.bulk import copy_rows
from core.metrics import CHARGES
from core.stamp import Stamp
from invoicing.facts import ChargeFacts
from invoicing.models import STANDING, Charge
from invoicing.product import Due


def record_due(account: Account, due: Due, *, invoiced: Collection[UUID] = (), stamp: Stamp) -> None:
    """Store what is due. Charges that this transaction invoices go in as `invoiced`, which saves rewriting them."""
    if due.charges:
        copy_rows(
            Charge,
            [*ChargeFacts._fields, "account_id", "is_invoiced", "created_at"],
            ((*_as_stored(charge), account.id, charge.id in invoiced, stamp.at) for charge in due.charges),
        )
        CHARGES.record(len(due.charges), product=account.kind)
    due.mark_recorded()


def _as_stored(charge: Any) -> ChargeFacts:
    breakdown = charge.breakdown and exact_json.dumps(charge.breakdown).decode()
    return charge._replace(period=charge.period.first_day, breakdown=breakdown)


def uninvoiced(account: Account, due: Due) -> list[ChargeFacts]:
    """Return the charges that wait for an invoice once `due` is recorded."""
    waiting = Charge.objects.filter(STANDING, account=account, is_invoiced=False).exclude(id__in=due.repriced)
    return [*facts_of(waiting), *due.charges]


def facts_of(charges: QuerySet[Charge]) -> list[ChargeFacts]:
    return [ChargeFacts(*values) for values in charges.order_by("id").values_list(*ChargeFacts._fields)]
