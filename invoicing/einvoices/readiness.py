"""What an account's next e-invoice would lack, with today's details of the account and the company."""

from datetime import date
from decimal import Decimal

from accounts.models import Account
from accounts.parties import EInvoiceFormat
from core.calendar import start_of
from core.context import Context, EntryPoint
from invoicing.documents.build import document_of
from invoicing.einvoices.eligibility import MissingDetails, describe_lacks
from invoicing.einvoices.needs import Lack, lacking
from invoicing.invoices.issue import unissued_invoice
from invoicing.models import Letterhead
from invoicing.values import ChargeType, draft_invoice, flat_charge

_ANY_DAY = date(2026, 1, 1)
_NOBODY = Context(actor="", entry_point=EntryPoint.SCHEDULE, at=start_of(_ANY_DAY))


def next_invoice_lacks(account: Account, *, company: Letterhead | None) -> list[Lack]:
    """Judge a sample invoice, as a real one would be judged. It reads nothing from the database."""
    if not account.e_invoice_format:
        return []
    charge = flat_charge(ChargeType.ONE_OFF, "Sample", Decimal(100), on=_ANY_DAY)
    draft = draft_invoice([charge], names={}, currency=account.currency)
    sample = unissued_invoice(account, draft, letterhead=company, on=_ANY_DAY, context=_NOBODY)
    return lacking(document_of(sample, with_lines=False), account.e_invoice_format)


def check_new_format(account: Account) -> None:
    """Refuse to set a format that lacks something, or a mistyped VAT id under one.

    What goes missing later blocks nothing: the dashboard shows it.
    """
    if not (format := account.e_invoice_format):
        return
    held_tax_id = (
        Account.objects.filter(id=account.id, e_invoice_format=format).values_list("tax_id", flat=True).first()
    )
    if held_tax_id == account.tax_id:
        return
    lacks = next_invoice_lacks(account, company=Letterhead.newest_first().defer("logo").first())
    if held_tax_id is not None:
        if mistyped := [each for each in lacks if (each.whose, each.field) == ("account", "taxId")]:
            raise MissingDetails(describe_lacks(mistyped), field="tax_id")
    elif lacks:
        message = f"{EInvoiceFormat(format).label} cannot be set yet. {describe_lacks(lacks)}"
        raise MissingDetails(message, field="e_invoice_format")
