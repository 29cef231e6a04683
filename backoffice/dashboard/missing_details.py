"""The details that the next invoices would lack. Billing goes on without them, so they are shown beforehand."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from uuid import UUID

from django.db.models import Q

from accounts.models import Account
from accounts.parties import TaxTreatment
from core.admin.columns import url_of_list
from invoicing.einvoices.readiness import next_invoice_lacks
from invoicing.invoices.reverse_charge import reverse_charge_fault
from invoicing.models import Letterhead

_MOST_LINKED = 50  # Their ids must fit in a URL.


def missing_details_tiles() -> list[dict[str, Any]]:
    """Return a tile for each field that is missing or wrong, which counts the accounts that need it."""
    accounts = Account.objects.filter(~Q(e_invoice_format="") | Q(tax_treatment=TaxTreatment.REVERSE_CHARGE))
    company = Letterhead.newest_first().defer("logo").first()
    found: defaultdict[str, dict[UUID, str]] = defaultdict(dict)
    for account in accounts.order_by("name", "id"):
        for title, advice in _problems(account, company):
            found[title][account.id] = advice
    return [
        {
            "title": title,
            "advice": next(iter(advice.values())),
            "count": len(advice),
            "url": url_of_list(Account, id__in=",".join(map(str, list(advice)[:_MOST_LINKED]))),
        }
        for title, advice in found.items()
    ]


def _problems(account: Account, company: Letterhead | None) -> Iterator[tuple[str, str]]:
    for lack in next_invoice_lacks(account, company=company):
        yield f"E-invoices blocked by the {lack.whose}'s {lack.field}", lack.message
    if account.tax_treatment == TaxTreatment.REVERSE_CHARGE and (
        fault := reverse_charge_fault(customer_tax_id=account.tax_id, company_tax_id=company.tax_id if company else "")
    ):
        yield "Reverse charge without valid VAT ids", fault.message
