"""Storing charges, and reading back those that wait for an invoice."""

from collections.abc import Collection
from uuid import UUID

from accounts.models import Account
from core.bulk import copy_rows
from core.stamp import Stamp
from invoicing.facts import ChargeFacts
from invoicing.models import Charge
from invoicing.product import Due


def record_due(account: Account, due: Due, *, invoiced: Collection[UUID] = (), stamp: Stamp) -> None:
    """Store what is due. Charges that this transaction invoices go in as `invoiced`, which saves rewriting them."""
    if due.charges:
        copy_rows(
            Charge,
            [*ChargeFacts._fields, "account_id", "is_invoiced", "created_at"],
            (
                (*charge._replace(period=charge.period.first_day), account.id, charge.id in invoiced, stamp.at)  # type: ignore[arg-type]
                for charge in due.charges
            ),
        )
    due.mark_recorded()


def waiting_charges(account: Account) -> list[ChargeFacts]:
    charges = Charge.objects.filter(account=account, is_invoiced=False, cancelled_at=None).order_by("id")
    return [ChargeFacts(*values) for values in charges.values_list(*ChargeFacts._fields)]
