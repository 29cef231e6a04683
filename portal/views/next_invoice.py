"""What the next run would bill, from what is known so far. Its problems are for finance, and are never shown."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from uuid import UUID

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from core.errors import Refused
from invoicing.models import Invoice
from invoicing.services.bill_account import preview_account
from invoicing.services.schedule import next_billing_day, next_usage_billing_day
from ledger.charge_types import CHARGE_TYPES
from portal.documents import (
    LINES_PER_PAGE,
    by_dealer,
    settlement_rows,
    total_rows,
)
from portal.pages import Visit, portal_page


def upcoming_invoices(visit: Visit) -> Sequence[Invoice]:
    """Most accounts are billed nothing on the 15th, and are then shown the invoice of the 1st."""
    today = visit.context.today
    try:
        visit.count_costly_call()
        for on in sorted({next_billing_day(today), next_usage_billing_day(today)}):
            if invoices := preview_account(account_id=visit.account.id, on=on, context=visit.context).invoices:
                return invoices
    except Refused:
        pass  # What is owed must show even when no estimate can.
    return ()


def summary(invoice: Invoice) -> list[tuple[str, Decimal]]:
    """Return a row for each type of charge, and then the totals."""
    amounts: dict[str, Decimal] = defaultdict(Decimal)
    for line in invoice.items:
        amounts[str(capfirst(_(CHARGE_TYPES[line.charge.type].label)))] += line.charge.amount
    return [*sorted(amounts.items()), *total_rows(invoice), *settlement_rows(invoice)]


@portal_page
def next_invoice(visit: Visit) -> HttpResponse:
    """An account whose invoices are split may have several. Their lines share the pages."""
    invoices = upcoming_invoices(visit)
    longest = max((len(invoice.items) for invoice in invoices), default=0)
    page = Paginator(range(longest), LINES_PER_PAGE).get_page(visit.request.GET.get("page"))
    upcoming = [
        (invoice, by_dealer(lines, totals=_dealer_totals(invoice)), [*total_rows(invoice), *settlement_rows(invoice)])
        for invoice in invoices
        if (lines := invoice.items[page.start_index() - 1 : page.end_index()])
    ]
    return visit.render("next_invoice", {"currency": visit.account.currency, "upcoming": upcoming, "page": page})


def _dealer_totals(invoice: Invoice) -> dict[UUID | None, Decimal]:
    totals: dict[UUID | None, Decimal] = defaultdict(Decimal)
    for line in invoice.items:
        totals[line.charge.dealer_id] += line.charge.amount
    return totals
