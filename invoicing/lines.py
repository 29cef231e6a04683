"""An invoice's lines: drafting them, storing them and reading them back, in bulk."""

from collections.abc import Sequence
from datetime import date
from uuid import UUID

from accounts.models import Account, Dealer, Source
from core.bulk import copy_rows
from core.ids import new_id
from invoicing.facts import ChargeFacts, Draft, Line, draft_invoice
from invoicing.models import Invoice, InvoiceLine


def draft_invoices(
    account: Account, groups: Sequence[Sequence[ChargeFacts]], *, cycle: tuple[date, date] | None = None
) -> list[Draft]:
    """Draft one invoice for each group of charges, with today's names."""
    if not groups:
        return []
    sources = Source.objects.filter(id__in={charge.source_id for group in groups for charge in group})
    dealers = Dealer.objects.filter(account=account)
    names: dict[UUID | None, str] = dict(dealers.values_list("id", "name").union(sources.values_list("id", "name")))
    return [draft_invoice(group, names=names, currency=account.currency, cycle=cycle) for group in groups]


def store_items(invoices: Sequence[Invoice]) -> None:
    copy_rows(
        InvoiceLine,
        ["id", "invoice_id", "position", "charge_id", "dealer_name", "source_name"],
        (
            (new_id(), invoice.id, position, line.charge.id, line.dealer_name, line.source_name)
            for invoice in invoices
            for position, line in enumerate(invoice.items, start=1)
        ),
    )


def load_items(invoices: Sequence[Invoice]) -> None:
    """Give each invoice its `items`, in one query."""
    by_id = {invoice.id: invoice for invoice in invoices}
    for invoice in invoices:
        invoice.items = []
    rows = (
        InvoiceLine.objects.filter(invoice_id__in=by_id)
        .order_by("position")
        .values_list("invoice_id", "id", "dealer_name", "source_name", *(f"charge__{n}" for n in ChargeFacts._fields))
    )
    for invoice_id, id, dealer_name, source_name, *charge in rows:
        invoice = by_id[invoice_id]
        invoice.items.append(Line(id, ChargeFacts(*charge), dealer_name, source_name, invoice.currency))
